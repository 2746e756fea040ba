"""Experiments that others ran and published, and the time that a readout takes."""

import time
from pathlib import Path

import supergeo_core as sg
from benchmarks.precision.protocol import print_table
from supergeo_core.forecast import shares


def run(data: Path) -> None:
    file = data / "ebay_paid_search_daily.csv"
    ebay = (
        sg.read_panel(file),
        sg.read_assignment(file, arm_column="search_stays_on", treatment_code=0),
    )
    matched = (
        sg.read_panel(
            data / "peers/matched_markets_salesandcost.csv", sg.ReadConfig(absent="zero")
        ),
        sg.read_assignment(data / "peers/matched_markets_geoassignment.csv", treatment_code=2),
    )
    cases = {
        "eBay": (ebay, "2012-05-22", "2012-07-22"),
        "eBay, the four weeks before": (ebay, "2012-04-24", "2012-05-21"),
        "eBay, the two weeks before": (ebay, "2012-05-08", "2012-05-21"),
        "Matched Markets": (matched, "2015-02-16", "2015-03-15"),
    }
    rows = []
    for name, ((panel, arms), start, end) in cases.items():
        readout = sg.analyze(panel, arms, sg.AnalysisConfig(test_start=start, test_end=end))
        warned = sorted({each.code for each in readout.findings if each.level == "warning"})
        rows.append([name, readout.headline, ", ".join(warned)])
    print_table(["test", "result", "warnings"], rows)


def run_speed() -> None:
    rows = []
    for days in (120, 392, 800):
        panel = sg.synthetic_panel(days=days, kind="messy")
        end, start, before = (panel.dates[row].item() for row in (-1, -28, -29))
        paired = sg.randomize(
            sg.find_design(panel, sg.DesignConfig(pretest_end=before, effort="quick")), 0
        )
        tested = sg.inject(panel, paired, start=start, end=end, iroas=2)
        config, seconds = sg.AnalysisConfig(test_start=start, test_end=end), []
        for arms in (paired, paired, sg.read_assignment(paired.to_frame()[["geo", "arm"]])):
            shares._models.cache_clear()
            began = time.process_time()
            sg.analyze(tested, arms, config)
            seconds.append(time.process_time() - began)
        rows.append(
            [str(days), *(f"{s:.2f} s" for s in seconds[1:]), f"{seconds[2] / seconds[1]:.1f}"]
        )
    print_table(["days of 210 geos", "paired", "synthetic", "ratio"], rows)
