"""A file of flags, run from Python."""

import argparse
import os
from pathlib import Path

from qualrun.cli import solve
from qualrun.cli.config import parse_over, read_config, settings_of
from qualrun.cli.inputs import strictly
from qualrun.cli.outputs import write_outputs
from qualrun.cli.proof import write_asked_proof
from qualrun.instances.problem.errors import InputError
from qualrun.plan.plan import Plan


def run_plan(config: str | os.PathLike[str], **overrides: object) -> Plan:
    """Do what `qualrun solve --config` does, and return the plan in place of printing it.

    Args:
        config: the path of the TOML file of flags.
        **overrides: each replaces the file's key of its name, as in `first=["L2410"]`; None takes the key away.
    """
    parser = argparse.ArgumentParser()
    solve.add_arguments(parser)
    settings = read_config(parser, config) | settings_of(parser, overrides, Path())
    settings = {destination: value for destination, value in settings.items() if value is not None}
    if "file" not in settings:
        raise InputError(f"{config} names no table of families; give one as file = 'fab.xlsx'")
    args = parse_over(parser, [], settings)
    with strictly(args):
        plan = solve.plan_for(solve.instance_for(args), args, None)
        write_outputs(plan, args)
    write_asked_proof(plan.result, args)
    return plan
