"""A record, beside an experiment's file, of each result that `analyze` has shown for it.

An amendment made after one weakens the interval, and `amend` could not know of it otherwise.
"""

import contextlib
import datetime as dt
import hashlib
from pathlib import Path

from supergeo_core.assignment import Assignment
from supergeo_core.readout import Readout
from supergeo_core.results import Finding

_NAME = "results_shown.csv"


def record_shown(folder: Path, arms: Assignment, readout: Readout) -> list[Finding]:
    line = f"{_fingerprint(arms)},{dt.date.today()},{readout.end}\n"
    try:
        with (folder / _NAME).open("a", encoding="utf-8") as stream:
            stream.write(line if stream.tell() else f"arms,shown_on,data_through\n{line}")
    except OSError as error:
        message = (
            f"Cannot note in {folder / _NAME} that a result was shown: {error.strerror}. If you "
            "amend this test, pass --after-result."
        )
        return [Finding(code="result_not_recorded", level="note", message=message)]
    return []


def was_shown(folder: Path, arms: Assignment) -> bool:
    """By that record, or by a readout in the same folder."""
    with contextlib.suppress(OSError):
        if _fingerprint(arms).encode() in (folder / _NAME).read_bytes():
            return True
    return (folder / "readout.json").exists()


def _fingerprint(arms: Assignment) -> str:
    """A folder may be used again for other arms."""
    treated = sorted(geo for geo, is_in in zip(arms.geos, arms.treated, strict=True) if is_in)
    return hashlib.sha256(ascii(treated).encode()).hexdigest()[:16]
