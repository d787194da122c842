"""`brainswitch refresh` as a process of its own, so that training never delays a decision."""

import contextlib
import importlib.util
import json
import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from brainswitch.decoder.selection.defaults import question_settings
from brainswitch.decoder.selection.waking import wakes_reliably
from brainswitch.model import Model
from brainswitch.runtime.settings import Settings

logger = logging.getLogger("brainswitch")

_LOWEST_PRIORITY = 19


class RetrainResult(NamedTuple):
    change: str
    """A change that the model store knows, or else `kept` or `failed`."""
    reason: str
    """What happened, in a carer's words."""
    detail: str = ""
    warning: str = ""
    """What the person cannot do with the model that is now in use."""


_CANNOT_ANSWER = (
    "With this model the person cannot answer questions, use the board, call or wake the switch."
)
_SELDOM_CALLS = "With this model the person can seldom open the board, call or wake the switch."
_GO_BACK = "Go back to the earlier model if you can, and tell the lab."


def can_answer(model: Model) -> bool:
    return bool(question_settings(model).responses)


def answer_warning(model: Model) -> str:
    """The warning for a model with which the person cannot answer or seldom call, if it is one."""
    if not can_answer(model):
        return f"{_CANNOT_ANSWER} {_GO_BACK}"
    return "" if wakes_reliably(question_settings(model)) else f"{_SELDOM_CALLS} {_GO_BACK}"


def can_train() -> bool:
    """Whether the `host` extra is installed."""
    return all(map(importlib.util.find_spec, ("scipy", "sklearn", "pyriemann", "onnx")))


def lower_priority(pid: int) -> None:
    """Have a process come last for the CPU, and so the disk, and go first if memory runs out."""
    with contextlib.suppress(OSError):
        # On Linux each thread has a priority of its own.
        for thread in {pid, *(int(each.name) for each in Path(f"/proc/{pid}/task").glob("*"))}:
            os.setpriority(os.PRIO_PROCESS, thread, _LOWEST_PRIORITY)
        Path(f"/proc/{pid}/oom_score_adj").write_text("1000")


class RetrainProcess:
    def __init__(self, settings: Settings, recordings: Sequence[Path] = ()) -> None:
        words = [
            f"--state-dir={settings.state_dir}",
            "--json",
            f"--use={','.join(settings.sources)}",
        ]
        words += [f"--model={settings.model}"] if settings.model else []
        words += ["--keep-rounds"] if settings.keep_rounds else []
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        environment.pop("NOTIFY_SOCKET", None)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "brainswitch.cli", "refresh", *words, "--", *recordings],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            text=True,
            errors="replace",
        )
        lower_priority(self._process.pid)

    def wait(self) -> RetrainResult:
        printed, said = self._process.communicate()
        with contextlib.suppress(ValueError, TypeError):
            return RetrainResult(**json.loads(printed))
        logger.warning("The refresh failed. %s", said.strip()[-2000:])
        cause = "It was stopped, perhaps for lack of memory."
        if self._process.returncode > 0:
            cause = "The lab can find the cause in the device's log."
        return RetrainResult(
            "failed", "The training did not finish. Try again, or tell the lab.", cause
        )

    def stop(self) -> None:
        self._process.kill()
