"""Finds the packages. pyproject.toml maps several folders into `qualrun`, and there they can only be listed."""

import tomllib
from pathlib import Path

from setuptools import find_namespace_packages, setup

FOLDERS = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]

setup(
    packages=[
        name
        for package, folder in FOLDERS.items()
        for inner in [find_namespace_packages(folder, exclude=["*__pycache__*"])]
        for name in (package, *(f"{package}.{part}" for part in inner))
    ]
)
