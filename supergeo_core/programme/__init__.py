"""Many tests, and tests while they run.

In: experiments, their readouts and a `Panel`. Out: a history without those tests, the `Pacing` of
a running one, and `Pooled` returns by channel.
"""

from supergeo_core.programme.history import without_tests
from supergeo_core.programme.monitoring import monitor
from supergeo_core.programme.pacing import CellPacing, Pacing
from supergeo_core.programme.pooled import ChannelReturn, Crossing, Pooled, PooledTest
from supergeo_core.programme.pooling import pool

__all__ = [
    "CellPacing",
    "ChannelReturn",
    "Crossing",
    "Pacing",
    "Pooled",
    "PooledTest",
    "monitor",
    "pool",
    "without_tests",
]
