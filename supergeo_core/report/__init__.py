"""Results as people see them.

In: a design, assignment, plan or readout. Out: answers in words, HTML, Markdown and files.
"""

from supergeo_core.report import markdown
from supergeo_core.report.answers import design_answer, readout_answer
from supergeo_core.report.calibration import calibration_row
from supergeo_core.report.files import safe_name, write_design, write_file, write_readout
from supergeo_core.report.html import readout_report

__all__ = [
    "calibration_row",
    "design_answer",
    "markdown",
    "readout_answer",
    "readout_report",
    "safe_name",
    "write_design",
    "write_file",
    "write_readout",
]
