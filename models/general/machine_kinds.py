"""Which machines need more than plain intervals in the CP-SAT model. docs/proofs/models.md says why these do."""

from qualrun.models.general.data import LotData, MachineData


def prompt_machines(data: LotData) -> set[int]:
    """Those that must not wait: a family can expire by time there, or they feed such a machine."""
    prompt = {k for k, machine in data.machines.items() if any(data.qual_run[f] for f in machine.expiry)}
    feeds = [(data.kinds[kind.previous].processing, kind.processing) for kind in data.kinds if kind.previous >= 0]
    while more := {k for before, own in feeds if not prompt.isdisjoint(own) for k in before} - prompt:
        prompt |= more
    return prompt


def ordered_machines(data: LotData, prompt: set[int]) -> set[int]:
    """Those whose loads form a chain: the prompt ones, and those that can pay a setup or a qual-run."""
    ordered = prompt | {k for k, machine in data.machines.items() if _can_lose_time(data, machine)}
    return set(data.machines) if data.may_tie and (ordered or data.has_loads) else ordered


def _can_lose_time(data: LotData, machine: MachineData) -> bool:
    setups = (data.setups[g, f] for g in (machine.set_up, *machine.families) for f in machine.families)
    return any(setups) or any(data.qual_run[f] for f in machine.slack)
