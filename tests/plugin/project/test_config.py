import datetime as dt

import pytest

from supergeo_core.errors import ConfigError
from supergeo_dagster.project.calendar import Calendar, spans
from supergeo_dagster.project.folder import Project

DATA = "data: {start: 2024-01-01}\n"
TEST = "test_start: 2024-03-04, test_end: 2024-03-31"
MONDAY = dt.date(2024, 3, 4)


def load(tmp_path, text):
    (tmp_path / "supergeo.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Project.load(tmp_path)


def test_scalars_that_yaml_would_convert_stay_text(tmp_path):
    project = load(
        tmp_path,
        DATA + "design: {exclude_geos: [00501, NO, 1e3, null, 1.10, 12:30], max_size: 3}\n"
        f"experiments: {{2024: {{{TEST}, replay: no}}}}",
    )
    config = project.design_config(MONDAY, {})
    assert config.exclude_geos == ("00501", "NO", "1e3", "null", "1.10", "12:30")
    assert (config.max_size, config.pretest_end) == (3, dt.date(2024, 3, 10))
    assert project.config.experiments["2024"].replay is False


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_way_of_saving_gives_the_same_settings(tmp_path, encoding, newline):
    text = "data:\n  files: [data\\ventes.csv]\n  start: 2024-01-01\ndesign:\n  exclude_geos:\n"
    text += "    - Orléans  # fermé\nexperiments:\n"
    project = load(tmp_path, text.replace("\n", newline).encode(encoding))
    assert project.config.design == {"exclude_geos": ["Orléans"]}
    assert project.resolve(project.config.data.files[0]) == tmp_path / "data" / "ventes.csv"


def test_experiments_can_share_settings_through_an_anchor(tmp_path):
    text = f"experiments:\n  a: &base {{{TEST}, budget: 5}}\n  b: {{<<: *base, budget: 7}}"
    experiments = load(tmp_path, DATA + text).config.experiments
    assert (experiments["b"].test_start, experiments["b"].budget) == (MONDAY, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "data: .*required"),
        ("- a", "should hold sections"),
        ("data:\n\tstart: 2024-01-01", "line 2: .*Indent with spaces"),
        (DATA + "design: {}\ndesign: {}", "line 3: 'design'.*line 2"),
        (DATA + "desing: {}", "desing.*design"),
        (DATA + "design: {max_sise: 3}", "design.max_sise: .*max_size"),
        (DATA + "design: {min_size: 5}", r"min_size \(5\) exceeds max_size \(4\)"),
        (DATA + "design: {pretest_end: 2024-02-01}", "design_week"),
        (DATA + "schedule: {timezone: Mars}", "'Mars'.*time zone"),
        (DATA + "schedule: {ingest: morning}", "cron"),
        ("data: {start: 2024-01-01, end: 2023-01-01}", "before start"),
        (DATA + "experiments: {a: {test_start: 2024-03-04}}", "experiments.a.test_end"),
        (DATA + f"experiments: {{{TEST}}}", "under a name"),
        (DATA + "experiments:\n  a:\n", "experiments.a.test_start"),
        (DATA + f"experiments: {{a...b: {{{TEST}}}}}", "'a...b' cannot name"),
        (DATA + f"experiments: {{a: {{{TEST}, design: {{min_size: 5}}}}}}", "experiments.a.design"),
        (DATA + f"experiments: {{a: {{{TEST}, assignment: x.csv, seed: 1}}}}", "imported"),
    ],
)
def test_mistakes_name_the_file_and_the_setting(tmp_path, text, message):
    with pytest.raises(ConfigError, match=f"supergeo.yaml: .*(?s:.*){message}"):
        load(tmp_path, text)


def test_tables_are_found_from_the_project(tmp_path):
    (tmp_path / "regions.csv").write_text("geo,region\n00501,east\nNA,west\n")
    (tmp_path / "people.csv").write_text("geo,people\n00501,5\nNA,7\n")
    design = (
        "design: {regions: regions.csv, covariates: people.csv, covariate_weights: {people: 2}}"
    )
    config = load(tmp_path, DATA + design).design_config(MONDAY, {})
    assert config.regions == {"00501": "east", "NA": "west"}
    assert config.covariates == {"people": {"00501": 5, "NA": 7}}


def test_a_folder_without_settings_says_how_to_make_them(tmp_path):
    with pytest.raises(ConfigError, match="supergeo init"):
        Project.load(tmp_path)


def test_a_nearly_right_file_name_is_pointed_out(tmp_path):
    (tmp_path / "supergeo.yaml.txt").write_text(DATA)
    with pytest.raises(ConfigError, match=r"has supergeo\.yaml\.txt\. Rename"):
        Project.load(tmp_path)


def test_no_break_spaces_are_spaces(tmp_path):
    assert load(tmp_path, "data:\n\xa0\xa0start:\xa02024-03-04").calendar.start == MONDAY


def test_weeks_start_on_the_chosen_day():
    sundays = Calendar(dt.date(2024, 1, 1), dt.date(2024, 3, 6), "UTC", 6, 28)
    assert sundays.week_of(MONDAY) == dt.date(2024, 3, 3)
    assert sundays.week_before(MONDAY) == sundays.last_week == dt.date(2024, 2, 25)
    # The week before would end on 27 January, a day short of a pretest.
    assert sundays.first_week == dt.date(2024, 1, 28)


def test_the_date_follows_the_time_zone():
    auckland = Calendar(MONDAY, None, "Pacific/Auckland", 0, 28)
    assert auckland.date_of(dt.datetime(2024, 3, 3, 12, tzinfo=dt.UTC)) == MONDAY


def test_spans():
    days = [dt.date(2024, 1, day) for day in (5, 1, 2, 3)]
    assert spans(days) == ["2024-01-01 to 2024-01-03", "2024-01-05"]
