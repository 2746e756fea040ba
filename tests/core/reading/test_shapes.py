"""An export of any shape gives the clean panel or a refusal, never another panel."""

import random

import pytest

from supergeo_core.errors import DataError
from supergeo_core.reading import ReadConfig, read_explained, read_panel
from tests.core.reading.samples import assert_holds
from tests.core.reading.shapes import random_export, random_panel, write_export

pytestmark = pytest.mark.slow


def is_read(seed, folder):
    rng = random.Random(seed)
    panel = random_panel(rng)
    export = random_export(rng, panel)
    write_export(rng, export, folder)
    try:
        reading = read_explained(folder)
    except DataError:
        return False
    clean = [[*row[:2], row[2] / 100, row[3] / 100] for row in panel]
    try:
        assert_holds(reading.panel, clean)
        assert_holds(read_panel(folder, reading.pinned(ReadConfig())), clean)
    except (AssertionError, DataError) as error:
        error.add_note(f"Seed {seed}: {export.labels}, {export.steps}")
        raise
    return True


@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_any_shape_gives_the_clean_panel_or_a_refusal(tmp_path, first_seed):
    read = [is_read(seed, tmp_path / str(seed)) for seed in range(first_seed, first_seed + 40)]
    # Refusing everything would pass too.
    assert sum(read) >= 32
