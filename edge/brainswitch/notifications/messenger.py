"""The observer that notifies each address of a call, and reports a delivery that fails."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace

from brainswitch.notifications.addresses import Address, installers_addresses, stored_addresses
from brainswitch.notifications.delivery import FAILURES, deliver
from brainswitch.notifications.schedule import Call, Notice, Outage, Schedule, Situation, Timing
from brainswitch.notifications.sender import Outcome
from brainswitch.notifications.wording import message_of
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Observer
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem


@dataclass
class Recipient:
    """An address, and how sending to it is going. Only the loop's thread changes it."""

    number: int
    """It stands for the address in the status, the log and the page's requests."""
    address: Address
    schedule: Schedule = field(default_factory=Schedule)
    outcome: Outcome = Outcome.OK
    delivered_s: float | None = None
    is_checked: bool = False
    wants_test: bool = False
    notice: Notice | None = None
    """What the attempt under way is sending. It is None for a mere check of the address."""
    attempt: Future[Outcome] | None = None


class Messenger(Observer):
    """Sends what the schedule says is due. With no address, it does nothing.

    Each attempt has a thread of its own, so a slow server holds up neither the loop nor another
    address. Call the methods on the loop's thread. Deliveries are not logged, since their times and
    kinds would tell what the person said.
    """

    def __init__(self, settings: Settings, mode: ModeRunner) -> None:
        self._mode = mode
        self.timing = Timing(60 * settings.notify_repeat_min, 60 * settings.notify_outage_min)
        self.outage = Outage()
        self.recipients: tuple[Recipient, ...] = ()
        self._numbers = itertools.count(1)
        self._file_trouble = self._load(installers_addresses, settings)
        self._store_trouble = self._load(stored_addresses, settings)

    @property
    def problem(self) -> Problem | None:
        """A failure lasts until a later message gets through to that address."""
        if trouble := self._file_trouble or self._store_trouble:
            return Problem(Code.NOT_NOTIFIED, "a phone", trouble)
        for each in self.recipients:
            if each.outcome != Outcome.OK:
                subject = each.address.label(each.number)
                return Problem(Code.NOT_NOTIFIED, subject, FAILURES[each.outcome])
        return None

    def set_page_addresses(self, addresses: tuple[Address, ...]) -> None:
        """Replace those that were added on the page. One that stays keeps its schedule."""
        known = {each.address.url: each for each in self.recipients if each.address.is_from_page}
        recipients = [each for each in self.recipients if not each.address.is_from_page]
        for address in addresses:
            recipient = known.get(address.url) or Recipient(
                next(self._numbers), address, is_checked=True, wants_test=True
            )
            recipient.address = address
            recipients.append(recipient)
        self.recipients, self._store_trouble = tuple(recipients), ""

    def on_settings(self, _before: Settings, after: Settings) -> None:
        """Follow the person's consent for the installer's addresses."""
        for each in self.recipients:
            if not each.address.is_from_page:
                each.address = replace(each.address, with_words=after.notify_words)

    def send_test(self, recipient: Recipient) -> None:
        recipient.wants_test = True

    def acknowledge_outage(self) -> None:
        self.outage = self.outage.acknowledged()

    def on_tick(self) -> None:
        if not self.recipients:
            return
        now_s = time.monotonic()
        situation = self._situation(now_s)
        self.outage = self.outage.step(situation, self.timing, now_s)
        for recipient in self.recipients:
            if recipient.attempt and recipient.attempt.done():
                self._finish(recipient, recipient.attempt.result(), now_s)
            if recipient.attempt:
                continue
            if notice := recipient.schedule.due(situation, self.outage, now_s):
                self._begin(recipient, notice)
            elif recipient.wants_test:
                recipient.wants_test = False
                self._begin(recipient, Notice("test"))
            elif not recipient.is_checked:  # So that a mistake shows before the first call.
                self._begin(recipient, None)

    def _load(self, read: Callable[[Settings], list[Address]], settings: Settings) -> str:
        """Add recipients, or return why not: a bad file must not stop the switch."""
        try:
            self.recipients += tuple(Recipient(next(self._numbers), a) for a in read(settings))
        except InputError as error:
            return str(error).rstrip(".")
        return ""

    def _situation(self, now_s: float) -> Situation:
        mode = self._mode.current
        about = mode.call_is_urgent, mode.urgent_messages, len(mode.calls), mode.call_was_restored
        call = Call(mode.saved.called_s, *about)
        return Situation(call if call.called_s else None, mode.cannot_call, mode.unable_s(now_s))

    def _begin(self, recipient: Recipient, notice: Notice | None) -> None:
        address, attempt = recipient.address, Future[Outcome]()
        has_page = self._mode.current.home.has_page
        message = notice and message_of(
            notice, time.time(), with_words=address.with_words, has_page=has_page
        )
        recipient.notice, recipient.attempt, recipient.is_checked = notice, attempt, True

        def send() -> None:
            outcome = Outcome.CRASHED
            try:
                outcome = deliver(address, message)
            finally:
                attempt.set_result(outcome)

        try:
            threading.Thread(target=send, name="notification", daemon=True).start()
        except RuntimeError:  # There is no memory for a thread.
            attempt.set_result(Outcome.CRASHED)

    def _finish(self, recipient: Recipient, outcome: Outcome, now_s: float) -> None:
        recipient.attempt, recipient.outcome = None, outcome
        if notice := recipient.notice:
            delivered = outcome == Outcome.OK
            recipient.schedule = recipient.schedule.after(notice, delivered, self.timing, now_s)
            recipient.delivered_s = now_s if delivered else recipient.delivered_s
