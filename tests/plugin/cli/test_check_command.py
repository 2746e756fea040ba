import json

from click.testing import CliRunner

from supergeo_dagster.cli import main
from tests.core.reading.samples import as_text, frame, rows


def check(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)])


def test_a_clean_file(write):
    result = check(write(as_text()), "--strict")
    assert result.exit_code == 0
    assert "5 geos by 14 days, 2024-05-06 to 2024-05-19" in result.stdout
    assert "No problems found" in result.stdout


def test_warnings_fail_only_a_strict_check(write):
    path = write(as_text(rows()[:5] + rows()[10:]))
    assert "2024-05-07" in check(path).stdout
    assert (check(path).exit_code, check(path, "--strict").exit_code) == (0, 1)


def test_a_refusal_is_one_message_and_an_option_resolves_it(write):
    path = write("date,geo,sales\n01/02/2024,a,1\n")
    result = check(path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--date-order" in result.stderr
    panel = json.loads(check(path, "--date-order", "day_first", "--json").stdout)["panel"]
    assert (panel["start"], panel["measures"]["response"]["total"]) == ("2024-02-01", 1)


def test_filters(write):
    path = write(frame().assign(channel=["a=b", "c"] * 35).to_csv(index=False))
    assert "Kept 35 of 70 rows" in check(path, "--where", "channel=a=b").stdout
    assert check(path, "--where", "channel").exit_code == 2


def test_an_assignment_alone_and_against_the_data(write):
    arms = write("geo,pair,arm\nNA,1,1\nOslo,1,2\n", "arms.csv")
    assert "treatment, 1 geo: 'NA'" in check(arms, "--treatment-code", "1").stdout
    result = json.loads(check(write(as_text()), arms, "--treatment-code", "2", "--json").stdout)
    assert result["assignment"]["treatment"] == ["Oslo"]
    assert "assigned_geos_absent" in [finding["code"] for finding in result["findings"]]


def test_a_list_of_treated_geos_needs_a_header_to_be_told_from_broken_data(write):
    data = write(as_text())
    result = json.loads(check(data, write("geo\nNA\nOslo\n", "list.csv"), "--json").stdout)
    assert result["assignment"]["treatment"] == ["NA", "Oslo"]
    assert len(result["assignment"]["control"]) == 4
    assert "assigned_geos_absent" in [finding["code"] for finding in result["findings"]]
    assert check(data, write("NA\nOslo\n", "bare.csv")).exit_code == 2


def test_a_spend_file_alone_asks_for_its_other_half(write):
    result = check(write(frame().drop(columns="response").to_csv(index=False)))
    assert result.exit_code == 2
    assert "no response values" in result.stderr


def test_what_was_understood_is_shown(write):
    body = [
        [*row[:2], row[2] * share, name, 3]
        for name, share in {"a": 0.25, "b": 0.75, "All": 1}.items()
        for row in rows()
    ]
    path = write(as_text(body, ["Day", "DMA", "Sales", "Channel", "Clicks"]))
    shown = " ".join(check(path).stdout.split())
    assert "date 'Day' geo 'DMA' response 'Sales' spend none" in shown
    assert "summed over 'Channel' left out 'Clicks', totals" in shown
    assert "2024-05-06 00042 900.25" in shown
    facts = json.loads(check(path, "--json").stdout)["understood"]
    assert (facts["columns"]["response"], facts["summed_over"]) == (["Sales"], ["Channel"])
    assert facts["first_rows"][0] == {"date": "2024-05-06", "geo": "00042", "response": 900.25}
