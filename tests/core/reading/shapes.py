"""A random panel, exported in a random shape: splits, subtotals, pivots, extra ids and parts."""

import csv
import datetime as dt
import itertools
from collections import defaultdict
from dataclasses import dataclass, field

GEOS = ["North", "South East", "00042", "Malmö", "NA", "Portland, OR", "501", "West_2", "Lyon"]
SPLITS = {
    "channel": ["Search", "Social", "Video"],
    "Device": ["Mobile", "Desktop"],
    "tactic": ["push", "pull", "hold"],
}
TOTALS = ["Total", "(All)", "All of them", "Sum", "", "Blended", "ZZ", "Gesamt"]
GEO_TOTALS = ["Total", "National", "US", "Country Total", "Everywhere"]
MEASURES = [("revenue", "cost"), ("Sales", "Ad spend"), ("Conversions", "Spend (USD)")]


@dataclass
class Export:
    """Each row is a date, a geo, a value per label, and the response and spend in cents."""

    rows: list
    labels: list = field(default_factory=list)
    steps: list = field(default_factory=list)


def random_panel(rng):
    start, step = dt.date(2023, 1, 1) + dt.timedelta(rng.randrange(700)), rng.choice([1, 1, 7])
    geos, unit = rng.sample(GEOS, rng.randint(3, 7)), rng.choice([1, 100])
    return [
        [start + dt.timedelta(step * d), geo, *(rng.randint(300, 10**5) * unit for _ in "rs")]
        for d in range(rng.randint(5, 9))
        for geo in geos
    ]


def divide(rng, amount, pieces):
    cuts = sorted(rng.randint(0, amount) for _ in range(pieces - 1))
    return [high - low for low, high in itertools.pairwise([0, *cuts, amount])]


def split(rng, export, column, names):
    rows = []
    for *keys, response, spend in export.rows:
        own = names(rng)
        shares = (divide(rng, amount, len(own)) for amount in (response, spend))
        rows += [[*keys, *piece] for piece in zip(own, *shares, strict=True)]
    export.rows = rows
    export.labels.append(column)


def add_totals(export, position, name, among=None, blanked=()):
    sums = defaultdict(lambda: [0, 0])
    for *keys, response, spend in export.rows:
        if among is None or keys[position] in among:
            keys = [
                name if at == position else "" if at in blanked else k for at, k in enumerate(keys)
            ]
            sums[tuple(keys)][0] += response
            sums[tuple(keys)][1] += spend
    export.rows += [[*keys, *amounts] for keys, amounts in sums.items()]
    export.steps.append(f"total {name!r} of {among} at {position}")


def random_export(rng, panel):
    export = Export([list(row) for row in panel])
    for column in rng.sample(list(SPLITS), rng.choice([0, 1, 1, 2])):
        split(rng, export, column, lambda _, column=column: SPLITS[column])
    splits = list(enumerate(export.labels, start=2))
    if has_orders := rng.random() < 0.15:
        numbers = itertools.count(1000)
        column = rng.choice(["Order number", "transaction_id"])
        split(rng, export, column, lambda rng: [next(numbers) for _ in range(rng.randint(1, 3))])
    blanked = [len(export.labels) + 1] * has_orders
    for position, column in splits:
        if rng.random() < 0.4:
            among = SPLITS[column][:2] if rng.random() < 0.3 else None
            add_totals(
                export, position, rng.choice(TOTALS[1:] if among else TOTALS), among, blanked
            )
    if rng.random() < 0.3:
        geos = list(dict.fromkeys(row[1] for row in panel))
        among = geos[-2:] if rng.random() < 0.4 else None
        add_totals(export, 1, rng.choice(GEO_TOTALS[1:] if among else GEO_TOTALS), among, blanked)
    if rng.random() < 0.25:
        again = rng.choice([0, 0, 2, len(export.rows)])
        column = rng.choice(["_row_id", "ref", "entry_id", "id", "synced_at"])
        rows = export.rows + export.rows[:again]
        export.rows = [[*row[:-2], f"k{at}", *row[-2:]] for at, row in enumerate(rows)]
        export.labels.append(column)
        export.steps.append(f"{column} with {again} again")
    if rng.random() < 0.5:
        rng.shuffle(export.rows)
    return export


def money(cents):
    return str(cents // 100) if cents % 100 == 0 else f"{cents / 100:.2f}"


def long(rng, rows, labels, names):
    header = ["date", "geo", *labels]
    return [[*header, *names]], [[*row[:-2], *map(money, row[-2:])] for row in rows]


def stacked(rng, rows, labels, names):
    columns = rng.choice([("metric", "value"), ("Account", "Amount"), ("name", "Measure Values")])
    body = [
        [*row[:-2], name, money(amount)]
        for row in rows
        for name, amount in zip(names, row[-2:], strict=True)
    ]
    return [["date", "geo", *labels, *columns]], body


def pivoted(rng, rows, labels, names):
    """Geos or dates across, with the measures in two header rows, in the names, or in a column."""
    across = rng.choice([0, 1, 1])
    style = rng.choice(["rows", "above", "below"] + ["{0}_{1}", "{1} - {0}"] * across)
    heads = list(dict.fromkeys(row[across] for row in rows))
    cells = defaultdict(dict)
    for row in rows:
        for name, amount in zip(names, row[-2:], strict=True):
            cells[row[1 - across], *row[2:-2]][row[across], name] = money(amount)
    keys = ["date" if across else "geo", *labels]
    if style == "rows":
        body = [
            [*key, name, *(own.get((head, name), "") for head in heads)]
            for key, own in cells.items()
            for name in names
        ]
        return [[*keys, "measure", *heads]], body
    pairs = [(head, name) for head in heads for name in names]
    if style == "above":
        pairs = [(head, name) for name in names for head in heads]
    body = [[*key, *(own.get(pair, "") for pair in pairs)] for key, own in cells.items()]
    if "{" in style:
        return [[*keys, *(style.format(*pair) for pair in pairs)]], body
    upper, lower = zip(*(pair[::-1] if style == "above" else pair for pair in pairs), strict=True)
    if rng.random() < 0.5:
        upper = ["" if at and text == upper[at - 1] else text for at, text in enumerate(upper)]
    return [[*[""] * len(keys), *upper], [*keys, *lower]], body


def write_export(rng, export, folder):
    layout = rng.choice([long, long, stacked, pivoted])
    head, body = layout(rng, export.rows, export.labels, rng.choice(MEASURES))
    files = {"export.csv": body}
    if (choice := rng.random()) < 0.4:
        name = rng.choice(["part-0000{}-c000.csv", "x-00000000000{}.csv", "data_0_{}_0.csv"])
        files = {name.format(number): [] for number in range(rng.randint(2, 4))}
        for row in body:
            rng.choice(list(files.values())).append(row)
        files[name.format(9)] = []
    elif choice < 0.55 and layout is not pivoted:
        at = rng.choice([0, 2] if export.labels[:1] == ["channel"] else [0])
        files, key = defaultdict(list), head[0].pop(at)
        for row in body:
            files[f"{key}={row.pop(at)}/part-0.csv"].append(row)
    for name, rows in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows([*head, *rows])
    export.steps += [layout.__name__, head, list(files)[:2]]
