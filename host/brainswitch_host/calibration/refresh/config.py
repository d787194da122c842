"""Training a new model with the old one's recipe, channels and settings, on other recordings."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from brainswitch.lab.calibration import MIN_OF_EACH, MIN_TRIALS, REST, TASK_LABELS, is_enough
from brainswitch.lab.signals import Modality, match_channels
from brainswitch.model import Model
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes import BUILT_IN, DEFAULT, load_recipe
from brainswitch_host.recording import Recording, label_key
from brainswitch_host.training import trainer
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.options import TrainOptions


class RetrainConfig:
    """The training settings for a refresh, taken from the model in use.

    Without a model, they are the defaults of `train`. `live_streams` are the device's sensors, if
    known.
    """

    def __init__(self, model: Model | None, live_streams: Sequence[Modality] = ()) -> None:
        self._model = model
        self._training = model.training if model else {}
        labels = self._training.get("labels", {})
        task, rest = ([*map(label_key, labels.get(kind, ()))] for kind in ("task", "rest"))
        # The page's labels join those of the lab's recordings, whose meaning comes first.
        self._task = [*dict.fromkeys(task + [each for each in TASK_LABELS if each not in rest])]
        self._rest = [*dict.fromkeys(rest + ([] if REST.label in task else [REST.label]))]
        self.options = (
            _options(model, live_streams) if model else TrainOptions(modalities=live_streams)
        )

    def timeline(self, recordings: Sequence[Recording]) -> Timeline:
        return Timeline(recordings, self._task, self._rest)

    def check(self, recording: Recording) -> None:
        """Raise `InputError` unless it can be trained on and judged."""
        if lacking := {*self.options.modalities} - recording.streams.keys():
            raise InputError(f"it has no {min(lacking)} signal, which the model uses.")
        if self.options.channels:
            match_channels(self.options.channels, recording.streams["eeg"].info.channels)
        is_task = self.timeline([recording]).is_task
        if not is_enough(is_task.sum(), (~is_task).sum()):
            raise InputError(
                f"it has {is_task.sum()} task and {(~is_task).sum()} rest trials, and needs "
                f"{MIN_TRIALS}, with {MIN_OF_EACH} of each. Task labels are "
                f"{', '.join(self._task)}; rest labels are {', '.join(self._rest)}."
            )

    def fit_only(self, recordings: Sequence[Recording]) -> Model:
        """The model that `train` would make, without the work of measuring it."""
        with self._recipe() as recipe:
            task, rest = self._labels_in(recordings)
            return Experiment(recordings, task, rest, load_recipe(recipe), self.options).model()

    def train(self, recordings: Sequence[Recording]) -> trainer.Training:
        with self._recipe() as recipe:
            task, rest = self._labels_in(recordings)
            made = trainer.train(
                recordings, task=task, rest=rest, recipe=recipe, options=self.options
            )
        name = self._model.recipe if self._model else made.model.recipe
        return replace(made, model=replace(made.model, recipe=name))

    def _labels_in(self, recordings: Sequence[Recording]) -> tuple[list[str], list[str]]:
        found = {label_key(marker.label) for each in recordings for marker in each.markers}
        task, rest = ([each for each in kind if each in found] for kind in (self._task, self._rest))
        return task, rest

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
    )
