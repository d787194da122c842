"""This writes a model file. docs/contributor/model-format.md describes the format."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from brainswitch.decoder.model import Branch, Model
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import UNITS
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.model.archive import ArchiveWriter
from brainswitch.model.self_test import self_test

FORMAT_VERSION = 3


def save_model(model: Model, path: str | Path) -> None:
    """Write a `.bsw` file, whole or not at all."""
    archive = ArchiveWriter()
    written: dict[Stage, dict[str, Any]] = {}
    manifest = {
        "format_version": FORMAT_VERSION,
        "recipe": model.recipe,
        "efforts": [asdict(each) for each in model.efforts],
        "sensors": {
            modality: asdict(sensor.trained)
            | {
                "unit": UNITS[sensor.trained.kind],
                "front_end": _stage(archive, f"sensors/{modality}", sensor.stage),
            }
            for modality, sensor in model.sensors.items()
        },
        "branches": {
            name: _branch(archive, f"branches/{name}", branch, written)
            for name, branch in model.branches.items()
        },
        "rules": [_rule(archive, f"rules/{index}", rule) for index, rule in enumerate(model.rules)],
        "trigger": asdict(model.trigger),
        "contact": asdict(model.contact),
        "questions": model.questions.to_json() if model.questions else None,
        "self_test": self_test(model),
        "training": model.training,
    }
    archive.write(Path(path), manifest)


def _stage(archive: ArchiveWriter, folder: str, stage: Stage) -> dict[str, Any]:
    arrays = {
        name: archive.add_array(f"{folder}/{name}", array) for name, array in stage.arrays.items()
    }
    return {"type": stage.type, "settings": stage.settings, "arrays": arrays}


def _branch(
    archive: ArchiveWriter, folder: str, branch: Branch, written: dict[Stage, dict[str, Any]]
) -> dict[str, Any]:
    """A feature set that an earlier branch has `written` keeps its entry, and so its members."""
    for index, (modality, stage) in enumerate(branch.inputs):
        if stage not in written:
            written[stage] = {"sensor": modality} | _stage(archive, f"{folder}/{index}", stage)
    return {
        "features": [written[stage] for _, stage in branch.inputs],
        "classifier": archive.add(f"{folder}/classifier.onnx", branch.classifier),
        "drift": asdict(branch.drift) if branch.drift else None,
    }


def _rule(archive: ArchiveWriter, folder: str, rule: FusionRule) -> dict[str, Any]:
    terms = [
        {
            "branches": term.branches,
            "spans": term.spans,
            "weight": term.weight,
            "group": term.group,
            "table": archive.add_array(f"{folder}/{index}", term.table),
        }
        for index, term in enumerate(rule.terms)
    ]
    return {"terms": terms, "thresholds": rule.thresholds}
