"""An instance with something changed, as a short text says: `threshold:OX=+2`, `add:T1`, `down:T2=60..240`."""

from dataclasses import replace
from datetime import datetime

from qualrun.instances.files.meaning.assembly import assembled
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.meaning.edits import Edits
from qualrun.instances.files.meaning.loading import Inputs
from qualrun.instances.files.meaning.reading import inputs_of
from qualrun.instances.problem.instance import Instance, format_read_of, note_format, note_origin, origin_of
from qualrun.instances.problem.origin import Origin


def varied(instance: Instance, changes: str, start_at: datetime | str | None = None) -> Instance:
    """The instance after changes that are joined by `;`. `start_at` lets a down time be given on the clock.

    The changes are made in the tables from which `read` made the instance, or else in its instance JSON.
    """
    edits = Edits([changes], start_at)
    if inputs := inputs_of(instance):
        return assembled(inputs, edits)
    other = assembled(Inputs(instance_to_dict(instance), {"keep_going": True}), edits)
    old, new = origin_of(instance) or Origin(), origin_of(other) or Origin()
    note_origin(
        other, replace(old, unplanned=old.unplanned + new.unplanned, tools_down=old.tools_down + new.tools_down)
    )
    note_format(other, format_read_of(instance))
    return other
