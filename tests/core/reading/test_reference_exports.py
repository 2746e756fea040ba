"""The export cases in ../shared, each with the result that their README gives."""

import numpy as np
import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading import read_records
from tests.core.reading.samples import read, said

WITH_SPEND = """
    dated_total_row.csv measures_under_account.csv measures_under_name.csv measure_names.csv
    parts_one_empty partitioned_csv folder_with_txt delta_table load_time_first.csv
    geo_and_measure_columns.csv two_header_rows.csv two_header_rows.xlsx wide_by_folder
"""
# The last two have columns that may be spend, and are not read unasked.
WITHOUT_SPEND = """
    subtotal_all_channels.csv subtotal_devices.csv grand_total.csv parts_parquet
    cost_per_click.csv spend_by_channel.csv
"""
REFUSED = {
    "monthly.csv": "daily nor weekly",
    "rows_of_28_days.csv": "daily nor weekly",
    "same_city_two_states.csv": "'OR', 'ME'.*geo_within",
    "synced_twice.csv": "_fivetran_id.*duplicates",
    "national.csv": "has no geos",
    "two_currencies": "USD.*JPY.*units",
    "currency_column.csv": "'JPY', 'USD'.*units",
    "two_measures": "'revenue'.*'orders'.*response_column",
    "last_year_column.csv": "Set response_column",
    "error_cell.xls": "row 6, column 'revenue': '#REF!'",
    "distant_cell.ods": "limit of 50,000,000 cells",
}


@pytest.fixture
def exports(shared):
    return shared / "intake/exports"


@pytest.mark.parametrize(
    ("name", "spend"),
    [
        *((name, 258) for name in WITH_SPEND.split()),
        *((name, None) for name in WITHOUT_SPEND.split()),
    ],
)
def test_clean(exports, name, spend):
    panel = read(exports / name)
    assert (panel.geos, str(panel.start)) == (("North", "South", "West"), "2025-03-03")
    assert panel.response.tolist() == np.add.outer([100, 200, 300], range(4)).tolist()
    assert (None if panel.spend is None else panel.spend.sum()) == spend


@pytest.mark.parametrize("name", REFUSED)
def test_refused(exports, name):
    with pytest.raises(DataError, match=REFUSED[name]):
        read(exports / name)


@pytest.mark.parametrize("name", ["commencing", "ending", "kw", "range"])
def test_weeks(exports, name):
    panel = read(exports / f"week_{name}.csv")
    assert (str(panel.start), len(panel.dates), panel.response.sum()) == ("2025-03-03", 4, 2418)
    assert panel.week_date == ("end" if name == "ending" else "start")


def test_other_totals(exports):
    for name, total in (
        ("subtotal_columns.csv", 180),
        ("parts_gzip", 1176),
        ("order_numbers.csv", 1764),
    ):
        assert read(exports / name).response.sum() == total
    assert read_records(exports / "wide_spend_title.csv").values["spend"].sum() == 258
    path = exports / "spend_by_channel.csv"
    assert "'search_spend', 'social_spend'" in said(read(path), "spend_not_read")
    assert read(path, sum_spend=["search_spend", "social_spend"]).spend.sum() == 318
