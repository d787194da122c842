"""Puts the parts of a live run together, and takes them apart in a safe order."""

import logging
import os
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.controller import AacController
from brainswitch.aac.history import HistoryKeeper
from brainswitch.model.store import digest_of
from brainswitch.notifications.messenger import Messenger
from brainswitch.outputs import Driver, make_output
from brainswitch.runtime.battery import Battery
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.logs import privacy
from brainswitch.runtime.logs.printer import Printer
from brainswitch.runtime.loop import Loop
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.models.tuning_keeper import TuningKeeper
from brainswitch.runtime.models.watch import ModelWatch
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.process.failsafe import remember_outputs
from brainswitch.runtime.process.os_signals import catching_signals
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import check_outputs, first_model, make_sources, model_path
from brainswitch.runtime.worker import Worker
from brainswitch.sound.speaker import Speaker
from brainswitch.sources.acquisition import Acquisition
from brainswitch.support.errors import errors_prefixed
from brainswitch.support.page_address import Address
from brainswitch.web.ask_server import AskServer

if TYPE_CHECKING:
    from brainswitch.web.plugin import PageContext, PagePlugin

logger = logging.getLogger("brainswitch")


def run_switch(installers: Settings) -> None:
    """Run with the installer's settings, and any that were made on the page in their place."""
    with catching_signals() as (stop, reload), ExitStack() as stack:
        enter, inbox = stack.enter_context, Inbox()
        live = enter(LiveSettings(installers, inbox))
        settings = live.current
        watch = ModelWatch(settings, inbox, reload)  # First, so that it misses no change.
        model = first_model(settings)
        boards = enter(BoardSource(settings.board, settings.language, settings.state_dir))
        outputs = [make_output(text) for text in settings.outputs]
        with errors_prefixed(model_path(settings)):
            sources = make_sources(model, settings)
            check_outputs(model, settings, outputs)
        if not (has_output := any(output.role == "switch" for output in outputs)):
            logger.warning("No output is configured, so a press works nothing. Give --output.")
        remember_outputs(settings.outputs)

        printer = Printer(
            as_json=settings.json,
            # With an output or a page, it is still of use when nobody reads its events.
            on_gone=(lambda: None) if outputs or settings.page else stop.set,
            is_stored=not privacy.prints_words(settings),
            keep_words=settings.keep_words,
        )
        observers: list[Observer] = [enter(printer), enter(watch), live]
        observers += _optional_observers(settings, stack)
        writers = [each for each in observers if isinstance(each, Worker)]
        acquisition = enter(Acquisition(sources, patience_s=settings.patience_s))
        speaker = enter(
            Speaker(
                settings.speaker,
                lambda name: boards.current.phrase(name),
                volume=settings.volume,
                doppler=settings.doppler,
            )
        )
        live.subscribe(partial(_follow_settings, speaker, boards))
        mode, battery = enter(ModeRunner(settings)), enter(Battery(inbox))
        history = enter(HistoryKeeper(settings.state_dir, keep_words=settings.keep_words))
        aac = AacController(boards, settings, inbox, mode, speaker, history)
        live.subscribe(aac.on_settings)
        enter(AskServer(settings.state_dir, aac, inbox))
        messenger = Messenger(settings, mode)
        live.subscribe(messenger.on_settings)
        tuning = enter(TuningKeeper(settings.state_dir, inbox))
        observers += [boards, aac, speaker, battery, messenger, tuning]
        if settings.page:
            from brainswitch.person_screen.page import PersonScreen
            from brainswitch.web.plugin import PageContext

            context = PageContext(live, model, inbox, acquisition, speaker, lambda: boards.current)
            parts = _editors(context, boards, mode, aac, [*writers, history.writer])
            parts.append(PersonScreen(aac, boards, mode, inbox))
            observers += _serve_pages(
                context, mode, aac, battery, messenger, tuning, has_output, parts, stack
            )

        # Last in, first out: the outputs are released before anything waits for a disk.
        drivers = [enter(Driver(output)) for output in outputs]
        loop = Loop(
            model,
            acquisition,
            observers,
            outputs=drivers,
            inbox=inbox,
            mode=mode,
            patience_s=settings.patience_s,
        )
        with errors_prefixed(model_path(settings)):
            loop.run(stop, settings.duration_s)


