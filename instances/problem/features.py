"""What an instance can have beyond the paper's problem. An engine gets only the features that it names."""

import numpy as np

from qualrun.instances.problem.arrays import Group
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.objective import MEASURES, WORDS, Objective
from qualrun.instances.problem.quantities import LARGEST

SEVERAL_MACHINES = "several machines"
LIMITS_IN_TIME = "limits in time"
ARRIVALS = "arrival times"
OWN_TIMES = "processing times by lot or machine"
DEDICATION = "dedicated lots"
DOWN_WINDOWS = "down windows"
PAIR_SETUPS = "setups by pair"
ROUTES = "routes"
BATCH_TOOLS = "batch tools"
SETUPS_AHEAD = "setups before arrival"
OBJECTIVES = {measure: f"{WORDS[measure]} as an objective" for measure in MEASURES[1:]}

# Engines name these sets, so a new feature never joins one.
GROUP_FEATURES = frozenset((SEVERAL_MACHINES, LIMITS_IN_TIME))
LOT_FEATURES = frozenset((ARRIVALS, OWN_TIMES, DEDICATION, DOWN_WINDOWS, PAIR_SETUPS, *OBJECTIVES.values()))
SHOP_FEATURES = frozenset((ROUTES, BATCH_TOOLS, SETUPS_AHEAD))


def features_in(group: Group, table: JobTable | None, objective: Objective) -> tuple[str, ...]:
    """The features that can change a schedule's value. Without a table, the lots are alike."""
    soonest = np.minimum(group.valid_for, group.expiry.min(axis=0))
    used = {
        SEVERAL_MACHINES: len(group.free_at) > 1,
        LIMITS_IN_TIME: (soonest[group.jobs > 0] < group.horizon).any(),
    }
    if table is not None:
        rows, first = np.unique(table.timing, return_index=True)
        times, family = table.processing[rows], table.family[first]
        counts = {
            "tardiness": table.tardiness_price.any(),
            "flow_time": table.flow_price.any(),
            "lost_time": True,
            "queue_time_excess": (table.start_by < table.horizon).any() or table.opens.any(),
        }
        arrivals, routes = table.release.max(initial=0) > table.free_at.min(), (table.previous >= 0).any()
        used |= {
            ARRIVALS: arrivals,
            OWN_TIMES: ((times >= 0) & (times != group.processing[family, None])).any(),
            DEDICATION: ((times < 0) & group.can_run.T[family]).any(),
            DOWN_WINDOWS: len(table.down) > 0,
            PAIR_SETUPS: len(table.setups) > 1,
            ROUTES: routes,
            BATCH_TOOLS: table.capacity.any() and (table.capacity // 2 >= table.size.min(initial=LARGEST)).any(),
            SETUPS_AHEAD: table.setup_ahead.any() and table.setups.any() and (arrivals or routes),
        }
        # A measure that is always 0 can go only if the makespan is left, which is what the other engines minimise.
        used |= {OBJECTIVES[m]: counts[m] or "makespan" not in objective for m in objective if m != "makespan"}
    return tuple(feature for feature in used if used[feature])
