"""The whole design step: pretest, solve, result."""

from supergeo_core.cores import one_blas_thread
from supergeo_core.design.arms import arm_parts
from supergeo_core.design.balance_choice import choose_balance_share
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.pair_floor import too_few_pairs
from supergeo_core.design.matching.pretest import Pretest, prepare_pretest
from supergeo_core.design.result import Design, SideHistory
from supergeo_core.design.sides import side_differences, side_sums
from supergeo_core.design.splits import Splits
from supergeo_core.panel import Panel
from supergeo_core.progress import Progress, silent
from supergeo_core.solver import Solution, solve, split_geos


def find_design(
    panel: Panel, config: DesignConfig | None = None, *, progress: Progress = silent
) -> Design:
    """Pool the panel's geos into matched pairs of groups, which are called supergeos.

    No geo is dropped to improve the match, and nothing after `pretest_end` is read.

    Args:
        panel: The history. A year is best, and four weeks are the least.
        config: What to match on, which pairs are allowed, and how hard to search.
        progress: A function, such as `print`, that is told of each long step.

    Returns:
        The design. No geo has an arm until it goes through `randomize`.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> len(design.geos), design.loss <= design.matched_pairs_loss
        (24, True)
    """
    pretest = prepare_pretest(panel, config or DesignConfig(), progress)
    return finish_design(pretest, solve(pretest.problem, progress))


@one_blas_thread()
def finish_design(pretest: Pretest, solution: Solution) -> Design:
    problem, pairing = pretest.problem, solution.best
    plus, minus = side_sums(pairing, pretest.history.totals)
    splits, few_pairs = None, too_few_pairs(pairing.pairs)
    if not pretest.config.is_paired:
        arms = arm_parts(pretest.config.treatments)
        splits, few_pairs = Splits.of(split_geos(problem, pairing, arms), arms), []
    return Design(
        config=pretest.config,
        objective=pretest.objective,
        max_size=problem.max_size,
        pretest_start=pretest.start,
        pretest_end=pretest.end,
        data_hash=pretest.data_hash,
        geos=problem.geos,
        pretest_response=problem.sizes.tolist(),
        pairing=pairing,
        matched_pairs=solution.matched_pairs,
        lower_bound=solution.lower_bound,
        optimal=solution.optimal,
        strategies=solution.strategies,
        baseline=None if pretest.baseline is None else pretest.baseline.tolist(),
        history=SideHistory(
            weeks=pretest.history.weeks.tolist(), plus=plus.tolist(), minus=minus.tolist()
        ),
        imbalance=side_differences(pairing, problem.features).tolist(),
        findings=(*pretest.findings, *solution.findings, *few_pairs),
        silent_geos=pretest.silent_geos,
        fixed=pretest.fixed,
        splits=splits,
        balance_share=choose_balance_share(pretest, pairing),
        history_weeks=pretest.history_weeks,
        zones=pretest.zones,
    )
