"""`supergeo design`: pair the geos of some files and draw the arms."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from supergeo_core.assignment import Assignment, Randomization, randomize
from supergeo_core.design import Design, DesignConfig, find_design
from supergeo_core.panel import match_geos
from supergeo_core.reading import ReadConfig, read_panel, read_places
from supergeo_core.report import strategy_outcome
from supergeo_dagster.cli.ads_editor import ads_options, check_ads
from supergeo_dagster.cli.options import (
    FILE,
    given,
    locations_option,
    out_option,
    setting_options,
)
from supergeo_dagster.cli.reading import (
    data_findings,
    earlier_tests_option,
    reading_options,
    without_earlier_tests,
)
from supergeo_dagster.cli.terminal import json_option, print_findings, print_table, progress


@click.command()
@click.argument("files", nargs=-1, required=True)
@setting_options(
    DesignConfig,
    without=["strategies", "balance_on"],
    seed={"type": int, "help": "Seeds the search and the draw.  [default: a fresh draw]"},
    same_arm={"multiple": True, "nargs": 2, "metavar": "GEO GEO"},
    regions={"type": FILE},
    covariates={"type": FILE},
    zones={"metavar": "N|auto|none|FILE"},
)
@earlier_tests_option
@out_option("A folder for the report, the geo lists and assignment.json.")
@click.option("--replace", is_flag=True, help="Overwrite another assignment in that folder.")
@locations_option
@ads_options
@json_option
@reading_options
def design(
    files: tuple[str, ...],
    earlier_test: tuple[Path, ...],
    out: Path | None,
    replace: bool,
    locations: Path | None,
    ads: dict[str, Any],
    as_json: bool,
    read_config: ReadConfig,
    **settings: Any,
) -> None:
    """Pair geos and choose who is treated."""
    config = DesignConfig(**given(settings))
    with progress() as say:
        say("Reading the data")
        panel = read_panel(list(files), read_config)
        after = config.pretest_end and config.pretest_end + dt.timedelta(days=1)
        panel, notes = without_earlier_tests(panel, earlier_test, after)
        if locations is not None:
            read_places(locations, panel.geos)
        left_out = set(match_geos(config.exclude_geos, panel.geos).values())
        used = [geo for geo in panel.geos if geo not in left_out]
        check_ads(ads, used, [*config.treatments])
        found = find_design(panel, config, progress=say)
    assignment = randomize(found, settings["seed"])

    read = data_findings(panel, config.exclude_dates)
    print_findings([*read, *notes, *found.findings, *assignment.findings])
    if out is not None:
        from supergeo_core.report import write_design

        report = write_design(out, found, assignment, replace=replace, locations=locations, **ads)[
            0
        ]
        click.echo(f"Wrote {report}, the geo lists and assignment.json.", err=True)
    elif not as_json:
        click.echo("Nothing was saved. To run this test, keep it with --out FOLDER.", err=True)
    if as_json:
        click.echo(assignment.to_json())
    else:
        _print(found, assignment, with_geos=out is None)


def _print(found: Design, assignment: Assignment, *, with_geos: bool) -> None:
    randomization = Randomization.of(assignment)
    click.echo(
        f"{randomization.size}, matched on "
        f"{'totals' if found.objective == 'total' else 'trajectories'} up to {found.pretest_end}. "
        f"{sum(assignment.treated):,} are treated (seed {assignment.seed})."
    )
    proof = "proven optimal" if found.optimal else f"lower bound {found.lower_bound:.3g}"
    click.echo(
        f"The mismatch in the history (loss) is {found.loss:.3g}, against "
        f"{found.matched_pairs_loss:.3g} for plain matched pairs; {proof}."
    )
    print_table(
        ["Strategy", "Outcome", "Loss", "Seconds"],
        [
            [
                row.name,
                strategy_outcome(row.status),
                "" if row.loss is None else f"{row.loss:.3g}",
                f"{row.seconds:.1f}",
            ]
            for row in found.strategies
        ],
        labels=2,
    )
    if with_geos:
        frame = assignment.to_frame()
        groups = [name for name in ("pair", "arm") if name in frame]
        geos = frame.groupby(groups, sort=False).geo.agg("; ".join).reset_index().astype(str)
        print_table([*map(str.capitalize, groups), "Geos"], geos.to_numpy().tolist(), labels=3)
