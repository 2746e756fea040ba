"""Results as people see them.

In: a design, assignment, plan or readout. Out: answers in words, HTML, Markdown and files.
"""

from supergeo_core.report import markdown
from supergeo_core.report.file_names import safe_name
from supergeo_core.report.files import write_design, write_file, write_pacing, write_readout
from supergeo_core.report.handoff.ads_editor import ADS_FOLDER, ads_editor_files, campaigns_by_cell
from supergeo_core.report.handoff.calibration import calibration_row, calibration_rows
from supergeo_core.report.handoff.exports import geo_lists, spend_by_day, to_csv
from supergeo_core.report.html import design_report, notebook_summary, readout_report
from supergeo_core.report.shown import record_shown, was_shown
from supergeo_core.report.text.answers import readout_answer
from supergeo_core.report.text.channels import channel_figures, channel_sentences
from supergeo_core.report.text.exposure import exposure_sentences, schedule_table
from supergeo_core.report.text.instructions import (
    alternatives,
    design_answer,
    prospects,
    share_table,
    strategy_outcome,
)
from supergeo_core.report.text.methods import Method

__all__ = [
    "ADS_FOLDER",
    "Method",
    "ads_editor_files",
    "alternatives",
    "calibration_row",
    "calibration_rows",
    "campaigns_by_cell",
    "channel_figures",
    "channel_sentences",
    "design_answer",
    "design_report",
    "exposure_sentences",
    "geo_lists",
    "markdown",
    "notebook_summary",
    "prospects",
    "readout_answer",
    "readout_report",
    "record_shown",
    "safe_name",
    "schedule_table",
    "share_table",
    "spend_by_day",
    "strategy_outcome",
    "to_csv",
    "was_shown",
    "write_design",
    "write_file",
    "write_pacing",
    "write_readout",
]
