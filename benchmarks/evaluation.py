"""The paper's studies beside ours, and the speed of their simulations, as Markdown tables.

python benchmarks/evaluation.py speed
python benchmarks/evaluation.py paper [DATA_FOLDER] [--panel NAME]... [--keep FOLDER]
"""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import click
import numpy as np

from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.evaluate import evaluate
from supergeo_core.evaluation.studies.histograms import SCENARIO_TITLES
from supergeo_core.evaluation.studies.result import Evaluation, Score, SizeResult
from supergeo_core.evaluation.studies.simulate import simulate
from supergeo_core.evaluation.studies.study_window import study_windows
from supergeo_core.evaluation.synthetic import synthetic_panel
from supergeo_core.reading.read import read_panel

PANELS = {
    "synthetic": None,
    "avocado": "avocado_market_weekly.csv",
    "chicago": "chicago_l_daily.csv",
    "iowa_counties": "iowa_liquor_county_weekly.csv",
    "iowa_cities": "iowa_liquor_city_weekly.csv",
}
METHODS = [
    ("pairs", "empirical"),
    ("supergeo", "empirical"),
    ("pairs", "trimmed"),
    ("supergeo", "trimmed"),
    ("default", "adjusted"),
]
# From arXiv 2301.12044: RMSE (absolute bias) of the first four methods on its datasets A and B.
PAPER = {
    "common": [
        ["0.97 (0.022)", "0.42 (0.005)", "0.33 (0.006)", "0.34 (0.006)"],
        ["2.03 (0.107)", "0.30 (0.006)", "0.42 (0.003)", "0.37 (0.016)"],
    ],
    "size_dependent": [
        ["1.01 (0.040)", "0.38 (0.003)", "0.58 (0.429)", "0.54 (0.442)"],
        ["2.17 (0.140)", "0.47 (0.004)", "0.65 (0.507)", "0.52 (0.420)"],
    ],
    "noisy": [
        ["0.96 (0.032)", "0.41 (0.001)", "0.32 (0.002)", "0.32 (0.012)"],
        ["2.04 (0.119)", "0.29 (0.006)", "0.43 (0.057)", "0.41 (0.025)"],
    ],
}
# A title, our figure, its format, and the paper's row for sizes 2 to 8 where it prints one.
BY_SIZE: list[tuple[str, Callable[[SizeResult], float], str, Sequence[float]]] = [
    ("Pretest loss", lambda row: row.pretest_loss, ".2g", ()),
    ("Test loss", lambda row: row.test_loss, ".2g", ()),
    (
        "RMSE, empirical",
        lambda row: row.empirical.rmse,
        ".3f",
        (0.554, 0.163, 0.100, 0.104, 0.165, 0.105, 0.113),
    ),
    (
        "RMSE, trimmed",
        lambda row: row.trimmed.rmse,
        ".3f",
        (0.326, 0.059, 0.099, 0.105, 0.139, 0.114, 0.120),
    ),
    (
        "Coverage of the t interval, empirical",
        lambda row: row.empirical.t_coverage,
        ".0%",
        (0.76, 0.85, 0.76, 0.76, 0.75, 0.78, 0.69),
    ),
    (
        "Coverage of the t interval, trimmed",
        lambda row: row.trimmed.t_coverage,
        ".0%",
        (0.70, 0.76, 0.62, 0.67, 0.63, 0.75, 0.63),
    ),
    (
        "RMSE with an adversary at 5%",
        lambda row: row.adversarial_rmse[0.05],
        ".2f",
        (0.79, 0.44, 0.39, 0.42, 0.50, 0.47, 0.50),
    ),
    (
        "RMSE with an adversary at 7%",
        lambda row: row.adversarial_rmse[0.07],
        ".2f",
        (0.90, 0.55, 0.52, 0.55, 0.63, 0.61, 0.65),
    ),
]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    click.echo(f"### {title}\n\n| {' | '.join(header)} |\n|---{'|---:' * (len(header) - 1)}|")
    for row in rows:
        click.echo(f"| {' | '.join(row)} |")
    click.echo()


