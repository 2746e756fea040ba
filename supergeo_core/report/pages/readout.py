"""The readout report."""

import math
from collections.abc import Iterator, Mapping

from supergeo_core import formatting
from supergeo_core.formatting import Format, amount, count, signed, signed_percent, span
from supergeo_core.readout import Effect, Interval, Readout
from supergeo_core.report.charts import effect, model, pairs, timeline
from supergeo_core.report.handoff import calibration
from supergeo_core.report.pages import arms, exposure, protocol, terms, validity
from supergeo_core.report.pages.layout import Names, Page, Section, Table, Tile, settings
from supergeo_core.report.text import intervals
from supergeo_core.report.text.answers import iroas_of, readout_answer
from supergeo_core.report.text.intervals import with_interval
from supergeo_core.report.text.methods import Method

_ESTIMATORS = {
    "adjusted": "Adjusted allows for the difference in size that was forecast before the test.",
    "empirical": "Empirical compares the arms' plain totals.",
    "trimmed": "Trimmed drops the most extreme pairs, so it covers only the geos that remain.",
    "synthetic": "Synthetic forecasts the treated geos from weighted controls, and is not exact.",
}


def readout_page(readout: Readout, name: str | None) -> Page:
    checked = {each.message for each in readout.checks}
    return Page(
        kind="Geo test readout",
        name=name,
        subtitle=f"{readout.size}, {_tested(readout)} from {readout.schedule.description}.",
        answer=readout_answer(readout),
        findings=[
            each
            for each in readout.findings
            if each.message not in checked and not (checked and each.code == "outage_moves_result")
        ],
        tiles=list(_tiles(readout)),
        sections=list(_sections(readout)),
        terms=terms.READOUT,
        provenance=list(_provenance(readout)),
    )


def _tested(readout: Readout) -> str:
    channel = readout.config.channel_of(readout.cell)
    return f"tested on {channel}" if channel else "tested"


def _tiles(readout: Readout) -> Iterator[Tile]:
    is_off = readout.went_astray or any(each.outcome == "biased" for each in readout.checks)
    caution = ", uncorrected" * is_off

    def tile(label: str, interval: Interval, form: Format) -> Tile:
        if math.isinf(interval.low) and math.isinf(interval.high):
            return Tile(label, "Unknown", f"estimated at {form(interval.estimate)}, but unbounded")
        note = f"{formatting.level(readout.confidence)} interval\n{intervals.ends(interval, form)}"
        return Tile(label, form(interval.estimate), note)

    if cost := readout.cost_per_conversion:
        yield tile(f"Cost per incremental conversion{caution}", cost, amount)
    elif iroas := iroas_of(readout):
        yield tile(f"iROAS{caution}", iroas, formatting.apart_from(readout.break_even or 0.0))
    if readout.lift:
        yield tile(f"Lift{caution * (readout.iroas is None)}", readout.lift, signed_percent)
    yield tile("Incremental response", readout.incremental, signed)
    if spend := readout.spend:
        planned = spend.planned_change
        note = (
            "in the treatment geos"
            if planned is None
            else f"planned{' so far' * readout.interim}\n{signed(planned)}"
        )
        yield Tile("Change in spend", signed(spend.change), note)
    else:
        yield Tile("p-value", formatting.p_value(readout.p_value), "against no effect")


def _sections(readout: Readout) -> Iterator[Section]:
    charts = [effect.interval(readout), timeline.cumulative(readout)]
    main = [Section("The effect", _arithmetic(readout), charts)]
    checks = list(validity.sections(readout.checks))
    yield from checks + main if any(each.failed for each in readout.checks) else main + checks
    yield from exposure.sections(readout)
    yield from protocol.sections(readout.amendments, readout.departures)
    yield from arms.sections(readout)
    yield Section(
        "Treatment and control", charts=[timeline.response(readout), timeline.gap(readout)]
    )
    if fit := readout.model:
        text = (
            f"The forecast comes from {count(fit.history_days, 'day')} of history. Before the test "
            f"it is off by {formatting.percent(fit.fit_error)} on a typical row, and the lift "
            f"has a standard error of {formatting.percent(fit.standard_error)}."
        )
        yield Section("The model", text, [model.weights(fit), *model.placebos(readout, fit)])
    if readout.spend is not None:
        yield Section("Spend", charts=timeline.spend(readout) + pairs.planned_spend(readout))
    if readout.regions:
        yield _regions(readout)
    if readout.kpis:
        text = "Each interval stands alone: among many measures, one may stand out by chance."
        table = _effects(readout, "Measure", readout.kpis, "Per unit of spend")
        yield Section("Other measures", text, tables=[table])
    named = {key.capitalize(): each for key, each in readout.estimates.items()}
    note = " ".join(_ESTIMATORS[key] for key in readout.estimates)
    yield Section(
        "How firm the result is",
        _robustness(readout),
        charts=[effect.permutations(readout), *[effect.estimators(readout)] * (len(named) > 1)],
        tables=[_effects(readout, "Estimator", named, "iROAS", note)],
    )
    yield _pairs(readout)
    if readout.iroas is not None:
        yield _calibration(readout)


