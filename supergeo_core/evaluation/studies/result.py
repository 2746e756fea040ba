"""What an evaluation found."""

import datetime as dt
from typing import ClassVar, Literal

from pydantic import Field

from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.experiment import Estimator
from supergeo_core.formatting import count
from supergeo_core.results import Finding, Record, Stored, package_version

Scenario = Literal["common", "size_dependent", "noisy"]
DesignName = Literal["pairs", "supergeo", "default"]


class Score(Record):
    """Errors of the estimated iROAS over all assignments of all test windows.

    `bias_error` is the simulation's standard error of `bias`. A coverage is the share of
    assignments whose test, permutation or t, does not reject the true iROAS.
    """

    assignments: int
    rmse: float
    bias: float
    bias_error: float
    coverage: float
    t_coverage: float


class Comparison(Record):
    """`shares[i]` of the errors lie between `edges[i]` and `edges[i + 1]`.

    A scenario's rows share their edges. The rare errors beyond them are in no bin.
    """

    scenario: Scenario
    design: DesignName
    estimator: Estimator
    true_iroas: float
    score: Score
    edges: tuple[float, ...]
    shares: tuple[float, ...]


class SizeResult(Record):
    """The paper's design with one maximum pair size. Pairs and losses are means over windows."""

    max_size: int
    pairs: float
    pretest_loss: float
    test_loss: float
    empirical: Score
    trimmed: Score
    # The empirical estimator's RMSE, by the share of response that the adversary may move.
    adversarial_rmse: dict[float, float]


class Evaluation(Stored):
    """The results of the paper's simulation studies. A study that was not asked for has no rows.

    Attributes:
        comparisons: The error, bias and coverage of each design and estimator, in each scenario.
        sizes: The same for each largest pair size.
        windows: The first and last day of each test window.
        synthetic: Whether the panel was made up.
        geos: The number of geos used.
        findings: Its notes and warnings.
    """

    kind: ClassVar[str] = "evaluation"

    config: EvaluateConfig
    synthetic: bool
    geos: int
    size_study_geos: int
    # The first and last day of each test window.
    windows: tuple[tuple[dt.date, dt.date], ...]
    comparisons: tuple[Comparison, ...]
    sizes: tuple[SizeResult, ...]
    findings: tuple[Finding, ...]
    version: str = Field(default_factory=package_version)

    def __repr__(self) -> str:
        return (
            f"<Evaluation: {count(self.geos, 'geo')}, {count(len(self.windows), 'test window')}, "
            f"{count(len(self.comparisons), 'comparison')}, {count(len(self.sizes), 'size')}>"
        )

    __str__ = __repr__
