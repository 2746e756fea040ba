"""What the pooled tests say of each channel, in words and charts."""

from dataclasses import dataclass

from supergeo_core.formatting import amount, count, level
from supergeo_core.programme import ChannelReturn, Crossing, Pooled
from supergeo_core.report.text.intervals import ends

_VERDICTS = {
    "above_break_even": "It pays back.",
    "below_break_even": "It does not pay back.",
    "inconclusive": "That does not settle whether it pays back.",
    None: "",
}


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    svg: str


def channel_sentences(pooled: Pooled, channel: str) -> list[str]:
    texts = [_estimate(each, pooled.confidence) for each in pooled.channels[channel]]
    return [*texts, *([_crossing(pooled.curves[channel])] if channel in pooled.curves else [])]


def channel_figures(pooled: Pooled, channel: str) -> list[Figure]:
    from supergeo_core.report.charts.canvas import to_svg
    from supergeo_core.report.charts.channels import channel_charts

    return [Figure(e.title, e.caption, to_svg(e)) for e in channel_charts(pooled, channel)]


def _estimate(found: ChannelReturn, confidence: float) -> str:
    subject = "The spend that was cut" if found.change == "a cut" else found.change.capitalize()
    return (
        f"{subject} returns about {amount(found.iroas.estimate)} for every 1, by "
        f"{count(len(found.tests), 'test')}. Allowing for returns that change from test to test, "
        f"the {level(confidence)} interval is {ends(found.iroas)}. "
        f"{_VERDICTS[found.verdict]}"
    ).strip()


def _crossing(curve: Crossing) -> str:
    tested = f"{amount(curve.tested[0])} to {amount(curve.tested[1])} a week"
    if curve.break_even is None:
        return f"The tests cover spend from {tested}."
    if curve.at is not None:
        text = f"On a straight line, the return falls to break-even at {amount(curve.at)} a week."
    elif min(curve.returns) > curve.break_even:
        text = f"The return stays above break-even over the spend tested, {tested}."
    elif max(curve.returns) < curve.break_even:
        text = f"The return stays below break-even over the spend tested, {tested}."
    else:
        return f"From {tested}, the return seems to rise with spend, so the tests show no limit."
    if curve.unsure:
        least, most = map(amount, curve.unsure)
        text += f" The tests cannot tell it from break-even between {least} and {most}."
    return text
