"""The tables of one instance, worked into each other in turn. A fault in one does not hide those of the next."""

import gc
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from qualrun.instances.files.cells.sheet import is_blank, text_of
from qualrun.instances.files.faults import Remarks, listed, note, recording, warn
from qualrun.instances.files.meaning.documents import exact_families, format_in, has_other_times, instance_options
from qualrun.instances.files.meaning.edits import Edits
from qualrun.instances.files.meaning.equipment import BatchSizes, assign_groups
from qualrun.instances.files.meaning.families import FamilyColumns, read_families
from qualrun.instances.files.meaning.history import Past, read_history, warn_of_short_history
from qualrun.instances.files.meaning.history_tools import tools_of_history
from qualrun.instances.files.meaning.loading import Inputs, Tables
from qualrun.instances.files.meaning.lots import KEEP_GOING, LotList, table_of_stored
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.maintenance import Calendar
from qualrun.instances.files.meaning.pairs import read_setups, read_tool_times
from qualrun.instances.files.meaning.positions import Routing
from qualrun.instances.files.meaning.routes import Route, read_routes
from qualrun.instances.files.meaning.schema import (
    FAMILIES,
    HISTORY,
    LOTS,
    MACHINES,
    MAINTENANCE,
    ROUTED_LOTS,
    ROUTES,
    SETUPS,
    TOOL_TIMES,
    Layout,
)
from qualrun.instances.files.meaning.tables.choices import check_choice
from qualrun.instances.files.meaning.tables.names import names_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tool_state import with_past
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import DOWN_WINDOWS, OWN_TIMES
from qualrun.instances.problem.instance import MOST_FAMILIES, Instance, note_format, note_origin
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine, checked_machines
from qualrun.instances.problem.origin import HeldLot, Origin, TableUse
from qualrun.instances.problem.quantities import TimeUnit


def assembled(inputs: Inputs, edits: Edits | None = None) -> Instance:
    """What the tables come to after the edits, or one error for all their faults."""
    with assembling(inputs, edits) as parts:
        first = (parts.add_families, parts.add_lots, parts.add_machines)
        for step in (*first, *parts.middle_steps(), parts.add_history, parts.settle_tools, parts.finish_lots):
            if step not in first and not parts.families.names:
                parts.faults.raise_any()
            with parts.faults.catching():
                step()
        return parts.instance()


