"""Training from end to end, and what the researcher is told about it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from brainswitch.lab.decoding import check_confirmation
from brainswitch.lab.signals import MODALITY_NAMES
from brainswitch.model import Model
from brainswitch.model.saving import save_model
from brainswitch.support.errors import WeakModelError
from brainswitch.support.toml_file import toml_text
from brainswitch_host.methods.recipes import DEFAULT, is_recipe_file, load_recipe
from brainswitch_host.recording import Recording
from brainswitch_host.training.confounds import ConfoundReport, find_confounds
from brainswitch_host.training.effort_findings import Confusion, light_findings
from brainswitch_host.training.effort_labels import Task, as_list
from brainswitch_host.training.efforts import experiment_for
from brainswitch_host.training.electrode_loss import with_electrode_costs
from brainswitch_host.training.evaluation.fingerprints import fingerprints
from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.experiment import Experiment, HeldOut
from brainswitch_host.training.fusion_level import fusion_level
from brainswitch_host.training.options import TrainOptions
from brainswitch_host.training.questions import calibrate_questions
from brainswitch_host.training.thresholds import minutes_needed
from brainswitch_host.training.trial_order import DRIFT_ADVICE

WEAK_ADVICE = (
    "Check that every electrode and probe has good contact, ask for an attempted rather than an "
    "imagined movement or try another task, and record more trials."
)


@dataclass(frozen=True, eq=False)
class Training:
    """The result of `train`: the model, its held-out performance, and any warnings."""

    model: Model
    performance: Performance
    """Held out: every figure comes from folds that took no part in any choice."""
    above_chance: bool
    warnings: tuple[str, ...]
    experiment: Experiment
    held_out: HeldOut
    confounds: ConfoundReport

    @property
    def weak_advice(self) -> str:
        """What to do if the model is not above chance."""
        if self.experiment.could_be_drift(self.held_out):
            return DRIFT_ADVICE
        return self.experiment.short_trials or WEAK_ADVICE

    def save(self, path: str | Path, *, allow_weak: bool = False) -> None:
        """Write the `.bsw` file. A model that is not above chance raises `WeakModelError`."""
        if not (self.above_chance or allow_weak):
            raise WeakModelError(
                f"{path} was not written: held-out accuracy is not above chance, so the switch "
                f"would press at random. {self.weak_advice} --allow-weak writes it anyway."
            )
        save_model(self.model, path)


def train(
    recordings: Sequence[Recording],
    *,
    task: Task,
    rest: Sequence[str],
    recipe: str | Path = DEFAULT,
    idle: Sequence[Recording] = (),
    options: TrainOptions | None = None,
) -> Training:
    """Train a switch that presses in `task` trials, and not in `rest` trials or `idle` time.

    `task` lists one effort's labels, or maps the name of each of up to four efforts to its own.
    """
    rest = as_list(rest)
    options = options or TrainOptions()
    method = load_recipe(recipe)
    check_confirmation(options.contact, method.trigger)
    experiment = experiment_for(recordings, task, rest, method, options, idle)
    held_out = experiment.hold_out()
    performance = experiment.performance(held_out)
    above_chance = experiment.above_chance(held_out)
    model = experiment.model()
    questions, forecast = calibrate_questions(experiment, model, above_chance)
    confounds = find_confounds(experiment, model, above_chance)
    warnings = confounds.warnings + _warnings(experiment, model, performance, above_chance)
    simulated = any(each.simulated for each in experiment.timeline.recordings)
    findings = {
        "Trained on": f"{'simulated' if simulated else 'real'} signal; the figures are held out",
        **performance.findings(),
        "Scan time": performance.scan_advice(),
        "Answers": str(forecast),
    }
    if len(held_out.alone) > 1:
        for modality in model.sensors:
            alone = experiment.trial_measures(
                held_out.alone[modality], experiment.settle_s[modality]
            )
            findings[f"{MODALITY_NAMES[modality]} alone"] = str(alone)
    if (level := fusion_level(model)) is not None:
        findings["Fusion level"] = f"{level:.0%}"
    labels: dict[str, Any] = {"task": [*chain(*experiment.labels.values())], "rest": rest}
    by_effort = {}
    if "" not in experiment.labels:
        confusion = Confusion.of(experiment, model, held_out)
        labels["efforts"], by_effort = experiment.labels, {"efforts": asdict(confusion)}
        findings |= confusion.findings(model)
        warnings += confusion.warnings(model)
    findings |= light_findings(model)
    training: dict[str, Any] = {
        "labels": labels,
        **by_effort,
        "simulated": simulated,
        "false_per_min": options.false_per_min,
        "answer_error": options.answer_error,
        "settle_s": held_out.settle_s,
        "choices": experiment.choices(),
        "above_chance": above_chance,
        "performance": performance.to_json(),
        "leans_on": list(confounds.causes),
        "questions": asdict(forecast),
        "findings": findings,
        "warnings": warnings,
        "fingerprints": fingerprints(experiment.timeline.unedited),
        "scan_s": performance.scan_s,
    }
    if is_recipe_file(recipe):
        training["recipe_toml"] = toml_text(Path(recipe))
    model = replace(model, training=training, questions=questions)
    model = with_electrode_costs(model, experiment, held_out)
    return Training(
        model, performance, above_chance, tuple(warnings), experiment, held_out, confounds
    )


def _warnings(
    experiment: Experiment, model: Model, performance: Performance, above_chance: bool
) -> list[str]:
    warnings = list(experiment.warnings)
    if experiment.timeline.lengths_inferred:
        warnings.append(
            "The labels have no length, so each trial was taken to last until the next."
        )
    budget = experiment.options.false_per_min
    if performance.rest_min < (needed_min := minutes_needed(budget)):
        warnings.append(
            f"The recording is too short to support a false-press rate of {budget:g} a minute: "
            f"it has {performance.rest_min:.1f} min of rest and needs {needed_min:.1f}, so the "
            "threshold is only an estimate. Add everyday signal with --idle."
        )
    used = {modality for rule in model.rules for modality in model.modalities(rule)}
    warnings += [
        f"{MODALITY_NAMES[modality]} was not above chance and has no say. --use can leave it out."
        for modality in model.sensors
        if modality not in used
    ]
    if not above_chance:
        warnings.append("This model is not above chance. Do not rely on it.")
    return warnings
