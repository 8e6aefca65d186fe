"""The one schema of all tables: which there are, the fields of each, and how each is found in a file.

The flags of the commands and the keys of a config follow from `TABLES`, so this file imports no large library.
"""

from typing import Literal, NamedTuple

from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.problem.machine import MOST_MACHINES


class Layout(NamedTuple):
    """A kind of table. Its keys are those of `FIELDS`."""

    name: str  # of its flag, and what --where and --ignore call it
    what: str  # its rows, in a message
    sheet_words: str  # in the name of a sheet that holds it
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()  # keys that do not help to find the table, and are claimed from its spare columns
    # A listing may show its families by their values, names may lack a heading, and pairs may be a matrix.
    form: Literal["rows", "listing", "names", "pairs"] = "rows"
    clear_only: tuple[str, ...] = ()  # keys that a vague heading does not supply
    by_values: tuple[str, ...] = ()  # required keys whose column may be found later, by what it holds
    together: tuple[str, ...] = ()  # required keys that may be absent if they all are
    most_rows: int = MOST_ROWS
    help: str = ""

    @property
    def sheet_option(self) -> str:
        """The flag that names its sheet."""
        return "--sheet" if self.name == "families" else f"--{self.name}-sheet"

    def without(self, *supplied: str) -> "Layout":
        """The same where other tables supply some required keys. Then only a clear heading gives the jobs."""
        return self._replace(
            required=tuple(key for key in self.required if key not in supplied),
            optional=(*supplied, *self.optional),
            clear_only=(*self.clear_only, *{"jobs"}.intersection(supplied)),
        )


OF_A_LOT = ("release", "start_by", "max_wait", "own_time", "wafers", "dedicated", "weight", "priority")
OF_A_WINDOW = ("down_from", "down_until", "down_for", "down_on", "repeat")

FAMILIES = Layout(
    "families",
    "families",
    sheet_words="",
    required=("family", "jobs", "processing", "setup", "qual_run", "threshold"),
    optional=("since", "valid_for", "age", "per_wafer"),
    extra=("machine", "group", "capacity"),
    together=("qual_run", "threshold"),
)
LOTS = Layout(
    "lots",
    "lots",
    sheet_words="lot lots list waiting wip queue",
    required=("lot", "family"),
    optional=("jobs", "machine", "due"),
    extra=OF_A_LOT,
    form="listing",
    clear_only=("jobs", "machine"),
    by_values=("lot",),
    help="a row for each waiting lot: its id, its family or its route and next step, and perhaps its arrival, "
    "due time, queue-time limit, own time, wafers, weight and tools",
)
ROUTED_LOTS = LOTS._replace(
    required=("lot",),
    optional=("family", "route", "step", "last_step", "machine", "due"),
    form="rows",
    clear_only=("family", "machine"),
    by_values=(),
)
HISTORY = Layout(
    "history",
    "past jobs",
    sheet_words="history run runs last past recent jobs log done",
    required=("family",),
    optional=("lot", "time", "jobs", "machine", "position"),
    extra=("route", "step"),
    form="listing",
    clear_only=("jobs", "machine"),
    help="the last jobs run, which show what is still qualified: a row for each, with its family, and perhaps its "
    "time stamp, tool, lot and step",
)
MACHINES = Layout(
    "machines",
    "tools",
    sheet_words="tool tools machine machines equipment group",
    required=("machine",),
    optional=("free_at", "set_up_for", "cannot_run", "can_run"),
    extra=("speed", "state", "group", "capacity", *OF_A_WINDOW),
    form="names",
    most_rows=MOST_MACHINES,
    help="plan a group of tools: their number, or a table with each one's name, when it is free, what it is set up "
    "for, what it cannot run, its group, its batch size, its state, its speed and its maintenance",
)
TOOL_TIMES = Layout(
    "times",
    "times by tool",
    sheet_words="times time by tool tools processing",
    required=("machine", "family", "processing"),
    form="pairs",
    help="processing times by tool and family, as rows or as a matrix",
)
SETUPS = Layout(
    "setups",
    "setups",
    sheet_words="setup setups changeover changeovers matrix times",
    required=("from", "to", "setup"),
    form="pairs",
    help="setup times from one family to another, as rows or as a matrix",
)
MAINTENANCE = Layout(
    "maintenance",
    "maintenance windows",
    sheet_words="maintenance pm down downtime windows calendar",
    required=("machine",),
    extra=OF_A_WINDOW,
    help="a row for each window in which a tool is down: the tool, from when and until when",
)
ROUTES = Layout(
    "routes",
    "steps of routes",
    sheet_words="route routes routing routings flow flows steps",
    required=("step", "family"),
    optional=("route", "min_wait", "max_wait", "after"),
    extra=("own_time", "group", "dedicated", "machine", "position"),
    help="a row for each step of a route: the route, the step and its family, and perhaps its own time, its tools, "
    "its least wait, its queue-time limit and the step that opens that limit",
)
TABLES = (LOTS, HISTORY, MACHINES, ROUTES, TOOL_TIMES, SETUPS, MAINTENANCE)  # beside that of the families