def _arithmetic(readout: Readout) -> str:
    """How the figures at the top go together."""
    iroas, spend = iroas_of(readout), readout.spend
    if not (iroas and iroas.bounded and spend and spend.change):
        return ""
    text = f"The iROAS is the average return over the change in spend, {signed(spend.change)}"
    if math.isclose(iroas.estimate * spend.change, readout.incremental.estimate):
        text += f", which gives the incremental response of {signed(readout.incremental.estimate)}"
    return f"{text}. A further unit of spend may return more or less than that average."


def _robustness(readout: Readout) -> str:
    found = readout.robustness
    if found is None or found.lowest is None or found.highest is None:
        return ""
    name, _, form = effect.main_measure(readout)
    if readout.iroas is None and readout.lift is None:
        return ""
    return (
        f"With any one {readout.unit.noun} left out, the "
        f"{'lift' if name == 'Lift' else name} lies between {form(found.lowest)} and "
        f"{form(found.highest)}."
    )


def _effects(
    readout: Readout, title: str, effects: Mapping[str, Effect], ratio: str, note: str = ""
) -> Table:
    has_ratio = readout.iroas is not None
    rows = [
        [
            name,
            *[with_interval(each.per_spend)] * has_ratio,
            with_interval(each.lift, signed_percent),
            with_interval(each.incremental, signed),
            formatting.p_value(each.p_value),
        ]
        for name, each in effects.items()
    ]
    note = f"{formatting.level(readout.confidence)} intervals are in brackets. {note}"
    return Table([title, *[ratio] * has_ratio, "Lift", "Incremental", "p-value"], rows, note=note)


def _regions(readout: Readout) -> Section:
    text = "Each interval uses that region's geos alone, so it holds whatever the others did."
    if (p_value := readout.regions_p_value) is not None:
        differ = p_value <= 1 - readout.confidence
        text = (
            f"The regions {'differ by more' if differ else 'do not differ by more'} than chance "
            f"explains (approximate p-value {formatting.p_value(p_value)}). {text}"
        )
    table = _effects(readout, "Region", readout.regions, "iROAS")
    return Section("Region by region", text, [effect.regions(readout)], [table])


def _pairs(readout: Readout) -> Section:
    if not readout.paired:
        text = "One geo's gap holds too much noise to rank geos by."
        return Section("Geo by geo", text, [pairs.largest(readout)])
    has_spend = readout.iroas is not None
    rows: list[list[str | Names]] = [
        [
            f"{pair.pair}{' (trimmed)' * pair.trimmed}",
            Names(pair.treatment),
            Names(pair.control),
            signed(pair.response),
            *[signed(pair.spend or 0.0)] * has_spend,
        ]
        for pair in pairs.by_contribution(readout)
    ]
    header = ["Pair", *readout.schedule.sides, "Gap in response", *["Gap in spend"] * has_spend]
    adjusted = ", less the forecast difference" if readout.estimator == "adjusted" else ""
    adjusted += ", with days and spend weighted as declared" * bool(readout.assumed_exposure)
    text = (
        f"A gap is treatment minus control{adjusted}. One pair's gap holds too much noise to "
        "rank geos by."
    )
    charts = [pairs.largest(readout), pairs.everyone(readout)]
    return Section("Pair by pair", text, charts, [Table(header, rows, 3)])


def _calibration(readout: Readout) -> Section:
    title = "For a marketing-mix model"
    if reason := readout.unusable_because:
        return Section(title, f"This readout cannot calibrate a model: {reason}.")
    row = calibration.calibration_row(readout).iloc[0]
    text = (
        f"The iROAS is {amount(readout.iroas or 0.0)} with a standard error of about "
        f"{amount(row['sigma'] / abs(row['delta_x'] or 1.0))}. It is the return on the spend that "
        "this test changed, which need not be the channel's average return. calibration.csv has it "
        "as a PyMC-Marketing lift test and a Meridian ROI prior."
    )
    if "total_roi" in row:
        text += (
            f" Meridian adds carry-over itself, so roi has only the {amount(row['roi'])} "
            "that was observed. The lift test and the log-normal prior have the whole effect."
        )
    if row["roi"] <= 0:
        text += " Neither a lift test nor a log-normal prior can take an estimate below zero."
    if readout.high is not None and readout.high < 0:
        text += " Meridian refuses a result that is significantly negative, as this one is."
    return Section(title, text)


def _provenance(readout: Readout) -> Iterator[tuple[str, str]]:
    rows = "Daily" if readout.period_days == 1 else "Weekly"
    yield "Data", f"{rows} rows, {span(*readout.covered or (readout.start, readout.end))}"
    yield "Data hash", readout.data_hash
    if used := readout.baselines:
        whose = (
            "Each measure's own" if used.rule == "fresh" else "The response's, for every measure"
        )
        through = f", from data up to {formatting.day(used.through)}" if used.through else ""
        yield "Baselines", f"{whose}{through}. readout.json has the values."
    if readout.design_data_hash:
        yield "Design's data hash", readout.design_data_hash
    yield "Assignment seed", terms.seed(readout.assignment_seed)
    yield "Method", f"{readout.estimator.capitalize()} estimator, {Method.of(readout).provenance}"
    yield "Settings", settings(readout.config)
    yield "Version", f"Supergeo {readout.version}"
