"""The words that a reader of a report may not know."""

_SHARED = (
    ("Response", "What the test measures, such as revenue or orders, in the data's own units."),
    (
        "iROAS",
        "Incremental return on ad spend: the response caused by one more unit of spend, in the "
        "data's own currency.",
    ),
    ("Lift", "The change in the treatment geos' response, as a share of their untreated response."),
)
DESIGN = (
    *_SHARED,
    ("Arm", "All the treatment geos, or all the control geos."),
    ("Pretest", "The last weeks of history before the design was made."),
    ("Power", "How often a test finds an effect of the stated size, when there is one."),
    ("MDE", "Minimum detectable effect: the smallest that the test finds with that power."),
)
READOUT = (
    *_SHARED,
    (
        "Break-even",
        "The iROAS at which spend pays for itself. A break-even of 1 counts all response as "
        "profit: if response is revenue at a 40% margin, set margin to 0.4, and it is 2.5.",
    ),
    (
        "Interval",
        "The values that are compatible with the data. The confidence level is how often "
        "intervals made this way hold the truth.",
    ),
    ("Half-life", "The days in which the effect of one day's spend falls by half."),
    ("p-value", "How often chance alone would put the arms at least this far apart."),
)


def seed(value: int | None) -> str:
    return "None: the assignment was made elsewhere." if value is None else str(value)
