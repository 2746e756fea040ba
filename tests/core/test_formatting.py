import pytest

from supergeo_core.formatting import amount, listing, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.380952, "2.38"),
        (-41_349, "-41,300"),
        (999_999, "1M"),
        (1_254_000_000, "1.25B"),
        (0.01234, "0.0123"),
        (-0.0, "0"),
        (float("-inf"), "-infinity"),
    ],
)
def test_amounts(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(("share", "text"), [(0.00421, "0.42%"), (0.0999, "10%"), (12.5, "1,250%")])
def test_percentages(share, text):
    assert percent(share) == text


def test_long_lists_say_how_many_more():
    assert listing("abcd", limit=2) == "a, b and 2 more"
