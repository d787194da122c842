"""This loads a model from a file, which it treats as untrusted."""

import json
from pathlib import Path
from typing import Any

from brainswitch.decoder.effort import PLAIN, Effort
from brainswitch.decoder.features import FEATURE_SETS
from brainswitch.decoder.model import Branch, Model
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.sensors import FRONT_ENDS, Sensor
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import UNITS, Modality, StreamInfo
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.decoder.switch.drift import DriftSettings
from brainswitch.decoder.switch.fusion import FusionRule, Term
from brainswitch.decoder.switch.trigger import TriggerSettings
from brainswitch.model.archive import ArchiveReader
from brainswitch.model.graph_check import check_graph
from brainswitch.model.saving import FORMAT_VERSION
from brainswitch.model.self_test import check_self_test
from brainswitch.model.upgrading import upgraded
from brainswitch.support.errors import InputError

# These limits refuse a damaged or hostile file. They were chosen by judgement.
MAX_FEATURE_SETS = 16
MAX_BRANCHES = 16
LARGEST_NUMBER = 1e9


class _NewerModelError(Exception):
    pass


def load_model(path: str | Path) -> Model:
    """Read and check a `.bsw` file, and run its self-test. Raises `InputError` if it fails."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such model file. Check the path, or make one with `train`.")
    try:
        archive = ArchiveReader(path)
        model = _model(archive)
        version = archive.manifest["format_version"]
        check_self_test(model, archive.manifest["self_test"], version)
        if version == 1:
            model = upgraded(model)
    except _NewerModelError as error:
        raise InputError(
            f"{path} was made by a newer brainswitch ({error}). Upgrade brainswitch here."
        ) from error
    except PermissionError as error:
        raise InputError(f"{path} cannot be read. Give this user permission to read it.") from error
    # zipfile, zlib, json, NumPy and onnxruntime each object to damage in their own way.
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path} is damaged or is not a model: {' '.join(cause.split())[:200].rstrip('.')}. "
            "Copy it again from where it was trained, or train it again."
        ) from error
    return model


def _model(archive: ArchiveReader) -> Model:
    manifest = archive.manifest
    if (version := _number(manifest["format_version"])) > FORMAT_VERSION:
        raise _NewerModelError(f"format version {version:g}; this one reads up to {FORMAT_VERSION}")
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"format version {version:g} never existed")
    _check_sizes([each for key, each in manifest.items() if key not in ("training", "self_test")])
    inputs = _inputs(archive, version)
    sensors = {name: _sensor(archive, each) for name, each in manifest["sensors"].items()}
    if any(sensor.trained.modality != name for name, sensor in sensors.items()):
        raise ValueError("a sensor is of the wrong kind")
    questions = manifest["questions"] if version > 1 else None
    return Model(
        recipe=str(manifest["recipe"]),
        sensors=sensors,
        branches={
            name: _branch(archive, each, inputs[name])
            for name, each in manifest["branches"].items()
        },
        rules=tuple(_rule(archive, each) for each in manifest["rules"]),
        trigger=TriggerSettings(**_numbers(manifest["trigger"])),
        contact=ContactSettings(**_numbers(manifest["contact"], "mode")),
        training=dict(manifest["training"]),
        questions=None if questions is None else QuestionSettings.from_json(questions),
        efforts=tuple(map(_effort, manifest["efforts"])) if version > 2 else PLAIN,
    )


def _effort(entry: Any) -> Effort:
    light_hz, group = entry["light_hz"], entry["group"]
    return Effort(
        entry["name"],
        None if light_hz is None else _number(light_hz),
        None if group is None else _whole(group),
    )


def _inputs(archive: ArchiveReader, version: float) -> dict[str, list[tuple[Modality, Stage]]]:
    """Each branch's feature sets. From format 3 on, equal entries are one feature set."""
    branches = archive.manifest["branches"]
    keys = {
        name: [
            json.dumps(each if version > 2 else [name, index])
            for index, each in enumerate(branch["features"])
        ]
        for name, branch in branches.items()
    }
    entries = {
        key: entry
        for name, branch in branches.items()
        for key, entry in zip(keys[name], branch["features"], strict=True)
    }
    if max([len(entries), *map(len, keys.values())]) > MAX_FEATURE_SETS:
        raise ValueError(f"it has more than {MAX_FEATURE_SETS} feature sets")
    if len(branches) > MAX_BRANCHES:
        raise ValueError(f"it has more than {MAX_BRANCHES} branches")
    stages = {key: _stage(archive, entry, FEATURE_SETS) for key, entry in entries.items()}
    return {name: [(entries[key]["sensor"], stages[key]) for key in keys[name]] for name in keys}


def _stage(archive: ArchiveReader, entry: Any, known: dict[str, str]) -> Stage:
    if entry["type"] not in known:
        raise _NewerModelError(f"it needs {entry['type']!r}")
    arrays = {name: archive.array(member) for name, member in entry["arrays"].items()}
    return Stage(entry["type"], dict(entry["settings"]), arrays)


def _sensor(archive: ArchiveReader, entry: Any) -> Sensor:
    if entry["unit"] != UNITS[entry["kind"]]:
        raise ValueError(f"{entry['kind']} is not in {UNITS[entry['kind']]}")
    channels = tuple(map(str, entry["channels"]))
    info = StreamInfo(entry["kind"], _number(entry["rate_hz"]), channels, dict(entry["details"]))
    info.check_limits()
    return Sensor(info, _stage(archive, entry["front_end"], FRONT_ENDS))


def _branch(archive: ArchiveReader, entry: Any, inputs: list[tuple[Modality, Stage]]) -> Branch:
    graph = archive.member(entry["classifier"])
    check_graph(graph)
    drift = DriftSettings(**_numbers(entry["drift"])) if entry["drift"] is not None else None
    return Branch(tuple(inputs), graph, drift)


def _rule(archive: ArchiveReader, entry: Any) -> FusionRule:
    terms = [
        Term(
            tuple(term["branches"]),
            tuple((_number(low), _number(high)) for low, high in term["spans"]),
            archive.array(term["table"]),
            _number(term["weight"]),
            _whole(term.get("group", 0)),
        )
        for term in entry["terms"]
    ]
    return FusionRule(tuple(terms), tuple(map(_number, entry["thresholds"])))


def _check_sizes(entry: Any) -> None:
    """Refuse any huge number in the manifest, since some have no natural range to check."""
    if isinstance(entry, dict | list):
        for each in entry.values() if isinstance(entry, dict) else entry:
            _check_sizes(each)
    elif isinstance(entry, int | float) and abs(entry) > LARGEST_NUMBER:
        raise ValueError("its manifest holds a number that is far too large")


def _number(value: Any) -> float:
    """Return a JSON number as a float. `float` alone would also take the text "nan"."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r} stands where a number should")
    return float(value)


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(f"{value!r} stands where a whole number should")
    return int(value)


def _numbers(entry: Any, *texts: str) -> dict[str, Any]:
    """Check that every setting is a number, except for those named in `texts`."""
    return {name: value if name in texts else _number(value) for name, value in entry.items()}
