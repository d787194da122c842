"""From settings to a model and its sources, with one message for whatever does not fit."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from brainswitch.decoder.streams import MODALITY_NAMES, Modality, match_channels
from brainswitch.decoder.switch.contact import check_confirmation
from brainswitch.model import Model
from brainswitch.model.store import ModelStore, load_once
from brainswitch.outputs import Output
from brainswitch.outputs.routing import unreachable
from brainswitch.runtime.settings import Settings
from brainswitch.sources import Source, make_source
from brainswitch.sources.base import UNUSED_INPUT
from brainswitch.support.errors import InputError

logger = logging.getLogger("brainswitch")


def model_path(settings: Settings) -> Path:
    """The settings' own, unless one that was made at home supersedes it."""
    if (path := ModelStore(settings.model, settings.state_dir).in_use()) is None:
        raise InputError("no model was named. Give MODEL, or --config with a file that names one.")
    return path


def load_adjusted(settings: Settings) -> Model:
    """The model, checked and self-tested, with the contact that the settings ask for."""
    model = load_once(model_path(settings))
    contact = replace(model.contact, **settings.contact)
    check_confirmation(contact, model.trigger)
    return replace(model, contact=contact)


def check_installed_model(settings: Settings) -> None:
    """Raise `InputError` if the settings' own model is damaged, even if another could stand in."""
    if settings.model and os.path.lexists(settings.model):
        load_once(settings.model)


def first_model(settings: Settings) -> Model | None:
    """The last good model. With a page, a run may begin with none: a calibration is made there."""
    path, store = model_path(settings), ModelStore(settings.model, settings.state_dir)
    has_none = bool(settings.page and settings.state_dir) and store.has_only_damage()
    if has_none or path != settings.model:
        try:
            check_installed_model(settings)
            load_once(path)
        except InputError as error:
            logger.warning("%s Going on with %s.", error, "no model" if has_none else path)
    if has_none:
        return None
    has_a_place = path.parent == settings.state_dir or path.parent.is_dir()
    if settings.page and has_a_place and not os.path.lexists(path):
        logger.warning(
            "There is no model at %s yet. Calibrate on the page, or put one there.", path
        )
        return None
    return load_adjusted(settings)


def check_modalities(model: Model, offered: Iterable[Modality]) -> None:
    options = " and ".join(f"--{modality}" for modality in model.sensors)
    if not (offered := list(offered)):
        raise InputError(f"no sensor was named. Give {options}.")
    for modality in offered:
        if modality not in model.sensors:
            raise InputError(f"it was trained without {MODALITY_NAMES[modality]}. Give {options}.")


def check_outputs(model: Model | None, settings: Settings, outputs: Iterable[Output]) -> None:
    """Refuse an output that names an effort which the settings' own model lacks.

    A model that was changed at home must not stop a restart, so there it shows in the status.
    """
    if model and model_path(settings) == settings.model:
        for problem in unreachable(outputs, model.efforts):
            raise InputError(f"{problem}.")


def make_sources(model: Model | None, settings: Settings) -> dict[Modality, Source]:
    if settings.channels and not settings.eeg:
        raise InputError("--channels names the EEG inputs. Give --eeg as well.")
    if model is None:
        return _untrained_sources(settings)
    check_modalities(model, settings.sources)
    for modality in model.sensors.keys() - settings.sources.keys():
        logger.warning(
            "The model was trained with %s, which is not set. Give --%s.",
            MODALITY_NAMES[modality],
            modality,
        )
    return {modality: source_for(model, settings, modality) for modality in settings.sources}


def _untrained_sources(settings: Settings) -> dict[Modality, Source]:
    if not settings.sources:
        raise InputError("no sensor was named. Give --eeg, --doppler or --fnirs, or --config.")
    used = [name for name in settings.channels if name not in UNUSED_INPUT]
    match_channels(used, used)  # Training would refuse a repeated name, too late.
    sources = {}
    for modality, text in settings.sources.items():
        source = make_source(modality, text, names=settings.channels if modality == "eeg" else ())
        if modality == "doppler" and source.info and len(source.info.channels) == 2:
            source = make_source(modality, text, names=("left", "right"))
        sources[modality] = source
    return sources


def source_for(model: Model, settings: Settings, modality: Modality) -> Source:
    check_modalities(model, [modality])
    trained = model.sensors[modality].trained
    names = settings.channels if modality == "eeg" else ()
    if names:
        match_channels(trained.channels, names)
    source = make_source(modality, settings.sources[modality], expected=trained, names=names)
    # An LSL stream names its own channels.
    if modality == "eeg" and not names and not settings.sources[modality].startswith("lsl:"):
        order = ", ".join(trained.channels)
        logger.info("Taking the EEG inputs, from 1 up, to be %s. If not, give --channels.", order)
    return source
