"""`record FILE` notes cases on this computer, and `compare FILE` runs them on the emulated ARM.

SciPy and the other references are too slow under qemu, so the kernels' tests run here while
their calls to `decoder.native` are noted. A new kernel is thus covered by having a test.
"""

import functools
import inspect
import pickle
import pkgutil
import platform
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import brainswitch.decoder.native
from brainswitch.decoder.engine import Engine
from brainswitch.decoder.native.binding import portable_path, vector_path
from brainswitch.model import load_model

PROJECT = Path(__file__).parents[1]
SCORE_TOLERANCE = 1e-3
KERNEL_TOLERANCE = 1e-6
"""Of the largest value in a result."""
CASES_PER_TEST = 2
CALLS_PER_CASE = 8
BYTES_PER_CALL = 2_000_000

Case = list[tuple[str, bytes]]
"""A function's call, or a constructor's and then its methods': (name, pickled arguments)."""


class Notebook:
    """A pytest plugin that keeps the last few kernel objects and calls of each test."""

    def __init__(self) -> None:
        self.cases: dict[str, Case] = {}
        self._open: list[Case] = []
        self._busy = False
        for found in pkgutil.iter_modules(
            brainswitch.decoder.native.__path__, "brainswitch.decoder.native."
        ):
            module = pkgutil.resolve_name(found.name)
            if hasattr(module, "pointer") and not found.name.endswith("binding"):
                self._watch(module, found.name)

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        used = [case for case in self._open if case and (len(case) > 1 or is_function(case))]
        self.cases |= {f"{nodeid} {n}": case for n, case in enumerate(used[-CASES_PER_TEST:])}
        self._open = []

    def _watch(self, owner: Any, module: str) -> None:
        for name, member in list(vars(owner).items()):
            if getattr(member, "__module__", "") != module:
                continue
            if inspect.isclass(member) and not name.startswith("_"):
                self._watch(member, module)
            elif inspect.isfunction(member) and (name == "__init__" or name[0] != "_"):
                setattr(owner, name, self._noting(member, is_method=inspect.isclass(owner)))

    def _noting(self, function: Callable[..., Any], *, is_method: bool) -> Callable[..., Any]:
        name = f"{function.__module__}:{function.__qualname__}".removesuffix(".__init__")

        @functools.wraps(function)
        def noted(*args: Any, **keywords: Any) -> Any:
            if self._busy:
                return function(*args, **keywords)
            arguments = pickle.dumps((args[is_method:], keywords))
            self._busy = True
            try:
                result = function(*args, **keywords)
            finally:
                self._busy = False
            case = vars(args[0]).setdefault("_case", []) if is_method else []
            if not case:
                self._open.append(case)
            if len(case) < CALLS_PER_CASE and len(arguments) < BYTES_PER_CALL:
                case.append((name, arguments))
            return result

        return noted


def is_function(case: Case) -> bool:
    return inspect.isfunction(pkgutil.resolve_name(case[0][0]))


def results(case: Case) -> Iterator[np.ndarray]:
    """Every number that the calls return or write to their arguments."""
    this: tuple[Any, ...] = ()
    for name, arguments in case:
        args, keywords = pickle.loads(arguments)
        result = pkgutil.resolve_name(name)(*this, *args, **keywords)
        this = this or (result,)
        for each in (*(result if isinstance(result, tuple) else [result]), *args):
            if isinstance(each, np.ndarray) and each.dtype.names:
                yield from (each[field].astype(float) for field in each.dtype.names)
            elif isinstance(each, np.ndarray | float | int):
                yield np.array(each, dtype=float)


def paths_differ(case: Case, tolerance: float) -> bool:
    vector = list(results(case))
    with portable_path():
        portable = list(results(case))
    for ours, theirs in zip(vector, portable, strict=True):
        largest = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
        if not np.allclose(ours, theirs, rtol=0, atol=tolerance * largest, equal_nan=True):
            return True
    return False


def decide(layout: Any, blocks: Any) -> tuple[list[float], np.ndarray]:
    """The example model's press times, and its score at each decision."""
    engine = Engine(load_model(PROJECT / "models/example.bsw"), layout)
    decisions = [each for step in blocks for item in step.items() for each in engine.push(*item)]
    presses = [
        event.time_s for each in decisions for event in each.events if event.event == "press"
    ]
    return presses, np.array([each.score for each in decisions], dtype=float)


def record(path: Path) -> None:
    notebook = Notebook()  # Before anything else imports the kernels' functions by name.

    import pytest

    from brainswitch_host.simulate import simulate

    chosen = [
        "-qq",
        "-m",
        "not slow",
        "-k",
        "not portable]",
        str(PROJECT / "tests/edge/decoder/native"),
    ]
    if pytest.main(chosen, plugins=[notebook]):
        sys.exit("The kernels' tests fail on this computer.")
    recording = simulate(seed=1, trials=8)
    signal = recording.layout, list(recording.blocks(1.0))
    decided = decide(*signal)
    notebook.pytest_runtest_logfinish("the example model")
    # Where rounding alone decides a result, as for the skew of a constant, no path is wrong.
    cases = {
        test: case
        for test, case in notebook.cases.items()
        if not paths_differ(case, KERNEL_TOLERANCE / 100)
    }
    path.write_bytes(pickle.dumps((cases, signal, decided)))


def compare(path: Path) -> None:
    if (platform.machine(), vector_path()) != ("aarch64", "neon"):
        sys.exit("This must run on aarch64, with NEON in use.")
    cases, signal, (presses, scores) = pickle.loads(path.read_bytes())
    if wrong := [test for test, case in cases.items() if paths_differ(case, KERNEL_TOLERANCE)]:
        sys.exit("NEON and portable code disagree on the calls of:\n" + "\n".join(wrong))
    kernels = Counter(case[0][0].partition(":")[2] for case in cases.values())
    print("NEON agrees with portable code:", *(f"{n} x {name}," for name, n in kernels.items()))

    arm_presses, arm_scores = decide(*signal)
    if not presses or arm_presses != presses:
        sys.exit(f"The presses are at {arm_presses} s on ARM, and {presses} s on the host.")
    np.testing.assert_allclose(arm_scores, scores, rtol=0, atol=SCORE_TOLERANCE)
    print(
        f"The example model makes the same {len(presses)} presses on ARM. Its {len(scores)} "
        f"scores differ by at most {np.nanmax(np.abs(arm_scores - scores)):.1e}."
    )


if __name__ == "__main__":
    {"record": record, "compare": compare}[sys.argv[1]](Path(sys.argv[2]))
