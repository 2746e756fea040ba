"""Where compiled code is kept."""

import pytest

from supergeo_core.solver.kernels import jit


@pytest.fixture
def parents(monkeypatch):
    """The folders that the cache may use, for a test to fill in."""
    folders = []
    monkeypatch.setattr(jit, "_cache_parents", lambda: iter(folders))
    jit._cache_folder.cache_clear()
    yield folders
    jit._cache_folder.cache_clear()


def double(number):
    return 2 * number


def test_a_folder_that_cannot_be_written_is_passed_over(parents, tmp_path):
    (tmp_path / "file").touch()
    parents += [tmp_path / "file", tmp_path / "free"]
    assert jit.kernel(double)(4) == 8
    assert list((tmp_path / "free").rglob("*.nbc"))


def test_kernels_run_with_nowhere_to_write(parents):
    assert jit.kernel(double)(4) == 8


def test_editing_a_helper_leaves_the_old_cache_behind(parents, tmp_path, monkeypatch):
    parents.append(tmp_path)
    monkeypatch.setattr(jit, "_HERE", tmp_path)
    before = jit._cache_folder()
    (tmp_path / "helper.py").write_text("changed = True")
    jit._cache_folder.cache_clear()
    assert jit._cache_folder() != before
