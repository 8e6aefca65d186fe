"""The hardware and software that a benchmark ran on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def describe(*packages: str) -> str:
    """One line to print beside the figures, with the versions of qualrun and of any further packages."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("qualrun", *packages))
    hardware = ", ".join(filter(None, (_processor(), f"{os.cpu_count()} cores", _memory())))
    return f"{hardware}; {platform.system()}, Python {platform.python_version()}, {versions}"


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def _memory() -> str:
    if not hasattr(os, "sysconf"):
        return ""
    return f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB"
