"""Calling the installed command as a user would."""

import json
import subprocess
import sys
from pathlib import Path

BRAINSWITCH = str(Path(sys.executable).with_name("brainswitch"))


def brainswitch(*words, status=0, **options):
    done = subprocess.run(
        [BRAINSWITCH, *map(str, words)], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]
