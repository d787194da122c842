"""What the pages are told of the conversation, by the real loop with no browser."""

from types import SimpleNamespace

from brainswitch.runtime.mode import inputs
from brainswitch.web.aac_view import AacView
from tests.support.talking import Household


def talk_of(home):
    working_speaker = SimpleNamespace(tried=True, works=True)
    return AacView(home.talk, working_speaker, SimpleNamespace(current=home.mode)).view()["talk"]


def test_a_speaker_that_plays_but_was_not_heard_leaves_the_sounds_to_the_pages():
    def story(home):
        for heard in (False, True):
            home.inbox.send(inputs.SpeakerHeard(heard))
            yield
            assert talk_of(home)["device_is_silent"] != heard

    Household().live(story)


def test_a_waking_shows_between_its_offers_too():
    def story(home):
        home.inbox.send(inputs.Standby("carer"))
        yield from home.wait(10)
        assert not talk_of(home)["is_confirming"]
        home.answerer.wants, home.page_open = "wake", False  # The offer is void, and ends early.
        yield from home.until(lambda: home.talk.presenter.offer)
        yield from home.until(lambda: not home.talk.presenter.offer)
        assert (home.mode.state, talk_of(home)["is_confirming"]) == ("standby", True)

    Household().live(story)
