"""Every public name is documented, and each function's example gives what it shows."""

import doctest
import inspect
import re

import pytest

import supergeo_core
import supergeo_dagster

PUBLIC = {
    name: getattr(package, name)
    for package in (supergeo_core, supergeo_dagster)
    for name in package.__all__
}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]


def entries(documented, section):
    found = re.search(rf"^{section}:\n((?: {{4}}.*\n?)+)", inspect.getdoc(documented), re.MULTILINE)
    names = re.findall(r"^ {4}(\w[\w, ]*):", found[1] if found else "", re.MULTILINE)
    return [name for each in names for name in each.split(", ")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_its_result(name):
    function = PUBLIC[name]
    assert sorted(entries(function, "Args")) == sorted(inspect.signature(function).parameters)
    assert "\nReturns:\n" in inspect.getdoc(function)


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - FUNCTIONS))
def test_a_class_describes_only_what_it_has(name):
    kind = PUBLIC[name]
    fields = getattr(kind, "model_fields", None) or getattr(kind, "__dataclass_fields__", {})
    assert kind.__doc__
    assert set(entries(kind, "Attributes")) <= set(fields)
    if name.endswith("Config"):
        assert [each for each, field in fields.items() if not field.description] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name, write, tmp_path, monkeypatch):
    write("data: {start: 2024-01-01}", "my-project/supergeo.yaml")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
