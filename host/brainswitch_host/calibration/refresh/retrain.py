"""The entry point of a refresh: it gathers the rounds and the old model, retrains, and stores the
result.
"""

import fcntl
import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from brainswitch.lab.calibration import (
    RetrainResult,
    RoundStore,
    size_bytes,
    unpack,
    usable_rounds,
    withdrawn_rounds,
)
from brainswitch.lab.running import Settings
from brainswitch.lab.signals import Modality
from brainswitch.model import load_model
from brainswitch.model.saving import save_model
from brainswitch.model.store import ModelStore, digest_of
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch.support.storage import private
from brainswitch_host.calibration.refresh.acceptance import first_model, next_model
from brainswitch_host.calibration.refresh.config import RetrainConfig
from brainswitch_host.readers import ReadOptions, read_recording
from brainswitch_host.recording import Recording
from brainswitch_host.simulate import write_xdf
from brainswitch_host.training.evaluation.fingerprints import fingerprints

log = logging.getLogger("brainswitch")

MAX_ROUNDS, MAX_MIN = 16, 90
"""Training takes the latest rounds up to either limit. Older ones add little, and cost memory."""


def refresh(
    settings: Settings,
    files: Sequence[Path],
    output: Path | None,
    live_streams: Sequence[Modality],
    read_options: ReadOptions,
) -> RetrainResult:
    """Train on the latest rounds, and store the new model if it is accepted.

    `files` are recordings or exported ZIP files, oldest first. They count as newer than any kept
    round.
    """
    models = ModelStore(settings.model, settings.state_dir)
    store = settings.state_dir and RoundStore(settings.state_dir, settings.rounds_mb)
    with ExitStack() as stack:
        if settings.state_dir:
            _acquire_lock(settings.state_dir, stack)
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kept, named, old_path = usable_rounds(settings), [], models.in_use()
        if withdrawn_rounds(settings):
            log.warning("The rounds in the state folder are not used: keep_rounds is not set.")
        for path in files:
            if path.suffix.lower() == ".zip":
                rounds, model = stack.enter_context(_unpacked(path))
                kept, old_path = kept + rounds, old_path or model
            else:
                named.append(path)
        digest = digest_of(old_path)
        if is_lost := store and models.has_only_damage():
            log.warning("%s is damaged, so a first model is made in its place.", old_path)
        # On a device, the settings name the model before there is one.
        old = load_model(old_path) if old_path and not is_lost and (digest or not store) else None
        config = RetrainConfig(old, live_streams)
        added = [_read(path, config, read_options) for path in named]
        latest = _latest(kept, added, config)
        if store and settings.keep_rounds:
            _keep([each for each in latest if each in added], store)
        elif store and added:
            log.info("The recordings named are used this once: keep_rounds is not set.")

        outcome, new = next_model(old, config, latest) if old else first_model(config, latest)
        if new and output:
            save_model(new, output)
        elif new:
            save_model(new, draft := scratch / "new.bsw")
            load_model(draft)
            models.put(draft.read_bytes(), "refreshed" if old else "calibrated", instead_of=digest)
        return outcome


def _acquire_lock(state_dir: Path, stack: ExitStack) -> None:
    lock = stack.enter_context(open(state_dir / "refresh.lock", "wb", opener=private))  # noqa: SIM115
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("another refresh is under way. Wait for it to end.") from None
    for draft in (state_dir / "rounds").glob(".*.part"):  # Left by a power cut.
        draft.unlink()


@contextmanager
def _unpacked(archive: Path) -> Iterator[tuple[list[Path], Path | None]]:
    """Yield an export's rounds and model. Meanwhile, messages name them as lying in the archive."""
    with tempfile.TemporaryDirectory() as folder:

        def rename(record: logging.LogRecord) -> bool:
            record.msg, record.args = record.getMessage().replace(folder, str(archive)), None
            return True

        members = unpack(archive, Path(folder))
        log.addFilter(rename)
        try:
            yield members
        except InputError as error:
            raise InputError(str(error).replace(folder, str(archive))) from error
        finally:
            log.removeFilter(rename)


def _read(path: Path, config: RetrainConfig, options: ReadOptions) -> Recording:
    recording = read_recording(path, options)
    with errors_prefixed(path):
        config.check(recording)
    return recording


def _latest(
    kept: Sequence[Path], added: Sequence[Recording], config: RetrainConfig
) -> list[Recording]:
    """The latest usable recordings within the limits, oldest first.

    A signal that is given twice counts once. It takes its earlier place, unless its labels differ:
    then the later copy is used.
    """
    latest: dict[tuple[str, ...], Recording] = {}
    given: list[Path | Recording] = [*kept, *added]
    for each in reversed(given):
        try:
            recording = each if isinstance(each, Recording) else _read(each, config, ReadOptions())
        except InputError as error:
            log.warning("Leaving out %s", error)
            continue
        if again := latest.get(key := tuple(fingerprints([recording]))):
            if _labels(again) != _labels(recording):
                continue
            del latest[key]
        length_min = sum(one.duration_s for one in (recording, *latest.values())) / 60
        if latest and (len(latest) == MAX_ROUNDS or length_min > MAX_MIN):
            break
        latest[key] = recording
    if not latest:
        raise InputError(
            "there is no round to learn from. "
            + (
                "None of the kept ones suits this model. Do a new check, with every sensor on."
                if given
                else "Set keep_rounds = true and do a check on the page, or name recordings."
            )
        )
    return [*reversed(latest.values())]


def _labels(recording: Recording) -> list[str]:
    return [marker.label for marker in recording.markers]


def _keep(recordings: Sequence[Recording], store: RoundStore) -> None:
    for recording in recordings:
        path = store.next_path("added", size_bytes(recording.layout, recording.duration_s))
        write_xdf(recording, path)
        path.chmod(0o600)
        store.trim()
