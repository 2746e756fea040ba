"""For floats that are computed along two paths, whose last digits depend on the BLAS kernel."""

import pytest
from pydantic import BaseModel


def nearly(expected):
    """Equal to `expected` up to rounding. A flat record matches another's `model_dump()`."""
    if isinstance(expected, BaseModel):
        expected = expected.model_dump()
    return pytest.approx(expected, rel=1e-9)
