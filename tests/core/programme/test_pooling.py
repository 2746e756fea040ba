"""Pooled returns, against hand-worked values and simulated coverage."""

from functools import cache

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.readout import Interval
from supergeo_core.readout.result import headline_fields
from supergeo_core.report import channel_figures, channel_sentences
from tests.core.programme.markets import DAY, experiment, market


@cache
def real(kind="heavy_up", channel="search"):
    test = experiment(test_type=kind, channel=channel)
    return sg.analyze(sg.inject(market(), test, iroas=2), test)


def made_up(number, iroas, error, days_old=0, times=1.0, **kind):
    """A readout with other figures. `times` scales its change in spend."""
    base = real(**kind)
    interval = Interval(estimate=iroas, low=iroas - 1.6449 * error, high=iroas + 1.6449 * error)
    effect = base.estimates[base.estimator].model_copy(update={"per_spend": interval})
    spend = base.spend.model_copy(update={"change": times * base.spend.change})
    update = {
        "estimates": {base.estimator: effect},
        "spend": spend.model_copy(
            update={"treatment": spend.treatment + (times - 1) * base.spend.change}
        ),
        "config": base.config.replace(test_start=base.start - DAY * number),
        "covered": (base.start, base.end - DAY * days_old),
    }
    return base.model_copy(update=headline_fields(effect) | update)


def test_equal_tests_average_and_a_year_halves_a_tests_weight():
    assert sg.pool([made_up(0, 2, 0.3), made_up(1, 3, 0.3)]).iroas == pytest.approx(2.5)
    assert sg.pool([made_up(0, 2, 0.3), made_up(1, 3, 0.3, 364)]).iroas == pytest.approx(7 / 3)
    now, later = (sg.pool([made_up(0, 2, 0.3)], on=real().end + DAY * days) for days in (0, 728))
    assert (later.high - later.low) / (now.high - now.low) == pytest.approx(2, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("tests", [2, 6])
def test_it_covers_when_the_truth_varies(tests):
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        errors = rng.choice([0.1, 0.5], tests)
        found = rng.normal(rng.normal(2, 0.4, tests), errors)
        pooled = sg.pool(
            [made_up(k, *each) for k, each in enumerate(zip(found, errors, strict=True))]
        )
        held.append(pooled.low <= 2 <= pooled.high)
    assert 0.87 <= np.mean(held) <= 0.98


def test_channels_and_kinds_of_change_stay_apart():
    readouts = {
        "up": made_up(0, 1, 0.1),
        "pause": made_up(1, 4, 0.1, kind="go_dark"),
        "launch": made_up(2, 3, 0.1, kind="holdback", channel="video"),
        "early": made_up(3, 9, 0.1).model_copy(update={"interim": True}),
    }
    with pytest.warns(sg.SupergeoWarning, match=r"'early'.*not pooled.*interim"):
        pooled = sg.pool(readouts)
    found = {(e.channel, e.change): e.iroas.estimate for e in pooled.estimates}
    expected = {
        ("search", "added spend"): 1,
        ("search", "a cut"): 4,
        ("video", "a new campaign"): 3,
    }
    assert found == pytest.approx(expected)
    assert sg.Pooled.from_json(pooled.to_json()) == pooled
    with pytest.raises(sg.SupergeoError, match="Name one channel"):
        pooled.of("search")
    with pytest.raises(sg.SupergeoError, match="twice"):
        sg.pool([real(), made_up(0, 3, 0.1)])
    assert sg.pool([]).estimates == ()


def test_the_return_crosses_break_even_where_the_line_does():
    # With usual spend 1, these stand at 1.5, 2 and 3 on the line 3.5 - spend.
    tests = [made_up(k, 2.5 - times / 2, 0.05, times=times) for k, times in enumerate((1, 2, 4))]
    pooled, usual = sg.pool(tests), real().spend.market / 4
    assert pooled.curves["search"].at == pytest.approx(2.5 * usual, rel=0.02)
    assert "falls to break-even at" in channel_sentences(pooled, "search")[-1]
    assert [each.title for each in channel_figures(pooled, "search")][-1] == "Return against spend"
    above = sg.pool([made_up(0, 5, 0.05), made_up(1, 4.9, 0.05, times=2)])
    assert above.curves["search"].at is None
    assert sg.pool([made_up(0, 2, 0.1), made_up(1, 3, 0.1)]).curves == {}
