"""Run as a program: STATE RECORDING KILLS. Prints a copy of STATE after each killed refresh.

Each refresh is a fork, which spares it the imports. A kill at a random time would hardly ever meet
the few writes, so half of them are aimed at those, with the training's result made once beforehand.
"""

import os
import random
import shutil
import signal
import sys
import time
from pathlib import Path

from brainswitch.runtime.settings import Settings
from brainswitch_host import ReadOptions
from brainswitch_host.calibration.refresh import retrain

state, recording, kills = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
train, results, changes, fatal = retrain.next_model, [], [], None


def watch(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if (writes or event in ("os.rename", "os.mkdir", "os.chmod", "os.remove")) and (
        f"{state}-" in str(arguments[0]) and watching
    ):
        changes.append(event)
        if len(changes) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)


def refresh(copy):
    settings = Settings(model=state / "me.bsw", state_dir=copy, keep_rounds=True)
    return retrain.refresh(settings, [recording], None, (), ReadOptions())


def remembering(*arguments):
    results.append(train(*arguments))
    return results[0]


sys.addaudithook(watch)
watching, rng = False, random.Random(0)
whole, *copies = [shutil.copytree(state, Path(f"{state}-{each}")) for each in range(kills + 1)]
watching, retrain.next_model, started_s = True, remembering, time.process_time()
assert refresh(whole).change == "refreshed"
whole_s = time.process_time() - started_s
# The last change comes after the new model is in use, so it is always among them.
aims = [*rng.sample(range(1, len(changes)), kills // 2 - 1), len(changes)]
for copy in copies:
    fatal = aims.pop() if aims else None
    if not (child := os.fork()):
        changes.clear()
        if fatal:
            retrain.next_model = lambda *_: results[0]
        else:
            signal.signal(signal.SIGPROF, signal.SIG_DFL)  # Ends it as abruptly as SIGKILL.
            signal.setitimer(signal.ITIMER_PROF, rng.uniform(0.01, 0.6) * whole_s)
        refresh(copy)
        os._exit(0)
    rng.random()
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    print(copy, flush=True)
