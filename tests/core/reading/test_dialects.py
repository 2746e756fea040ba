"""Panels written in random dialects read back equal, and damaged files never crash."""

import contextlib
import csv
import datetime as dt
import gzip
import io
import random

import pytest

from supergeo_core.errors import SupergeoError
from tests.core.reading.samples import as_text, assert_holds, read

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("either_parser")]
NAMES = ["00042", "42", "NA", "Malmö", "a;b", "Portland, OR", 'The "Loop"', "1e5", "x|y", "O'Hare"]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%Y-%m-%d 00:00:00"]
HEADERS = [("date", "geo", "response", "spend"), ("Day", "DMA", "Revenue (EUR)", "Cost")]


def random_panel(rng):
    start, step = dt.date(2020, 1, 1) + dt.timedelta(rng.randrange(2000)), rng.choice([1, 7])
    geos = rng.sample(NAMES, rng.randint(2, 6))
    dates = [start + dt.timedelta(step * index) for index in range(rng.randint(4, 20))]
    return [
        [date, geo, rng.randint(-(10**5), 10**9) / 100, rng.randint(0, 10**6) / 100]
        for date in dates
        for geo in geos
        if geo == geos[0] or rng.random() < 0.9
    ]


def random_amounts(rng):
    decimal, group = rng.choice(
        [(".", ""), (".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]
    )
    money = rng.choice(["{}", "{}", "${}", "{} €"])
    negative = rng.choice(["-{}", "-{}", "({})"])

    def spell(value):
        digits = f"{abs(value):,.2f}".translate({ord(","): group, ord("."): decimal})
        return (negative if value < 0 else "{}").format(money.format(digits))

    return spell


def random_file(rng, body):
    spell, pattern = random_amounts(rng), rng.choice(DATES)
    shares = {"only": 1} if rng.random() < 0.7 else {"brand": 0.3, "generic": 0.7}
    lines = []
    for date, geo, *values in body:
        for campaign, share in shares.items():
            first = [round(value * 0.3, 2) for value in values]
            rest = [value - part for value, part in zip(values, first, strict=True)]
            parts = {1: values, 0.3: first, 0.7: rest}[share]
            lines.append([date.strftime(pattern), geo, *map(spell, parts), campaign])
    rng.shuffle(lines)
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), [""] * 5)
    if rng.random() < 0.3:
        lines.append(["Total", "", spell(1), spell(2), ""])
    header = [
        rng.choice([str, str.upper, " {} ".format])(n) for n in (*rng.choice(HEADERS), "Campaign")
    ]
    order = rng.sample(range(5), 5)
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows([["Sales, by geo"], [], ["Account", "123"]][: rng.randrange(4)])
    writer.writerows([line[index] for index in order] for line in [header, *lines])
    raw = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(raw) if rng.random() < 0.2 else raw


@pytest.mark.parametrize("first_seed", range(0, 100, 20))
def test_any_dialect_reads_back_equal(write, first_seed):
    for seed in range(first_seed, first_seed + 20):
        rng = random.Random(seed)
        body = random_panel(rng)
        assert_holds(read(write(random_file(rng, body), f"{seed}.csv")), body)


def damage(rng, raw):
    raw = bytearray(raw)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(raw) + 1) if rng.random() < 0.7 else rng.randrange(40)
        raw[at : at + rng.choice([0, 1, 9, 999])] = rng.choices(
            b'",;\n\r\0\xff9-.( e', k=rng.randrange(3)
        )
    return bytes(raw)


def test_a_damaged_file_is_read_or_refused(write):
    rng, read_anyway = random.Random(0), 0
    for _ in range(50):
        with contextlib.suppress(SupergeoError):
            read_anyway += bool(read(write(damage(rng, as_text().encode()))).geos)
    assert 0 < read_anyway < 50
