"""The words of each notification. They never hold the page's link, which is a key."""

from typing import NamedTuple

from brainswitch.notifications.schedule import Notice
from brainswitch.web.problem_text import remedy


class Message(NamedTuple):
    title: str
    body: str
    is_alarm: bool = True
    """It should wake a carer, where the service can tell one kind of message from another."""


TEST = Message("A test from brainswitch", "A call will arrive like this. Nobody is calling.")
_MESSAGE_LOST = (
    "The device has restarted since, and may have lost an urgent message. "
    "Go now, and ask what they need."
)


def message_of(notice: Notice, wall_s: float, *, with_words: bool, has_page: bool) -> Message:
    """Put a notice into words. The person's own are left out unless `with_words`."""
    call, cannot_call, unable_s = notice.about
    if notice.kind in ("call", "urgent") and call:
        minutes = int((wall_s - call.called_s) // 60)
        parts = [f"“{each}”" for each in call.messages if with_words]
        parts += [f"Called {minutes} min ago." if minutes > 0 else "Called just now."]
        parts += [_MESSAGE_LOST] * call.was_restored
        parts += ["This repeats until someone taps “I am coming” on the page."] * has_page
        title = "Urgent: calling for you" if call.is_urgent else "Calling for you"
        return Message(title, " ".join(parts))
    if notice.kind == "cannot call" and cannot_call:
        since = f"The switch has not been able to hear them for {max(unable_s / 60, 1):.0f} min."
        return Message("The person cannot call", f"{since} {remedy(cannot_call)}")
    if notice.kind == "can call":
        return Message("The person can call again", "The switch is listening.", is_alarm=False)
    return TEST
