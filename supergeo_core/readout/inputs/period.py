"""The data that a readout reads: the test and its cooldown, and the history before it."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, as_date, cells_of
from supergeo_core.errors import ConfigError, IncompleteDataError
from supergeo_core.experiment import AnalysisConfig, Experiment, Exposure
from supergeo_core.forecast import HISTORY_WEEKS
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import (
    HISTORY_DAYS,
    USUAL_DAYS,
    Panel,
    Window,
    channel_measure,
    geo_key,
    idle_exclusions,
    is_excluded,
    match_geos,
    partial_weeks,
    rate_findings,
    take_window,
)
from supergeo_core.readout.inputs.exposure import MarketSpend
from supergeo_core.readout.inputs.population import AnalysisPopulation, take_population
from supergeo_core.readout.inputs.timeline import Timeline, make_timeline
from supergeo_core.results import Finding

LEAD_IN_DAYS = 56
_WATCHED_WEEKS = (4, 13)


@dataclass(frozen=True, eq=False)
class Period:
    """Values have a row per geo of the analysis population and a column per date.

    `history` keeps its gaps as NaN. `after` has the response and spend in the whole weeks that
    follow the dates read: on `after_dates`, and `after_days` in all.
    """

    experiment: Experiment
    population: AnalysisPopulation
    timeline: Timeline
    # Where the geos that are read lie in the panel.
    rows: list[int]
    period_days: int
    values: dict[str, Floats]
    earlier_dates: Dates
    history: dict[str, Floats]
    # Dates of the last weeks before the test that no geo reports.
    missing_dates: Dates
    after: dict[str, Floats]
    after_dates: Dates
    after_days: int
    exposure: Exposure
    market_spend: MarketSpend
    # The first and last day that the rows cover.
    covered: tuple[dt.date, dt.date]
    kpis: tuple[str, ...]
    ratios: dict[str, tuple[str, str]]
    is_count: bool
    interim: bool
    data_hash: str
    findings: tuple[Finding, ...]
    # What `mended_past` has worked out so far.
    mended: dict[str, tuple[Dates, Floats, list[Finding]]] = field(default_factory=dict, init=False)

    @property
    def config(self) -> AnalysisConfig:
        return self.experiment.config

    @property
    def dates(self) -> Dates:
        return self.timeline.dates

    @property
    def last_day_covered(self) -> dt.date:
        return self.covered[1]

    @property
    def week_after(self) -> Floats:
        return self.after["response"][:, : 7 // self.period_days]

    @property
    def lead_in(self) -> Bools:
        """The earlier dates that charts show."""
        shown: Bools = self.earlier_dates >= self.dates[0] - LEAD_IN_DAYS
        return shown

    @property
    def history_hash(self) -> str:
        main = {name: v for name, v in self.history.items() if name in ("response", "spend")}
        known = {name: np.nan_to_num(values) for name, values in main.items()}
        return Window(self.population.geos, self.earlier_dates, known, ()).digest()

    def of_cell(self, cell: str) -> "Period":
        """The same with the spend of that cell's channel alone, where cells have several."""
        panel = self.market_spend.panel
        own = panel.for_channels(self.config.channels_of([cell]))
        if own is panel:
            return self
        now, past = (
            own.measures["spend"][:, np.isin(panel.dates, dates)][self.rows]
            for dates in (self.dates, self.earlier_dates)
        )
        values = self.values | {"spend": np.nan_to_num(now)}
        return replace(self, values=values, history=self.history | {"spend": past})

    def past(self, measure: str) -> tuple[Dates, Floats]:
        """The earlier dates on which any geo reports the measure. A gap there counts as zero."""
        reported = ~np.isnan(self.history[measure]).all(axis=0)
        values = cells_of(self.history[measure], np.arange(len(self.rows)), reported)
        if not np.isfinite(values).all():
            values = np.nan_to_num(values)
        # It may be a view of the history.
        values.flags.writeable = False
        return self.earlier_dates[reported], values

    def last_year(self, measure: str) -> tuple[Dates, Floats]:
        """As `past`, for the year before the test."""
        dates, values = self.past(measure)
        recent = slice(np.searchsorted(dates, self.dates[0] - HISTORY_DAYS), None)
        return dates[recent], values[:, recent]