@contextmanager
def assembling(inputs: Inputs, edits: Edits | None) -> "Iterator[Assembly]":
    """Record what is said, and pause the garbage collector, which would search a long table again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        with recording(strict=bool(inputs["strict"]), heard=inputs.heard) as remarks:
            yield Assembly(inputs, edits or Edits(), remarks)
    finally:
        if was_enabled:
            gc.enable()


class Assembly:
    """The steps of `assembled`. `options` are the keywords for the Instance, at first those of an instance JSON."""

    def __init__(self, inputs: Inputs, edits: Edits, remarks: Remarks) -> None:
        self.inputs, self.edits, self.tables, self._remarks = inputs, edits, Tables(inputs), remarks
        self.faults, self.choices, self.selection = self.tables.faults, self.tables.choices, self.tables.selection
        self.main = inputs.open(FAMILIES)
        self.options: dict[str, Any] = {"threshold_rule": "exceeds", "time_unit": inputs["time_unit"]}
        self.options |= instance_options(self.main)
        self.options |= {key: inputs[key] for key in ("threshold_rule", "objective") if inputs[key]}
        check_choice(f"time unit in {self.main.name}:", self.options["time_unit"], get_args(TimeUnit))
        self.choices.measures = tuple(self.options.get("objective", ()))
        self.families = FamilyColumns.of([], None)
        self.tools = Tools(self.families, self.choices)
        self.lots: LotList | None = None
        self.count: int | None = None  # of the tools, if only that is known so far
        self._stored: dict[str, Lot] = {}
        self._pasts: tuple[str, dict[str, Past]] = ("", {})
        self._has_tool_times = False
        self.sizes = BatchSizes(None, self.families, self.tools)
        self.routes: dict[str, Route] = {}

    def middle_steps(self) -> tuple[Callable[[], None], ...]:
        """Those between the table of tools and the history."""
        return self.add_times, self.add_setups, self.work_out_times, self.add_equipment, self.add_routes

    def load(self, layout: Layout) -> Table:
        """A table's rows that --where keeps. A condition that names no table is not for pairs or windows."""
        table = self.tables.load(layout, self.families.known())
        self.selection.apply(table, takes_any=layout.form == "listing", may_empty=layout is MAINTENANCE)
        return table

    def add_families(self, *, has_lots: bool = False) -> None:
        """Lots supply their jobs, and times by tool their processing times."""
        inputs, unit = self.inputs, self.options["time_unit"]
        if inputs["sheet"] is None and (families := exact_families(self.main)):
            self.families = FamilyColumns.of(families, unit)
        else:
            supplied = ["jobs"] * (has_lots or inputs.has(LOTS)) + ["processing"] * inputs.has(TOOL_TIMES)
            is_alone = not (inputs.has(LOTS) or inputs.has(HISTORY) or self.options.get("lots"))
            self.families = read_families(
                self.tables.load(
                    FAMILIES.without(*supplied)._replace(most_rows=MOST_FAMILIES), self.families.known()
                ),
                lambda table: self.selection.apply(table, takes_any=is_alone),
                (unit, self.options["threshold_rule"]),
                may_have_totals="format" not in (self.main.document or {}),
                needs_ages=self.edits.touches("valid_for"),
            )
            if unit not in (None, self.families.time_unit or unit) and has_other_times(self.options):
                raise InputError(f"{self.main.name}: its other times are in {unit}; give all in that unit")
        self.tools = Tools(self.families, self.choices)

    def add_lots(self) -> None:
        """The lots of an instance JSON become a list too, if anything may choose among them or change them."""
        inputs, own = self.inputs, self.options.get("lots")
        may_leave = inputs["keep_going"] or (inputs.has(HISTORY) and inputs["start_at"]) or self.edits
        if inputs.has(LOTS):
            if isinstance(own, list) and own:
                warn(f"the given lots replace those in {self.main.name}, with their times", "replaced")
            table = self.tables.load(ROUTED_LOTS if inputs.has(ROUTES) else LOTS, self.families.known())
        elif inputs.has(ROUTES):
            raise InputError("routes need lots that follow them: give --lots or --lots-sheet")
        elif not (inputs["hold"] or inputs["order_by"] or inputs["priority_weights"] or (own and may_leave)):
            return
        elif isinstance(own, list) or (isinstance(own, dict) and all(isinstance(q, list) for q in own.values())):
            if inputs["priority_weights"] and isinstance(own, list):
                raise InputError(
                    f"--priority-weights: the lots in {self.main.name} have weights, and no priorities"
                )
            self._stored = {lot.name: lot for lot in own} if isinstance(own, list) else {}
            self.tables.read.append(table := table_of_stored(own, self.main.name, self.choices, self.faults))
        else:
            raise InputError(
                "--hold, --order-by and --priority-weights need a list of lots: give --lots or --lots-sheet"
            )
        if self.families.names:
            self.lots = LotList(table, self.families, self.selection, inputs["hold"], not inputs.has(LOTS))

    def add_machines(self, layout: Layout = MACHINES) -> None:
        """A number, Machine objects or a table; or else those of an instance JSON."""
        machines, own = self.inputs["machines"], self.options.pop("machines", None)
        is_given = self.inputs.has(layout)
        if own and is_given:
            warn(f"the given machines replace those in {self.main.name}", "replaced")
        if isinstance(machines, str) and machines.removeprefix("-").replace(".", "", 1).isdecimal():
            machines = float(machines)
        is_list = isinstance(machines, Sequence) and any(isinstance(machine, Machine) for machine in machines)
        if is_given and not is_list and not isinstance(machines, numbers.Real):
            table = self.tables.load(layout, self.families.known())
            if self.families.names:
                self.tools.read(table, self.selection.rejected(table))
        elif self.inputs["machines_sheet"] is not None:
            raise InputError("--machines-sheet goes with a workbook, not with a number of machines")
        elif self.families.names:
            machines = own if machines is None else machines
            self.tools.group = list(checked_machines(machines, dict.fromkeys(self.families.names, 0)))
            self.count = max(len(self.tools.group), 1) if isinstance(machines, numbers.Real) else None

    def add_times(self) -> None:
        """From the table of families or from one of their own. They name the tools if nothing else does."""
        sets = [(self.main.name, self.families.tools, True)] if self.families.tools else []
        if self.inputs.has(TOOL_TIMES):
            table = self.load(TOOL_TIMES)
            own = [m for m in read_tool_times(table, self.families) if self.selection.keeps_tool(m.name)]
            sets.append((table.place, own, not self.families.has_times))
        for place, own, is_whole in sets if not self.faults.count else ():
            if not own:
                raise InputError(f"{place}: no tool is left after --where")
            if self.count not in (None, len(own)):
                raise InputError(
                    f"{place} has times for {len(own)} tools, not {self.count}; give --machines a table of tools"
                )
            if self.count or not self.tools.group:
                self.tools.group, self.count = list(own), None
            else:
                self.tools.add_times(place, own, is_whole=is_whole)
            self._has_tool_times = True

    def add_setups(self) -> None:
        """They come before those of an instance JSON, pair by pair."""
        if self.inputs.has(SETUPS):
            self.options["setups"] = self.options.get("setups", {}) | read_setups(self.load(SETUPS), self.families)

    def work_out_times(self) -> None:
        """Edit the figures as they were typed, and only then apply the tools' speeds."""
        self.edits.change_figures(self.families, self.tools, self.options)
        self.tools.apply_speeds()

    def add_equipment(self) -> None:
        """The tool groups and the batch sizes, from the tables of families and of tools."""
        recipes = next((table for table in self.tables.read if table.layout.name == FAMILIES.name), None)
        if recipes and not self.faults.count:
            assign_groups(recipes, self.tools)
        self.sizes = BatchSizes(recipes, self.families, self.tools)

    def add_routes(self) -> None:
        """After a fault, the lots that follow them are not read."""
        if self.inputs.has(ROUTES):
            lots, self.lots = self.lots, None
            self.routes = read_routes(self.load(ROUTES), self.families, self.tools)
            if lots and not self.faults.count:
                self.lots, lots.routing = lots, Routing(self.routes, lots_name_families=lots.names_families)

    def equipped(self, group: list[Machine]) -> dict[str, Machine]:
        """The tools with their batch sizes, by the names that `tools_of_history` gives."""
        return {m.name: self.sizes.given_to(m) for m in group} or {"": self.sizes.given_to(Machine("T1"))}

    def add_history(self) -> None:
        """Give each tool its counts, its ages, its set-up family and the jobs that it still runs."""
        families, tools = self.families, self.tools
        if not self.inputs.has(HISTORY) or (self.faults.count and tools.table and not tools.group):
            return
        table = self.load(HISTORY)
        rows, group = tools_of_history(table, self.count or tools.group or 1, tools.aside)
        if any(families.since) or any(families.ages) or any(machine.since or machine.age for machine in group):
            own = f"'since'{' and age' * any(families.ages)}"
            warn(f"the history in {table.place} replaces the families' own {own}", "replaced")
        visits = self.lots.routing.visits if self.lots and self.lots.routing else None
        if self.lots and visits is not None and any(map(is_blank, self.lots.table.get("step"))):
            if "lot" not in table and table.numbers:
                warn(f"{table.place} names no lots, so a lot without a step begins its route", "odd-rows")
            elif "--where" in table.left_out:
                warn(
                    f"{table.place}: rows that --where leaves out do not say where a lot is; give each lot's step",
                    "odd-rows",
                )
        if not (pasts := read_history(table, families, rows, self.equipped(group), visits)):
            return
        self._pasts = table.place, dict(zip([machine.name for machine in group] or [""], pasts, strict=True))
        running = {job.lot for past in pasts for job in past.running}
        lengths = self.lots.own_times(running, tools) if self.lots else {}
        if routed := [name for name in sorted(running) if name in self._stored and self._stored[name].route]:
            warn(
                f"{table.place}: {listed(routed)} still runs, so no step of its route is planned",
                "odd-rows",
            )
        if group:
            tools.group = [with_past(tools, *pair, lengths) for pair in zip(group, pasts, strict=True)]
            return
        self.options["set_up_for"], families.since, families.ages = pasts[0][:3]
        name = text_of(table["machine"][0]) if "machine" in table and table.numbers else ""
        if pasts[0].running and (busy := with_past(tools, Machine(name or "T1"), pasts[0], lengths)).free_at:
            tools.group, self.options["set_up_for"] = [busy], None  # only a tool with a name can be busy

    def settle_tools(self) -> None:
        """Now that all have their names, give them their windows and edits, and set aside those that are down."""
        tools, options = self.tools, self.options
        calendar = self._calendar = Calendar(self.families.grid(self.choices), self.choices)
        if tools.table:
            calendar.read(tools.table, names_in(tools.table, "machine"))
            tools.extras |= {DOWN_WINDOWS: tools.table.where("down_from")} if "down_from" in tools.table else {}
        if self.inputs.has(MAINTENANCE):
            table = self.load(MAINTENANCE)
            calendar.read(table, tools.named_in(table.place, names_in(table, "machine")))
        if self.inputs.has(MAINTENANCE) or any(edit.kind == "down" and edit.value for edit in self.edits.of_tools):
            tools.extras.pop(DOWN_WINDOWS, None)  # windows that the user asks for are never passed over
        if self.edits.of_tools or self.sizes:
            tools.group = list(self.equipped(tools.group).values())
        if (given := self.inputs["set_up_for"]) is not None:
            options["set_up_for"] = self.families.known().find(str(given)) or given
        if len(tools.group) == 1 and options.get("set_up_for"):
            tools.group = [replace(tools.group[0], set_up_for=options.pop("set_up_for"))]
        if not self.faults.count:
            self.edits.change_tools(tools, calendar)
        tools.settle(calendar)

    def finish_lots(self) -> None:
        """See which lots can be planned."""
        if self.lots:
            order_by, weights = self.inputs["order_by"], self.inputs["priority_weights"]
            self.options["lots"] = self.lots.lots(self.tools, order_by, weights, self._stored)
        by_wafers = self.families.per_wafer or self.tools.counts_wafers
        if by_wafers and not (self.faults.count or (self.lots and "lot" in self.lots.table and not self._stored)):
            what = "times are for each wafer" if self.families.per_wafer else "batch sizes count wafers"
            raise InputError(f"{self.main.name}: the {what}; give --lots with a column of wafers")

    def instance(self) -> Instance:
        """What the tables come to, with all that was said of them."""
        self.tables.check_all_used()
        options, families, tools, lots = self.options, self.families, self.tools, self.lots
        if unplanned := lots.unplanned if lots else self._without_stranded_families():
            message = f"{listed((lot.lot for lot in unplanned), 5)} cannot be planned: {unplanned[0].reason}"
            if self.choices.keeps_going:
                note(message)
            else:
                advice = "the others are, and --keep-going ends this warning"
                warn(f"{message}; {advice}", "unplanned-lots", ("--keep-going", ""))
        warn_of_short_history(*self._pasts, families, tools.can_run)
        uses = self.tables.account((*families.names, *(m.name for m in tools.group), *(lots.names if lots else ())))
        if not uses or uses[0].what != FAMILIES.what:
            uses.insert(0, TableUse(FAMILIES.what, self.main.name, len(families.names), ()))
        options["time_unit"] = families.time_unit or options["time_unit"]
        options.setdefault("name", Path(self.main.name).stem if self.main.path else "")
        try:
            instance = self._calendar.repeated_in(
                Instance(families.families(), machines=tools.group or None, **options)
            )
        except InputError as error:
            raise InputError(f"{self.main.name}: {error}") from None
        extras = tools.extras | (lots.extras if lots else {})
        if self._has_tool_times or families.per_wafer:
            extras.pop(OWN_TIMES, None)
        origin = Origin(
            paths=tuple(source.path for source in self.inputs.opened.values() if source.path),
            tables=tuple(uses),
            notes=tuple(self._remarks.notes),
            warnings=tuple(self._remarks.warnings),
            unplanned=tuple(unplanned),
            keeps_going=self.choices.keeps_going,
            settings=tuple(self._remarks.settings),
            extras=extras,
            tools_down=tuple(name for name, why in tools.aside.items() if why == "down"),
        )
        note_origin(instance, lots.noted_in(origin) if lots else origin)
        note_format(instance, format_in(self.main))
        return instance

    def _without_stranded_families(self) -> list[HeldLot]:
        """Where jobs are only counted, all those of a family that has no tool cannot be planned."""
        families, unplanned = self.families, []
        for row, (name, jobs) in enumerate(zip(families.names, families.jobs, strict=True)):
            if jobs and not self.tools.can_run(name):
                unplanned.append(HeldLot(f"{jobs:,} of {name}", name, self.tools.why_not(name)))
                families.jobs[row] = 0
        never = [lot for lot in unplanned if not self.tools.could_run(lot.family)]
        if never and not self.choices.keeps_going:
            more = f", nor {len(never) - 1:,} more that have jobs" * (len(never) > 1)
            raise InputError(f"{self.main.name}: {never[0].reason}{more}\n{KEEP_GOING}")
        return unplanned
