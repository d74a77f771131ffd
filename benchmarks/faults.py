"""Plant one fault at a time in the code behind a score, and list those that no test notices.

A fault is a small change, such as `test` for `train`, a comparison turned round, or a call left out. Each is
swapped into the loaded function of a forked process, which then runs the tests that reach it. Those of
its own module come first, and then the quickest. No file is changed. It needs Linux or macOS.

    python benchmarks/faults.py [MODULE ...] [--seconds 20]
"""

import argparse
import ast
import gc
import os
import signal
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from importlib import import_module
from itertools import accumulate
from pathlib import Path
from types import CodeType, FrameType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

MODULES = (
    "cache.keys data.protocols decoding.decoder decoding.method features.alignment features.encoding "
    "features.pipeline evaluation.audit evaluation.chance evaluation.controls evaluation.experiment "
    "evaluation.fitting evaluation.fold_outcomes evaluation.leaks evaluation.metrics evaluation.paired "
    "evaluation.scoring evaluation.starts"
)
TESTS = "cache data/test_protocols.py decoding evaluation features"

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mod,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
}
NAMES = {
    "train": "test",
    "validation": "test",
    "test": "train",
    "min": "max",
    "max": "min",
    "argmax": "argmin",
    "any": "all",
    "all": "any",
    "mean": "max",
    "online": "offline",
    "offline": "online",
    "low": "high",
    "high": "low",
}
CALLS_WITH_A_KEY = ("fingerprint", "own_code", "groupby")


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """What to put in the place of `node`."""
    copy = deepcopy(node) if isinstance(node, ast.expr) else None
    match node, copy:
        case ast.Expr(ast.Call()) | ast.AugAssign(), _:
            yield ast.Pass()
        case _, ast.BinOp() | ast.BoolOp() if type(copy.op) in OPERATORS:
            copy.op = OPERATORS[type(copy.op)]()
            yield copy
        case _, ast.Compare() if type(copy.ops[0]) in OPERATORS:
            copy.ops[0] = OPERATORS[type(copy.ops[0])]()
            yield copy
        case _, ast.UnaryOp(ast.Not() | ast.Invert()):
            yield copy.operand
        case _, ast.IfExp():
            yield from (copy.body, copy.orelse)
        case _, ast.Name("seed", ast.Load()) | ast.Attribute(_, "seed", ast.Load()):
            yield ast.Constant(0)
        case _, ast.Name(name, ast.Load()) if name in NAMES:
            yield ast.Name(NAMES[name], ast.Load())
        case _, ast.Attribute(value, name, ast.Load()) if name in NAMES:
            yield ast.Attribute(value, NAMES[name], ast.Load())
        case _, ast.Call(function, arguments) if ast.unparse(function).endswith(CALLS_WITH_A_KEY):
            parts = arguments[0].elts if isinstance(arguments[0], ast.List) else arguments
            for i, part in enumerate(list(parts) if len(parts) > 1 else ()):
                del parts[i]
                yield deepcopy(copy)
                parts.insert(i, part)


def places(node: ast.AST) -> Iterator[tuple[ast.AST, str, int | None]]:
    """Each node below `node`, as its parent, field and position. Messages and annotations are left out."""
    for field, value in ast.iter_fields(node):
        for i, child in enumerate(value) if isinstance(value, list) else [(None, value)]:
            is_code = isinstance(child, ast.AST) and not isinstance(child, ast.Raise | ast.JoinedStr)
            if is_code and field not in ("annotation", "returns", "decorator_list"):
                yield node, field, i
                yield from places(child)


