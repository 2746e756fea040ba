"""`supergeo evaluate`: the paper's simulation studies, on files or on synthetic data."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from supergeo_core.evaluation import (
    SCENARIO_TITLES,
    Comparison,
    EvaluateConfig,
    Evaluation,
    draw_histograms,
)
from supergeo_core.evaluation import evaluate as run_studies
from supergeo_core.formatting import amount, count, percent
from supergeo_core.reading import ReadConfig, read_panel
from supergeo_dagster.cli.options import given, out_option, setting_options
from supergeo_dagster.cli.reading import data_findings, reading_options
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress

_BARS = " ▁▂▃▄▅▆▇█"


@click.command()
@click.argument("files", nargs=-1)
@setting_options(EvaluateConfig)
@out_option("A folder for evaluation.json and histograms.png.")
@json_option
@reading_options
def evaluate(
    files: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Compare designs and estimators on simulated tests.

    Tests of known iROAS are laid over the history in FILES, or over synthetic data without any.
    """
    config = EvaluateConfig(**given(settings))
    panel = read_panel(list(files), read_config) if files else None
    print_findings(data_findings(panel) if panel else ())
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    with progress() as say:
        evaluation = run_studies(panel, config, progress=say)

    print_findings(evaluation.findings)
    if out is not None:
        (out / "evaluation.json").write_text(evaluation.to_json(), encoding="utf-8")
        if evaluation.comparisons:
            (out / "histograms.png").write_bytes(draw_histograms(evaluation))
        click.echo(f"Wrote the results to {out}.", err=True)
    if as_json:
        click.echo(evaluation.to_json())
        return
    click.echo(
        f"{count(evaluation.geos, 'synthetic geo' if evaluation.synthetic else 'geo')}, "
        f"{count(len(evaluation.windows), 'test window')} from {evaluation.windows[0][0]} to "
        f"{evaluation.windows[-1][1]}. Coverage should be {100 * config.confidence:g}%.\n"
    )
    if evaluation.comparisons:
        _print_comparisons(evaluation)
    if evaluation.sizes:
        _print_sizes(evaluation)


def _print_comparisons(evaluation: Evaluation) -> None:
    for scenario, title in SCENARIO_TITLES.items():
        rows = [row for row in evaluation.comparisons if row.scenario == scenario]
        click.echo(f"{title}: the truth is {amount(rows[0].true_iroas)}")
        print_table(
            ["Method", f"Error, ±{amount(rows[0].edges[-1])}", "RMSE", "Bias", "Covers", "With t"],
            [
                [
                    f"{row.design}, {row.estimator}",
                    _sparkline(row),
                    amount(row.score.rmse),
                    f"{row.score.bias:+z.3f}",
                    percent(row.score.coverage),
                    percent(row.score.t_coverage),
                ]
                for row in rows
            ],
            labels=2,
        )


def _sparkline(row: Comparison) -> str:
    shares = np.reshape(row.shares, (-1, 3)).sum(axis=1)
    heights = np.ceil((len(_BARS) - 1) * shares / (shares.max() or 1.0)).astype(int)
    return f"|{''.join(_BARS[height] for height in heights)}|"


def _print_sizes(evaluation: Evaluation) -> None:
    sizes = evaluation.sizes
    click.echo(f"Maximum pair size on {evaluation.size_study_geos} geos, with an adversary's noise")
    print_table(
        [
            "Size",
            "Pairs",
            "Pretest loss",
            "Test loss",
            *(f"RMSE at {percent(eta)}" for eta in sizes[0].adversarial_rmse),
        ],
        [
            [
                str(row.max_size),
                f"{row.pairs:.3g}",
                f"{row.pretest_loss:.2e}",
                f"{row.test_loss:.2e}",
                *map(amount, row.adversarial_rmse.values()),
            ]
            for row in sizes
        ],
    )
    click.echo("The same designs with no adversary")
    print_table(
        ["Size", "Empirical RMSE", "Covers", "With t", "Trimmed RMSE", "Covers", "With t"],
        [
            [
                str(row.max_size),
                *(
                    cell
                    for each in (row.empirical, row.trimmed)
                    for cell in (
                        amount(each.rmse),
                        percent(each.coverage),
                        percent(each.t_coverage),
                    )
                ),
            ]
            for row in sizes
        ],
    )