def _follow_settings(
    speaker: Speaker, boards: BoardSource, before: Settings, after: Settings
) -> None:
    if after.speaker != before.speaker:
        speaker.choose(after.speaker)
    if after.volume != before.volume:
        speaker.set_volume(after.volume)
    if after.language != before.language:
        boards.set_language(after.language)


def _optional_observers(settings: Settings, stack: ExitStack) -> list[Observer]:
    """Start the log, the recorder and systemd's notifier, each imported only if it is wanted."""
    observers: list[Observer] = []
    if folder := settings.state_dir:
        from brainswitch.runtime.logs.event_log import EventLog

        log = EventLog(
            folder,
            settings.log_mb * 10**6,
            lambda: digest_of(model_path(settings)),
            keep_words=settings.keep_words,
        )
        observers.append(stack.enter_context(log))
    if folder and settings.record != "off":
        from brainswitch.runtime.recordings.recorder import FlightRecorder

        recorder = FlightRecorder(
            folder / "recordings",
            settings.record_mb * 10**6,
            raw=settings.record == "raw",
            keep_words=settings.keep_words,
        )
        observers.append(stack.enter_context(recorder))
    if os.environ.get("NOTIFY_SOCKET"):
        from brainswitch.runtime.process.systemd import Notifier

        observers.append(stack.enter_context(Notifier(os.environ, keep_words=settings.keep_words)))
    return observers


def _editors(
    context: "PageContext",
    boards: BoardSource,
    mode: ModeRunner,
    aac: AacController,
    writers: list[Worker],
) -> list["PagePlugin"]:
    """The parts of the set-up page that change the board and the settings."""
    from brainswitch.setup_page.board_editor import BoardEditor
    from brainswitch.setup_page.hearing import Hearing
    from brainswitch.setup_page.settings_editor import SettingsEditor

    def is_asking() -> bool:
        return bool(aac.question or aac.presenter.offer or mode.current.cued_round)

    return [
        BoardEditor(boards, context.settings.state_dir),
        Hearing(context, boards, is_asking),
        SettingsEditor(context, writers),
    ]


def _serve_pages(
    context: "PageContext",
    mode: ModeRunner,
    aac: AacController,
    battery: Battery,
    messenger: Messenger,
    tuning: TuningKeeper,
    has_output: bool,
    more: list["PagePlugin"],
    stack: ExitStack,
) -> list[Observer]:
    """Serve the carer's pages, and return the observers that they need."""
    from brainswitch.calibration.controller import CalibrationController
    from brainswitch.calibration.model_manager import ModelManager
    from brainswitch.ops.usage.plugin import UsageReportPlugin
    from brainswitch.setup_page.notifications import NotificationSetup
    from brainswitch.setup_page.page import SetupPage
    from brainswitch.setup_page.pairing import Pairing
    from brainswitch.web.aac_view import AacView
    from brainswitch.web.app import WebApp
    from brainswitch.web.controls import ControlHandlers
    from brainswitch.web.page_token import PageToken
    from brainswitch.web.status_view import StatusView
    from brainswitch.web.tuning_view import TuningView

    settings, inbox = context.settings, context.inbox
    if not settings.state_dir:
        logger.warning("Changes on the page will not outlast this run. Give --state-dir.")
    models = stack.enter_context(ModelManager(context))
    token = PageToken(Address.parse(str(settings.page)), settings.state_dir)
    plugins = [
        StatusView(context, mode, battery, has_output),
        TuningView(tuning),
        ControlHandlers(inbox, mode, aac),
        AacView(aac, context.speaker, mode),
        UsageReportPlugin(settings.state_dir),
        models,
        stack.enter_context(CalibrationController(context, models, mode)),
        SetupPage(),
        Pairing(token),
        *more,
        NotificationSetup(settings, messenger, inbox),
    ]
    web = WebApp(token, inbox, plugins)
    stack.enter_context(web.server)
    return [*plugins, web]
