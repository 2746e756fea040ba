"""Error and coverage where nothing happened, for geos picked as a business would pick them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import TEST_WEEKS, geometric_mean, origins, print_table

_KINDS = ("one", "four", "a third", "largest", "slumping", "alike")
_REPEATS = 3


def _picks(history: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    """Small picks come from the geos that sell in nearly every week."""
    live = np.flatnonzero((history[:, -26:] > 0).mean(axis=1) > 0.9)
    shares = (history / history.sum(axis=0))[live]
    for _ in range(_REPEATS):
        yield "one", rng.choice(live, 1)
        yield "four", rng.choice(live, 4, replace=False)
        yield "a third", rng.choice(len(history), len(history) // 3, replace=False)
        yield "alike", live[np.argsort(-np.corrcoef(shares[:, -26:])[rng.integers(len(live))])[:4]]
    yield "largest", np.argsort(-history[:, -52:].sum(axis=1))[:4]
    yield "slumping", live[np.argsort(shares[:, -4:].mean(1) / shares[:, -17:-4].mean(1))[:4]]


def _rivals(response: np.ndarray, treated: np.ndarray) -> list[float]:
    """On a year of history, with the treated geos summed and every series scaled to a mean of 1."""
    import panelkit

    series = np.vstack([response[treated].sum(axis=0), np.delete(response, treated, axis=0)])
    series = series[:, -52 - TEST_WEEKS :]
    series /= series[:, :-TEST_WEEKS].mean(axis=1, keepdims=True)
    found, first = series[0, -TEST_WEEKS:].mean(), series.shape[1] - TEST_WEEKS
    fits = (
        kind().fit(series, [0], first) for kind in (panelkit.SyntheticDiD, panelkit.AugmentedSC)
    )
    return [abs(fit.att / found) for fit in fits]


def run(panels: dict[str, sg.Panel]) -> None:
    found = defaultdict(list)
    for name, whole in panels.items():
        for origin in origins(whole):
            response = np.nan_to_num(whole.response[:, : origin.row + TEST_WEEKS])
            known = response[:, -52 - TEST_WEEKS : -TEST_WEEKS].sum(axis=1) > 0
            geos, response = np.array(whole.geos)[known], response[known]
            dates = whole.dates[: response.shape[1]]
            panel = replace(whole, geos=tuple(geos.tolist()), dates=dates, response=response)
            for kind, rows in _picks(
                response[:, :-TEST_WEEKS], np.random.default_rng([1, origin.row])
            ):
                gain = sg.analyze(
                    panel, sg.read_assignment(geos[rows]), origin.analysis()
                ).incremental
                error = abs(gain.estimate / response[rows, -TEST_WEEKS:].sum())
                found[name, kind].append(
                    (error, *_rivals(response, rows), gain.low <= 0 <= gain.high)
                )
    means = {key: np.mean(values, axis=0) for key, values in found.items()}

    def row(label: str, keys: list[tuple[str, str]]) -> list[str]:
        errors = [f"{geometric_mean(means[key][i] for key in keys):.1%}" for i in range(3)]
        ratio = geometric_mean(means[key][0] / min(means[key][1:3]) for key in keys)
        return [label, *errors, f"{ratio:.2f}", f"{np.mean([means[key][3] for key in keys]):.0%}"]

    print_table(
        [
            "pick or panel",
            "Supergeo",
            "synthetic DiD",
            "augmented",
            "against the better",
            "90% covers",
        ],
        [
            *(row(kind, [(name, kind) for name in panels]) for kind in _KINDS),
            *(row(name, [(name, kind) for kind in _KINDS]) for name in panels),
            row("all", list(means)),
        ],
    )
