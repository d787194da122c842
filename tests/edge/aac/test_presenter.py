"""When an offer counts as having reached the person."""

from types import SimpleNamespace

import pytest

from brainswitch.aac.presenter import RECEIPT_TIMEOUT_S, Presenter
from brainswitch.aac.prompt import Wording
from brainswitch.decoder.events import Event
from brainswitch.runtime.mode.inputs import OfferPresented
from brainswitch.runtime.observer import Inbox


@pytest.mark.parametrize("is_late", [False, True])
def test_a_page_does_not_vouch_for_an_offer_whose_speech_came_late(is_late):
    def play(_sounds, on_played=None):
        if on_played and not is_late:
            on_played()

    speaker, inbox = SimpleNamespace(works=True, tried=True, play=play, stop=list), Inbox()
    presenter = Presenter(speaker, inbox, on_void=list)
    details = {"purpose": "question", "options": ["yes"], "start_s": 2.0, "end_s": 6.0}
    presenter.begin(Event("offer", 0.0, details), Wording((), ()))
    presenter.shown(presenter.offer.number)
    for time_s in (2.0, 2.0 + RECEIPT_TIMEOUT_S):
        presenter.step(time_s)
    verdict, *commands = inbox.take()
    assert verdict == OfferPresented(not is_late)
    assert [each.action for each in commands] == ["unheard"] * is_late
