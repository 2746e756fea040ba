"""Settings of an evaluation."""

from typing import Literal

from supergeo_core.settings import Day, ExcludedDates, Seed, Settings, setting


class EvaluateConfig(Settings):
    """The settings of `evaluate`, which runs the paper's simulation studies."""

    study: Literal["all", "estimators", "sizes"] = setting("The studies to run.", default="all")
    test_end: Day | None = setting("The last test day. Unset, the data's last.", default=None)
    test_days: int = setting("The length of each test.", default=28, ge=1, le=366)
    windows: int | None = setting(
        "Test windows to pool. Unset, up to four.",
        "They are spread back to the middle of the data. One window ranks methods largely by luck.",
        default=None,
        ge=1,
        le=100,
    )
    exclude_dates: ExcludedDates = ()
    geos: int | None = setting("Use only this many of the largest geos.", default=None, ge=4)
    simulations: int = setting(
        "Assignments per method, over all windows.",
        "Above 280 geos the trimmed estimator gets fewer.",
        default=10_000,
        ge=10,
        le=1_000_000,
    )
    confidence: float = setting("The level of the intervals.", default=0.8, gt=0, lt=1)
    budget: float | None = setting(
        "Extra spend per test. Unset, all geos' spend.", default=None, gt=0
    )
    size_effect: float = setting(
        "How fast iROAS grows with a geo's size.",
        "Each geo's iROAS is 1 plus this times its response over the mean geo's.",
        default=0.2,
    )
    effort: Literal["quick", "standard", "thorough"] = setting(
        "How hard each design searches.", default="quick"
    )
    seed: Seed = setting("Seeds the designs and the simulations.", default=0)