def take_period(panel: Panel, experiment: Experiment) -> Period:
    """Raises `IncompleteDataError` for gaps in the response, the spend or a KPI asked for."""
    config, design = experiment.config, experiment.assignment.design
    panel = experiment.tested_in(panel)
    if unknown := [name for name in config.kpis or () if name not in panel.kpis]:
        known = f"it has {quoted(panel.kpis)}" if panel.kpis else "it was read without any"
        raise ConfigError(f"kpis: the data has no KPI named {quoted(unknown)}; {known}.")
    ratios = {name: _ratio(panel, name, parts) for name, parts in config.ratios.items()}
    main = ["response"] if panel.spend is None else ["response", "spend"]
    population = take_population(panel, experiment)
    row_of = {geo: row for row, geo in enumerate(panel.geos)}
    rows = [row_of[geo] for geo in match_geos(population.geos, panel.geos).values()]
    first, test_last = panel.row_span(config.test_start, config.test_end)
    last = test_last + dt.timedelta(days=config.cooldown_days)
    planned = experiment.schedule.rows(panel)
    end = _last_complete(panel, rows, main, planned) if config.reads_so_far else None

    def take(measures: list[str]) -> Window:
        return take_window(
            panel,
            first,
            end or last,
            purpose="test",
            measures=measures,
            geos=population.geos,
            exclude=config.exclude_dates,
        )

    asked = [*main, *(config.kpis or ()), *(part for parts in ratios.values() for part in parts)]
    window = take(list(dict.fromkeys(asked)))
    values, findings = dict(window.values), [*population.findings, *window.findings]
    for name in panel.kpis if config.kpis is None else ():
        try:
            extra = take([name])
        except IncompleteDataError as error:
            message = f"The KPI {name!r} is not read out. {error}"
            findings.append(Finding(code="kpi_incomplete", message=message))
        else:
            values |= extra.values
            findings += extra.findings

    excluded = is_excluded(planned, config.exclude_dates)
    timeline = make_timeline(panel, experiment, population, len(window.dates))
    interim = len(window.dates) < timeline.planned_dates
    findings += _date_findings(panel, config, window.dates, planned[excluded], interim)
    findings += rate_findings(panel, [name for name in values if name != "spend"])
    findings += panel.channel_findings()
    skipped = config.exclude_dates + (design.config.exclude_dates if design else ())
    earlier = (panel.dates < planned[0]) & (panel.dates >= planned[0] - 7 * HISTORY_WEEKS)
    earlier &= ~is_excluded(panel.dates, skipped)
    earlier[earlier] = ~np.isnan(panel.response[np.ix_(rows, earlier)]).all(axis=0)
    history = {name: cells_of(panel.measures[name], rows, earlier) for name in values}
    for name, spend in panel.channels.items() if panel.tested else ():
        if name not in panel.tested:
            during = spend[:, np.isin(panel.dates, window.dates)][rows]
            history[channel_measure(name)] = past = spend[np.ix_(rows, earlier)]
            # A date that the channel lacks altogether shows no change in it.
            usual = np.nan_to_num(past[:, -USUAL_DAYS // panel.period_days :])
            usual = usual.sum(axis=1, keepdims=True) / max(usual.shape[1], 1)
            is_lacking = np.isnan(during).all(axis=0)
            values[channel_measure(name)] = np.where(is_lacking, usual, np.nan_to_num(during))
    if "spend" in history and panel.policy("spend") == "zero":
        history["spend"] = np.nan_to_num(history["spend"])
    recent = panel.grid(
        max(panel.start, first - dt.timedelta(days=LEAD_IN_DAYS)), first - dt.timedelta(days=1)
    )
    after, after_dates, after_days = _after(panel, config, rows, main, planned[-1])
    exposure, latest = experiment.exposure(panel), planned[-1] + after_days
    market_spend = MarketSpend(
        panel, rows, planned[0], latest, is_excluded(panel.dates, config.exclude_dates)
    )
    findings += exposure.spill_over.findings if exposure.spill_over else ()
    findings += market_spend.findings(exposure, window.dates) if "spend" in values else ()
    return Period(
        experiment=experiment,
        population=population,
        timeline=timeline,
        rows=rows,
        period_days=panel.period_days,
        values=values,
        earlier_dates=panel.dates[earlier],
        history=history,
        missing_dates=np.setdiff1d(recent[~is_excluded(recent, skipped)], panel.dates[earlier]),
        after=after,
        after_dates=after_dates,
        after_days=after_days,
        exposure=exposure,
        market_spend=market_spend,
        covered=(panel.days_of(timeline.first_row)[0], panel.days_of(as_date(window.dates[-1]))[1]),
        kpis=tuple(
            name for name in values if name in (config.kpis or panel.kpis) and config.kpis != ()
        ),
        ratios=ratios,
        is_count=config.counts(panel),
        interim=interim,
        data_hash=Window(window.geos, window.dates, values, ()).digest(),
        findings=tuple(dict.fromkeys(findings)),
    )


def days_watched(config: AnalysisConfig) -> int:
    """For how long after its last day a test is checked for a dip or a lasting gain."""
    least, most = _WATCHED_WEEKS
    return 7 * min(max(config.test_days // 7, least), most)


def _after(
    panel: Panel, config: AnalysisConfig, rows: list[int], measures: list[str], last: np.datetime64
) -> tuple[dict[str, Floats], Dates, int]:
    """The complete weeks after the row `last`, their dates, and how many days they span."""
    later = np.flatnonzero((panel.dates > last) & (panel.dates <= last + days_watched(config)))
    values = {name: panel.measures[name][:, later][rows] for name in measures}
    kept = ~is_excluded(panel.dates[later], config.exclude_dates)
    gaps = ~_complete(panel, values) & kept
    known = int(gaps.argmax()) if gaps.any() else len(later)
    known -= known % (7 // panel.period_days)
    kept[known:] = False
    values = {name: np.nan_to_num(cells[:, kept]) for name, cells in values.items()}
    return values, panel.dates[later][kept], known * panel.period_days


def _complete(panel: Panel, values: dict[str, Floats]) -> Bools:
    """The columns that have every measure, as far as the panel's policy asks."""
    columns = [
        (np.any if panel.policy(name) == "zero" else np.all)(~np.isnan(cells), axis=0)
        for name, cells in values.items()
    ]
    complete: Bools = np.logical_and.reduce(columns)
    return complete


def _ratio(panel: Panel, name: str, parts: tuple[str, str]) -> tuple[str, str]:
    """A part may be named as a measure, or by the column that became the response."""
    known = {geo_key(panel.response_name): "response"} | {geo_key(m): m for m in panel.measures}
    if unknown := [part for part in parts if geo_key(part) not in known]:
        raise ConfigError(
            f"ratios: {name!r} needs {quoted(unknown)}, and the data has "
            f"{quoted(panel.measures)}. Read that column under kpi_columns."
        )
    numerator, denominator = (known[geo_key(part)] for part in parts)
    if numerator == denominator:
        raise ConfigError(f"ratios: {name!r} divides {parts[0]!r} by itself. Name two measures.")
    return numerator, denominator


def _last_complete(
    panel: Panel, rows: list[int], measures: list[str], planned: Dates
) -> dt.date | None:
    """The last date that is all there. Gaps before it are still refused."""
    columns = np.isin(panel.dates, planned)
    complete = _complete(panel, {n: panel.measures[n][:, columns][rows] for n in measures})
    return as_date(panel.dates[columns][complete][-1]) if complete.any() else None


def _date_findings(
    panel: Panel, config: AnalysisConfig, dates: Dates, excluded: Dates, interim: bool
) -> Iterator[Finding]:
    yield from partial_weeks(panel, config.test_start, config.test_end)
    if interim:
        through = panel.days_of(as_date(dates[-1]))[1]
        last = panel.days_of(as_date(config.schedule.rows(panel)[-1]))[1]
        opening = f"This is an interim readout: data runs to {through}, and the test to {last}."
        yield config.looks.interim_finding(opening)
    if len(excluded):
        yield Finding(
            code="dates_excluded",
            level="note",
            message=f"The readout leaves out {count(len(excluded), 'date')}: {listing(excluded)}.",
        )
    watched = config.last_day + dt.timedelta(days=days_watched(config))
    idle = [each for each in config.exclude_dates if each.end < panel.start or each.start > watched]
    yield from idle_exclusions(idle, "the readout reads no such date. Check the year")
    if earlier := [
        each for each in config.exclude_dates if panel.start <= each.end < config.test_start
    ]:
        spans = listing(f"{each.start}..{each.end}" for each in earlier)
        message = f"exclude_dates takes {spans} out of the history. The test itself starts later."
        yield Finding(code="nothing_excluded", level="note", message=message)
    if config.cooldown_days % panel.period_days:
        yield Finding(
            code="partial_weeks",
            message=f"The data is weekly, and a cooldown of {count(config.cooldown_days, 'day')} "
            f"cuts through a week. The weeks dated {dates[0]} to {dates[-1]} count in full, and "
            "no others.",
        )
