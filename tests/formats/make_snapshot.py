"""Writes the present snapshot version's schema, and a recording that begins with such a snapshot.

    python tests/formats/make_snapshot.py

Run it when the engine's stored state changes, until that version is released. After that, raise
the version first: never remake a released version's files.
"""

import json
import lzma
import tempfile
from dataclasses import replace
from enum import EnumMeta
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from types import UnionType
from typing import get_args, get_origin

from brainswitch import Controls, Engine, decoder, load_model
from brainswitch.decoder.hops import HopQueue
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.snapshot import Snapshot
from brainswitch.decoder.snapshot.stored import VERSION
from brainswitch.decoder.state import Among, Either, Part, Record
from brainswitch.decoder.streams import StreamInfo
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.recordings.flight_file import FlightFile
from brainswitch_host import read_recording

FORMATS = Path(__file__).parent
FOLDER = FORMATS / f"v{VERSION}"
MODELS = sorted(FORMATS.glob("v*/*.bsw"))
MODEL, START_S = FORMATS / "v2/auto.bsw", 15.0
"""The fixture is the EEG of the version 1 recording, from the middle of an effort on."""


def stateful_classes():
    modules = [
        import_module(each.name) for each in walk_packages(decoder.__path__, "brainswitch.decoder.")
    ]
    found = {each for module in modules for each in vars(module).values() if isinstance(each, type)}
    return {each for each in found if "STATE" in vars(each)}


def sample_engines():
    """New engines that between them have every stateful class."""
    streams = read_recording(FORMATS / "v1/recording.xdf").layout
    envelope = StreamInfo("envelope", 100, streams["doppler"].channels)
    yield Engine(load_model(MODEL), {**streams, "doppler": envelope})
    for path in MODELS:
        yield Engine(load_model(path), streams)


def parts(part, path="engine"):
    """Each stateful object and kernel, with its path of stored names."""
    if isinstance(part, list | dict):
        for each in part.values() if isinstance(part, dict) else part:
            yield from parts(each, f"{path}[]")
    elif part is not None:
        yield path, part
        for name, (attribute, kind) in (
            {} if isinstance(part, Kernel) else part.STATE.saved
        ).items():
            if kind is Part:
                yield from parts(getattr(part, attribute), f"{path}.{name}")


def describe(kind):
    if isinstance(kind, Record):
        return f"{{{describe_fields(kind.state)}}}"
    if isinstance(kind, Either | UnionType):
        return " | ".join(map(describe, kind.kinds if isinstance(kind, Either) else get_args(kind)))
    if origin := get_origin(kind):
        return f"{origin.__name__}[{', '.join(map(describe, get_args(kind)))}]"
    if isinstance(kind, Among | EnumMeta):
        return "index" if isinstance(kind, Among) else "enum"
    return "..." if kind is ... else kind.__name__


def describe_fields(state):
    return ", ".join(f"{name}: {describe(kind)}" for name, (_, kind) in sorted(state.saved.items()))


def schema():
    """A line for each form that a part is stored in. No class or attribute name is in it."""
    lines = set()
    for path, part in (each for engine in sample_engines() for each in parts(engine)):
        if isinstance(part, Kernel):
            arrays = [f"{each.dtype}{list(each.shape)}" for each in part.get_state()]
            lines.add(f"{path} = [{', '.join(arrays)}]")
        else:
            lines.add(f"{path} = {{{describe_fields(part.STATE)}}}")
    return sorted(lines)


def source_recording():
    recording = read_recording(FORMATS / "v1/recording.xdf")
    return replace(recording, streams={"eeg": recording.streams["eeg"]}, controls=())


def write_recording(path):
    """Record from `START_S` on, and return the times of the presses in the file."""
    model, recording = load_model(MODEL), source_recording()
    hops = HopQueue(recording.layout).push("eeg", recording.streams["eeg"].between(0, START_S + 3))
    running, presses_s = RunningEngine(model, recording.layout), []
    file = FlightFile(running, START_S, raw=True)
    for hop in hops:
        events = running.engine.step(hop).events
        file.write(events, hop.blocks)
        presses_s += [e.time_s - START_S for e in events if e.event == "press" and file.path]
        if hop.time_s == START_S:
            file.create(path, Controls(), Snapshot(running.engine, model, recording.layout).pack())
    file.close()
    return presses_s


def main():
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "snapshot-schema.txt").write_text("\n".join(schema()) + "\n")
    with tempfile.TemporaryDirectory() as temporary:
        presses_s = write_recording(path := Path(temporary, "flight.xdf"))
        (FOLDER / "mid-run.xdf.xz").write_bytes(lzma.compress(path.read_bytes()))
    (FOLDER / "mid-run.json").write_text(json.dumps({"presses_s": presses_s}) + "\n")


if __name__ == "__main__":
    main()