@click.group(help=__doc__.splitlines()[0])
def main() -> None:
    pass


@main.command()
def speed() -> None:
    """Time 10,000 assignments of 210 geos, with both coverages, after a warm-up."""
    (window,) = study_windows(synthetic_panel(), EvaluateConfig(windows=1))
    design = window.design(objective="total")
    rows = []
    for name, pairing in (("supergeo", design.pairing), ("pairs", design.matched_pairs)):
        rows.append([name, str(pairing.pairs)])
        for estimator in ("empirical", "trimmed"):
            simulate(window.trial(pairing), estimator, 10, 0.8, [0])
            start = time.process_time()
            simulate(window.trial(pairing), estimator, 10_000, 0.8, [0])
            rows[-1].append(f"{time.process_time() - start:.2f} s")
    table("CPU time for 10,000 assignments", ["Design", "Pairs", "Empirical", "Trimmed"], rows)


@main.command()
@click.argument("data", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--panel", "names", multiple=True, type=click.Choice(list(PANELS)))
@click.option("--windows", default=12, show_default=True)
@click.option("--keep", type=click.Path(path_type=Path), help="Save results here, and reuse them.")
def paper(data: Path | None, names: Sequence[str], windows: int, keep: Path | None) -> None:
    """Run both studies on the synthetic panel and on the real ones in DATA."""
    config = EvaluateConfig(geos=210, windows=windows)
    results = {}
    for name in names or (PANELS if data else ["synthetic"]):
        saved = keep and keep / f"{name}_{windows}.json"
        if saved and saved.exists():
            results[name] = Evaluation.from_json(saved.read_bytes())
            continue
        file = PANELS[name]
        if file and data is None:
            raise click.UsageError(f"{name} needs DATA, a folder that holds {file}.")
        click.echo(f"Evaluating {name}", err=True)
        results[name] = evaluate(read_panel(data / file) if data and file else None, config)
        if saved:
            saved.parent.mkdir(parents=True, exist_ok=True)
            saved.write_text(results[name].to_json(), encoding="utf-8")
    print_estimators(results)
    print_sizes(results)


def print_estimators(results: dict[str, Evaluation]) -> None:
    header = ["Data", *(", ".join(method) for method in METHODS)]

    def scores(result: Evaluation, scenario: str) -> list[Score]:
        return [row.score for row in result.comparisons if row.scenario == scenario]

    for scenario, title in SCENARIO_TITLES.items():
        rows = [[f"paper {x}", *row, ""] for x, row in zip("AB", PAPER[scenario], strict=True)]
        for name, result in results.items():
            cells = (f"{s.rmse:.2f} ({abs(s.bias):.3f})" for s in scores(result, scenario))
            rows.append([name, *cells])
        table(f"{title}: RMSE (absolute bias)", header, rows)
    rows = [
        [f"{name}, {scenario.replace('_', '-')}"]
        + [f"{s.coverage:.0%} ({s.t_coverage:.0%})" for s in scores(result, scenario)]
        for scenario in ("common", "size_dependent")
        for name, result in results.items()
    ]
    table("Coverage at 80%: permutation (t)", header, rows)


def print_sizes(results: dict[str, Evaluation]) -> None:
    for title, figure, form, printed in BY_SIZE:
        series = {name: np.array([*map(figure, each.sizes)]) for name, each in results.items()}
        if printed:
            series = {"paper": np.array(printed), **series}
        else:
            title += ", as a share of size 2's"
            series = {name: values / values[0] for name, values in series.items()}
        rows = [[name, *(format(v, form) for v in values)] for name, values in series.items()]
        table(title, ["Data", *(f"Size {size}" for size in range(2, 9))], rows)


if __name__ == "__main__":
    main()
