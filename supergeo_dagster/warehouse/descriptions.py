"""What each table's columns mean, for the Dagster UI. A test holds this to the real schema."""

_DATE = ("date", "DATE", "The day, or the date of a weekly row")
_WEEK = ("week", "DATE", "The first day of the design's week")
_GEO = ("geo", "VARCHAR", "The geo's id")
_EXPERIMENT = ("experiment", "VARCHAR", "The experiment's name")
_MADE_AT = ("made_at", "TIMESTAMP", "When it was made, in UTC")

COLUMNS: dict[str, list[tuple[str, str, str]]] = {
    "geo_daily": [
        _DATE,
        _GEO,
        ("response", "DOUBLE", "NULL where none was reported"),
        ("spend", "DOUBLE", "NULL where none was reported"),
    ],
    "dropped_spend": [
        _DATE,
        ("geo", "VARCHAR", "A geo that drop_geos or geo_map leaves out of geo_daily"),
        ("spend", "DOUBLE", "There is no row where none was reported"),
    ],
    "pretest_window": [
        _WEEK,
        _GEO,
        ("response", "DOUBLE", "The total over the pretest"),
        ("baseline", "DOUBLE", "The forecast share of the test's response"),
    ],
    "candidate_pools": [
        _WEEK,
        ("strategy", "VARCHAR", "How the candidates were found"),
        ("candidates", "BIGINT", "Groups of geos that could form a pair"),
        ("seconds", "DOUBLE", "The time to build the pool"),
    ],
    "solved_designs": [
        _WEEK,
        ("strategy", "VARCHAR", "The pool that was solved"),
        ("status", "VARCHAR", "How the solve ended"),
        ("loss", "DOUBLE", "NULL if it failed"),
        ("candidates", "BIGINT", "Groups considered"),
        ("seconds", "DOUBLE", "The time to solve"),
        ("detail", "VARCHAR", "The solver's remarks, or the error"),
    ],
    "design_geos": [
        _WEEK,
        _GEO,
        ("pair", "INTEGER", "From 1, the largest pair first"),
        ("side", "INTEGER", "+1 or -1"),
    ],
    "design_backtests": [
        _WEEK,
        ("first_date", "DATE", "The first date scored"),
        ("last_date", "DATE", "The last date scored"),
        ("error", "DOUBLE", "Of the default analysis, as a share of one arm's response"),
        (
            "empirical_error",
            "DOUBLE",
            "The same with an unrestricted draw and the empirical estimator",
        ),
        ("pairs_error", "DOUBLE", "The same for optimal matched pairs"),
        _MADE_AT,
        ("inputs_key", "VARCHAR", "A fingerprint of the design and data"),
        ("backtest", "VARCHAR", "The whole result, as JSON"),
    ],
    "assignments": [
        _EXPERIMENT,
        _GEO,
        (
            "pair",
            "VARCHAR",
            "The pair's label; 0 for a geo that is not randomized, NULL without pairs",
        ),
        ("arm", "VARCHAR", "treatment or a cell's name, or control"),
        ("start_date", "DATE", "The geo's own first day, where an imported table gave one"),
    ],
    "planned_spend": [
        _EXPERIMENT,
        ("date", "DATE", "A day of the test"),
        ("geo", "VARCHAR", "A treated geo"),
        ("current_spend", "DOUBLE", "Its daily spend in the pretest"),
        ("spend_change", "DOUBLE", "Negative for a cut"),
        ("planned_spend", "DOUBLE", "The sum of the two"),
        ("cell", "VARCHAR", "treatment, or the geo's cell"),
    ],
    "readouts": [
        _EXPERIMENT,
        ("number", "INTEGER", "From 1; the highest is the current readout"),
        ("interim", "BOOLEAN", "True if the test's data was not yet complete"),
        ("first_date", "DATE", "The first date read"),
        ("last_date", "DATE", "The last date read, cooldown included"),
        ("estimator", "VARCHAR", "empirical, adjusted, trimmed, or synthetic, which is a model"),
        ("confidence", "DOUBLE", "The level of the intervals"),
        ("p_value", "DOUBLE", "Against no effect"),
        ("iroas", "DOUBLE", "NULL if the arms spent alike"),
        ("low", "DOUBLE", "The low end of the iROAS interval; may be infinite"),
        ("high", "DOUBLE", "Its high end"),
        ("incremental_response", "DOUBLE", "The response that treatment added"),
        ("incremental_response_low", "DOUBLE", "The low end of its interval"),
        ("incremental_response_high", "DOUBLE", "The high end"),
        ("lift", "DOUBLE", "As a share of the treated geos' untreated response"),
        ("lift_low", "DOUBLE", "The low end of its interval"),
        ("lift_high", "DOUBLE", "The high end"),
        _MADE_AT,
        ("inputs_key", "VARCHAR", "A fingerprint of the data and settings"),
        ("readout", "VARCHAR", "The whole result, as JSON"),
        ("cell", "VARCHAR", "The arm that these figures are for; readout_comparisons has others"),
        ("versus", "VARCHAR", "The arm that it is compared with"),
        ("decision", "VARCHAR", "Whether a running sequential test can stop"),
        ("withheld", "VARCHAR", "Why there is no verdict; NULL also if made before format 3"),
    ],
}
