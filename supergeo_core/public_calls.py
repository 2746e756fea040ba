"""For scripts and notebooks: arguments are checked, and a result's warnings are hard to miss."""

import functools
import inspect
import warnings
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, get_args

from supergeo_core.errors import ConfigError, SupergeoWarning
from supergeo_core.panel import Panel

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_MADE_BY = {
    "Panel": "read_panel(a path or a DataFrame)",
    "Design": "find_design(panel)",
    "Assignment": "randomize(design) or read_assignment(a path or a DataFrame)",
    "Plan": "plan(panel, assignment)",
    "Experiment": "read_experiment(a path) or plan.experiment(assignment)",
    "Readout": "analyze(panel, assignment, config)",
}


def public(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The CLI and the assets show findings their own way, so only the exported names get this."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            _check(function.__name__, signature.parameters[name], value)
        result = function(*args, **kwargs)
        # A panel that is passed on, as by `inject`, has had its say.
        told = [getattr(value, "findings", ()) for value in (*args, *kwargs.values())]
        passed_on = told if isinstance(result, Panel) else []
        findings = getattr(result, "findings", ())
        for finding in findings:
            if finding.level == "warning" and not any(finding in each for each in passed_on):
                warnings.warn(finding.message, SupergeoWarning, stacklevel=2)
        return result

    # Pickle finds a function by its module and name.
    wrapper.__module__ = "supergeo_core"
    return wrapper


def _check(function: str, parameter: inspect.Parameter, value: Any) -> None:
    """Only parameters that take nothing but this package's own classes are checked."""
    hint = parameter.annotation
    allowed = get_args(hint) if isinstance(hint, UnionType) else (hint,)
    wanted = [kind for kind in allowed if kind is not NoneType]
    if not all(getattr(kind, "__module__", "").startswith("supergeo_core.") for kind in wanted):
        return
    if not isinstance(value, allowed):
        names = [kind.__name__ for kind in wanted]
        ways = " or ".join(_MADE_BY.get(name, f"{name}(setting=value)") for name in names)
        raise ConfigError(
            f"{function}: {parameter.name} should be of type {' or '.join(names)}, not "
            f"{type(value).__name__}. Make one with {ways}."
        )
