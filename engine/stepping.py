"""The core's one step, for kernels."""

from qualrun.engine.compiled import inlined
from qualrun.instances.problem.step import has_expired as _has_expired
from qualrun.instances.problem.step import ready_time as _ready_time
from qualrun.instances.problem.step import renewed as _renewed
from qualrun.instances.problem.step import step as _step

has_expired = inlined(_has_expired)
ready_time = inlined(_ready_time)
renewed = inlined(_renewed)
step = inlined(_step)
