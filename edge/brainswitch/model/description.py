"""This describes a model, as `inspect` shows it."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from brainswitch.decoder.model import Model
from brainswitch.decoder.streams import MODALITY_NAMES


def summary(model: Model) -> dict[str, Any]:
    """Return everything of a model but its arrays, ready for JSON."""
    return {
        "recipe": model.recipe,
        "efforts": [asdict(each) for each in model.efforts],
        "streams": [asdict(sensor.trained) for sensor in model.sensors.values()],
        "branches": {
            name: [stage.type for _, stage in branch.inputs]
            for name, branch in model.branches.items()
        },
        "rules": [
            {
                "weights": {"+".join(term.branches): term.weight for term in rule.terms},
                "threshold": rule.threshold(),
            }
            for rule in model.rules
        ],
        "trigger": asdict(model.trigger),
        "contact": asdict(model.contact),
        "training": model.training,
    }


def describe(model: Model) -> str:
    """Return a model's main facts as a table of text."""
    rows = [("Recipe", model.recipe)]
    for modality, sensor in model.sensors.items():
        info = sensor.trained
        rows.append((MODALITY_NAMES[modality], f"{info.rate_hz:g} Hz: {', '.join(info.channels)}"))
    for index, rule in enumerate(model.rules):
        terms = " or ".join(
            " + ".join(f"{each.weight:.2f} x {'&'.join(each.branches)}" for each in group)
            for group in rule.by_group
        )
        rows.append(("Fallback" if index else "Presses at", f"{terms} >= {rule.threshold():.2f}"))
    confirm_s = model.contact.confirm_s
    confirmation = f", confirmed within {confirm_s:g} s" if confirm_s else ""
    rows.append(("Switch", model.contact.mode + confirmation))
    if isinstance(findings := model.training.get("findings"), dict):
        rows += findings.items()
    return as_table(rows)


def as_table(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<15}{text}" for label, text in rows)
