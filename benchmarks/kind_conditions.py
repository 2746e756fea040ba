"""Counts the conditions on the kind of experiment, outside `experiment/` and `assignment/`.

    python benchmarks/kind_conditions.py [CHECKOUT] [--list]

A condition is an expression whose truth is used: the test of an `if`, `while`, conditional
expression or comprehension, an operand of `and`, `or` or `not`, a comparison, or the factor in
`text * flag`. Conditions within another count once. One is on the kind of experiment if it reads
a name below, which are those of every release, so that a renamed flag still counts.
"""

import argparse
import ast
from collections.abc import Iterator
from pathlib import Path

KINDS = {
    "schedule": "swap swap_date crossover is_crossover second_side starts swaps swapping "
    "Crossover Staggered Parallel",
    "randomization": "splits paired is_paired is_randomized is_drawn modelled is_modelled "
    "synthetic model scaled PairedRandomization ListRandomization NoRandomization "
    "PAIR GEO ModelBased is_rerandomized",
    "cells": "cells comparisons named_arms SeveralCells",
    "looks": "sequential SequentialLooks SingleLook",
    "change in spend": "test_type heavy_up go_dark holdback is_cut HeavyUp GoDark Holdback",
}
KIND_OF = {name: kind for kind, names in KINDS.items() for name in names.split()}
# `pair` and `cells` are also the names of a loop's pair and of an array's entries.
ONLY_AS_ATTRIBUTE = {"cells", "starts", "model", "synthetic"}
# These packages use the same words for other things, such as a spreadsheet's cells.
SKIPPED = ("experiment", "assignment", "reading", "solver", "studies", "evaluate.py")


def conditions(node: ast.AST) -> Iterator[ast.expr]:
    """The outermost conditions in a syntax tree."""
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if not isinstance(child, ast.AST):
                continue
            if field in ("test", "ifs", "subject") or is_condition(child) or is_flag(node, child):
                yield child
            else:
                yield from conditions(child)


def is_condition(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) in ("bool", "isinstance")
    return isinstance(node, ast.BoolOp | ast.Compare) or isinstance(
        getattr(node, "op", None), ast.Not
    )


def is_flag(parent: ast.AST, node: ast.AST) -> bool:
    texts = ast.Constant | ast.JoinedStr | ast.List
    return (
        isinstance(parent, ast.BinOp)
        and isinstance(parent.op, ast.Mult)
        and isinstance(parent.left, texts)
        and not isinstance(getattr(parent.left, "value", ""), int | float)
        and node is parent.right
    )


def kind_of(condition: ast.expr) -> str | None:
    for node in ast.walk(condition):
        if isinstance(node, ast.Attribute):
            if node.attr == "pair" and "assignment" in ast.unparse(node.value):
                return "randomization"
            if node.attr == "names" and ast.unparse(node.value) in ("self", "cells"):
                return "cells"
            name = node.attr
        elif isinstance(node, ast.Name):
            name = None if node.id in ONLY_AS_ATTRIBUTE else node.id
        else:
            name = getattr(node, "value", None) if isinstance(node, ast.Constant) else None
        if name in KIND_OF:
            return KIND_OF[name]
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", nargs="?", type=Path, default=Path(__file__).parents[1])
    parser.add_argument("--list", action="store_true", help="Print every condition.")
    options = parser.parse_args()
    found, lines = [], 0
    for path in sorted(options.checkout.glob("supergeo_*/**/*.py")):
        name, text = path.relative_to(options.checkout), path.read_text(encoding="utf-8")
        lines += text.count("\n")
        if not set(SKIPPED) & set(name.parts):
            each = ((c, kind_of(c)) for c in conditions(ast.parse(text)))
            found += [(name, c, kind) for c, kind in each if kind]
    for name, condition, _ in found if options.list else ():
        print(f"{name}:{condition.lineno}: {ast.unparse(condition)[:110]}")
    for kind in KINDS:
        print(f"{kind}: {sum(each == kind for *_, each in found)}")
    files = len({name for name, *_ in found})
    print(f"{len(found)} conditions in {files} files; {lines:,} lines of source")


if __name__ == "__main__":
    main()