def functions(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from functions(inner)


def faults(path: str) -> Iterator[tuple[str, CodeType]]:
    """Each fault's description, and the code of the function or method that has it."""
    tree = ast.parse(Path(path).read_text(encoding="utf-8"))
    members = [m for node in tree.body for m in (node.body if isinstance(node, ast.ClassDef) else [node])]
    for function in (member for member in members if isinstance(member, ast.FunctionDef)):
        start = min(node.lineno for node in [function, *function.decorator_list])
        for parent, field, i in list(places(function)):
            holder, key = (vars(parent), field) if i is None else (getattr(parent, field), i)
            original = holder[key]
            for change in changes(original):
                holder[key] = ast.copy_location(change, original)
                compiled = compile(ast.fix_missing_locations(tree), path, "exec")
                code = next(
                    c for c in functions(compiled) if (c.co_name, c.co_firstlineno) == (function.name, start)
                )
                before, after = (ast.unparse(node)[:70] for node in (original, change))
                yield f"{Path(path).name}:{original.lineno}  {before}  ->  {after}", code
            holder[key] = original


class Planter:
    """A pytest plugin that takes over the running of the collected tests."""

    def __init__(self, modules: list[str], seconds: float) -> None:
        self.modules, self.seconds = modules, seconds
        self.reaching: dict[tuple[str, int], list[tuple[float, pytest.Item]]] = defaultdict(list)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        paths = [str(import_module(f"wavemi.{name}").__file__) for name in self.modules]
        for item, following in zip(session.items, [*session.items[1:], None], strict=True):
            self.trace(item, following, set(paths))
        gc.unfreeze()  # the tests freeze the modules that they import, which hides them from this search
        loaded = [f for f in gc.get_objects() if type(f) is FunctionType and f.__code__.co_filename in paths]
        planted = [(text, code) for path in paths for text, code in faults(path)]
        n_survivors = 0
        for text, code in planted:
            if not self.is_noticed(code, [f for f in loaded if place(f.__code__) == place(code)]):
                n_survivors += 1
                print(text, flush=True)
        print(f"{n_survivors} of {len(planted)} faults went unnoticed.")
        return True

    def trace(self, item: pytest.Item, following: pytest.Item | None, paths: set[str]) -> None:
        """Run a test on the sound code, and note which functions it reaches."""
        reached, start = set(), time.process_time()

        def note(frame: FrameType, *_: object) -> None:
            if frame.f_code.co_filename in paths:
                reached.add(place(frame.f_code))

        sys.settrace(note)
        is_sound = passes(item, following)
        sys.settrace(None)
        if not is_sound:
            pytest.exit(f"{item.nodeid} fails without any fault.")
        for function in reached:
            self.reaching[function].append((time.process_time() - start, item))

    def is_noticed(self, code: CodeType, targets: list[FunctionType]) -> bool:
        module = Path(code.co_filename).stem
        timed = sorted(
            self.reaching[place(code)], key=lambda pair: (module not in pair[1].path.stem, pair[0])
        )
        if child := os.fork():
            return os.waitpid(child, 0)[1] != 0
        try:
            signal.alarm(60 + round(10 * self.seconds))  # a fault may loop for ever
            for function in targets:
                function.__code__ = code
            totals = accumulate(seconds for seconds, _ in timed)
            items = [item for total, (_, item) in zip(totals, timed, strict=True) if total <= self.seconds]
            os._exit(not all(map(passes, items, [*items[1:], None])))
        finally:
            os._exit(1)


def place(code: CodeType) -> tuple[str, int]:
    return f"{code.co_filename}:{code.co_name}", code.co_firstlineno


def passes(item: pytest.Item, following: pytest.Item | None) -> bool:
    return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=following))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=MODULES.split())
    parser.add_argument("--seconds", type=float, default=20, help="the most test time for one fault")
    planter = Planter(**vars(parser.parse_args()))
    os.environ["OMP_NUM_THREADS"] = "1"  # a forked process cannot use its parent's threads
    warnings.simplefilter("ignore", SyntaxWarning)
    tests = [str(Path(__file__).parents[1] / "tests" / name) for name in TESTS.split()]
    options = ["-m", "not slow and not real", "--tb=no", "--capture=no", "-Wignore", "--quiet"]
    pytest.main([*tests, *options], plugins=[planter])
