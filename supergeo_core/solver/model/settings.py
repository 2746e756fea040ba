"""The settings that decide which designs are allowed and how hard to search."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from supergeo_core.settings import Seed, Settings, setting

PairSize = Annotated[int, Field(ge=2, le=8)]
Effort = Literal["quick", "standard", "thorough"]
Kind = Literal["local_search", "column_generation", "exhaustive", "partition", "per_geo"]

_OPTIONS = {"partition": {"partitions"}, "per_geo": {"partitions", "alpha", "beta"}}


class StrategyConfig(Settings):
    """One way to find candidate pairs. Options left out are chosen to fit the effort.

    `per_geo` with `partitions` combines the paper's two heuristics.
    """

    kind: Kind
    partitions: int | None = Field(default=None, ge=1)
    alpha: float | None = Field(default=None, gt=0, le=1)
    beta: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        for option in ("partitions", "alpha", "beta"):
            if getattr(self, option) is not None and option not in _OPTIONS.get(self.kind, ()):
                raise ValueError(f"the {self.kind} strategy has no {option}; remove it.")
        return self


def _strategy(value: Any) -> Any:
    return {"kind": value} if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


def _sets(value: Any) -> Any:
    if isinstance(value, list | tuple) and any(isinstance(item, str | int) for item in value):
        raise ValueError("give a list of sets of geos, such as [[a, b], [c, d, e]].")
    return value


class SolverConfig(Settings):
    min_size: PairSize = setting(
        "The fewest geos in a pair.", "Both sides count together, from 2 to 8.", default=2
    )
    max_size: PairSize | Literal["auto"] = setting(
        "The most geos in a pair.",
        "Both sides count together, from 2 to 8. `auto` tries 2, 3, 4, 6 and 8 on up to three "
        "held-out windows, and takes the smallest size within one standard error of the best that"
        " leaves six pairs.",
        default=4,
    )
    min_pairs: int = setting(
        "The fewest pairs. auto keeps enough for an interval.",
        "That is six pairs, or five if the geos allow no more. With `objective: total`, which is "
        "the paper's method unchanged, it is one.",
        default=1,
        ge=1,
    )
    effort: Effort = setting(
        "How hard to search.",
        "Effort is counted in steps and never in seconds, so the same data, settings and seed "
        "give the same design on any number of cores.",
        default="standard",
    )
    seed: Seed = setting("Seeds the search.", default=0)
    time_limit: float | None = setting(
        "Seconds that a solve may take. With it, a design can differ between runs.",
        "The best design so far is then returned, with a warning. Matching and compilation are "
        "not interrupted. `find_design` shares the limit among its strategies, and in a project "
        "each has all of it.",
        default=None,
        gt=0,
    )
    strategies: Annotated[
        tuple[Annotated[StrategyConfig, BeforeValidator(_strategy)], ...], BeforeValidator(_listed)
    ] = setting(
        "The ways to find candidate pairs. Left empty, they suit the effort.",
        "Each is `local_search`, `column_generation`, `exhaustive`, `partition` or `per_geo`, or "
        "a mapping such as `{kind: per_geo, alpha: 0.001, beta: 20, partitions: 2}`. A kind that "
        "is listed twice runs twice, with other random draws.",
        default=(),
    )
    same_arm: Annotated[tuple[tuple[str, ...], ...], BeforeValidator(_sets)] = setting(
        "Geos that must share an arm.",
        "Give a list of sets, such as `[[a, b], [c, d, e]]` for stores that share an ad account. "
        "Sets that overlap are merged, and each counts as one geo towards the pair's size.",
        default=(),
    )
    regions: dict[str, str] = setting(
        "Each geo's region, or the path of such a table. Pairs stay within a region.",
        "The table has the columns `geo` and `region`.",
        default={},
    )
    max_pair_share: float | None = setting(
        "The largest share of all response that one pair may hold.",
        "In a region of over 120 geos only a heuristic tries to meet it, so a refusal does not "
        "prove that no design can.",
        default=None,
        gt=0,
        le=1,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_size != "auto" and self.min_size > self.max_size:
            raise ValueError(
                f"min_size ({self.min_size}) exceeds max_size ({self.max_size}); "
                "lower the first or raise the second."
            )
        for geos in self.same_arm:
            if len(set(geos)) < 2:
                raise ValueError(
                    f"each same_arm set needs two or more geos, and {list(geos)} has fewer."
                )
        return self
