"""Training a new model with the old one's recipe, channels and settings, on other recordings."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from brainswitch.lab.calibration import MIN_OF_EACH, MIN_TRIALS, is_enough
from brainswitch.lab.cues import REST, TASK_LABELS
from brainswitch.lab.signals import Modality, channel_key, listing, match_channels
from brainswitch.model import Model
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes import BUILT_IN, DEFAULT, load_recipe
from brainswitch_host.recording import Recording, label_key
from brainswitch_host.training import trainer
from brainswitch_host.training.effort_labels import Task
from brainswitch_host.training.efforts_experiment import EffortsExperiment
from brainswitch_host.training.evaluation.cued_efforts import ModelLabels
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.folds import MIN_TRIALS_PER_CLASS
from brainswitch_host.training.options import TrainOptions


class RetrainConfig:
    """The training settings for a refresh, taken from the model in use.

    Without a model, they are the defaults of `train`. `live_streams` are the device's sensors, if
    known.
    """

    def __init__(self, model: Model | None, live_streams: Sequence[Modality] = ()) -> None:
        self._model = model
        self._training = model.training if model else {}
        self.labels = _labels(model)
        self.options = (
            _options(model, live_streams) if model else TrainOptions(modalities=live_streams)
        )

    def timeline(self, recordings: Sequence[Recording]) -> Timeline:
        return self.labels.timeline(recordings)

    def check(self, recording: Recording) -> None:
        """Raise `InputError` unless it can be trained on and judged."""
        if lacking := {*self.options.modalities} - recording.streams.keys():
            raise InputError(f"it has no {min(lacking)} signal, which the model uses.")
        if self.options.channels:
            match_channels(self.options.channels, recording.streams["eeg"].info.channels)
        marked = set() if recording.keep_bad else {*map(channel_key, recording.bad_channels)}
        if bad := [name for name in self.options.channels if channel_key(name) in marked]:
            raise InputError(
                f"it marks {listing(bad)} as bad, which the model uses. Make a new model with "
                "`train`, or give --keep-bad."
            )
        is_task = self.timeline([recording]).is_task
        if not is_enough(is_task.sum(), (~is_task).sum()):
            raise InputError(
                f"it has {is_task.sum()} task and {(~is_task).sum()} rest trials, and needs "
                f"{MIN_TRIALS}, with {MIN_OF_EACH} of each. Task labels are "
                f"{', '.join(self.labels.task)}; rest labels are {', '.join(self.labels.rest)}."
            )

    def fit_only(self, recordings: Sequence[Recording]) -> Model:
        """The model that `train` would make, without the work of measuring it.

        It tells apart the efforts that the old model does, so that their presses can be compared.
        """
        with self._recipe() as recipe:
            task, rest, options = self._problem(recordings)
            pooled = Experiment(recordings, task, rest, load_recipe(recipe), options)
        if not self._model or len(self._model.groups) == 1:
            return pooled.model()
        parts = {
            tuple(names): pooled.narrowed([each for name in names for each in pooled.labels[name]])
            for names in self._model.groups
        }
        return EffortsExperiment(pooled, parts).model()

    def train(self, recordings: Sequence[Recording]) -> trainer.Training:
        with self._recipe() as recipe:
            task, rest, options = self._problem(recordings)
            made = trainer.train(recordings, task=task, rest=rest, recipe=recipe, options=options)
        name = self._model.recipe if self._model else made.model.recipe
        return replace(made, model=replace(made.model, recipe=name))

    def scarce_effort(self, recordings: Sequence[Recording]) -> str:
        """The name of an effort in use that these have too few trials of, if there is one."""
        groups = self._model.groups if self._model else []
        enough = self._trainable(recordings)
        return next((name for names in groups for name in names if name not in enough), "")

    def _trainable(self, recordings: Sequence[Recording]) -> list[str]:
        """The efforts that have enough trials. Training itself refuses too few of a lone one."""
        timeline = self.timeline(recordings)
        return [
            name
            for name, labels in self.labels.efforts.items()
            if not name or timeline.labelled(labels).sum() >= MIN_TRIALS_PER_CLASS
        ]

    def _problem(self, recordings: Sequence[Recording]) -> tuple[Task, list[str], TrainOptions]:
        """The task, rest and options for these recordings.

        An effort that the model does not use is not cued in checks, and so may be left out.
        """
        found = {label_key(marker.label) for each in recordings for marker in each.markers}
        efforts = {
            name: [each for each in self.labels.efforts[name] if label_key(each) in found]
            for name in self._trainable(recordings)
        }
        rest = [each for each in self.labels.rest if label_key(each) in found]
        lights_hz = {name: hz for name, hz in self.options.lights_hz.items() if name in efforts}
        return efforts.get("", efforts), rest, replace(self.options, lights_hz=lights_hz)

    @contextmanager
    def _recipe(self) -> Iterator[str | Path]:
        name = self._model.recipe if self._model else DEFAULT
        if isinstance(text := self._training.get("recipe_toml"), str):
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder) / "recipe.toml").write_text(text, encoding="utf-8")
                yield path
        elif name in BUILT_IN:
            yield name
        else:
            raise InputError(
                f"the model does not hold its recipe, {name!r}. Make it again with `train`."
            )


def _labels(model: Model | None) -> ModelLabels:
    """The page's labels join those of the lab's recordings, whose meaning comes first."""
    known = ModelLabels.of(model) if model else ModelLabels({"": []}, [])
    if "" not in known.efforts:
        return known
    task, rest = ([*map(label_key, each)] for each in (known.task, known.rest))
    return ModelLabels(
        {"": [*dict.fromkeys(task + [each for each in TASK_LABELS if each not in rest])]},
        [*dict.fromkeys(rest + ([] if REST.label in task else [REST.label]))],
    )


def _options(model: Model, live_streams: Sequence[Modality]) -> TrainOptions:
    modalities = [each for each in model.sensors if each in live_streams] or [*model.sensors]
    eeg = model.sensors["eeg"].trained if "eeg" in modalities else None
    budgets = ("false_per_min", "answer_error")
    return TrainOptions(
        **{name: model.training[name] for name in budgets if name in model.training},
        modalities=modalities,
        channels=eeg.channels if eeg else (),
        rate_hz=eeg.rate_hz if eeg else None,
        contact=model.contact,
        # 0 is none. A light that training found anew would leave the person needing a screen.
        lights_hz={each.name: each.light_hz or 0 for each in model.efforts},
    )
