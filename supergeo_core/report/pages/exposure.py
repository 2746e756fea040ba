"""How far a result rests on when and where the effect lands."""

from collections.abc import Iterator

from supergeo_core.readout import Readout
from supergeo_core.report.charts import sensitivity
from supergeo_core.report.pages.layout import Section
from supergeo_core.report.text import exposure as exposure_text


def sections(readout: Readout) -> Iterator[Section]:
    texts, charts = [exposure_text.cooldown_sentence(readout)], []
    if len(readout.by_half_life) > 1:
        first = exposure_text.half_life_sentence(readout)
        texts = [first, exposure_text.observed_and_projected(readout), *texts]
        charts.append(sensitivity.by_half_life(readout))
    if text := " ".join(filter(None, texts)):
        yield Section("If the effect lasts", text, charts)
    if len(readout.by_leak) > 1:
        texts = [exposure_text.leak_sentence(readout), exposure_text.leak_between_arms(readout)]
        charts = [sensitivity.by_leak(readout)]
        yield Section("If the effect travels", " ".join(filter(None, texts)), charts)
