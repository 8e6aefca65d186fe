"""The core's one step, for kernels."""

from qualrun.engine.compiled import inlined
from qualrun.instances.problem.step import has_expired as _has_expired
from qualrun.instances.problem.step import step as _step

has_expired = inlined(_has_expired)
step = inlined(_step)
