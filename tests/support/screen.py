"""A home with the person's screen, and a simulated person whose effort needs its lights."""

from dataclasses import replace

from brainswitch.decoder.effort import Effort
from brainswitch.decoder.streams import HOP_S
from brainswitch.person_screen.page import PersonScreen
from brainswitch.web.aac_view import AacView
from tests.support.talking import Household

CONSENTS = {"flicker_consent": True, "flicker_to_call": True}


class ScreenHome(Household):
    """The example model, said to need a light. The effort shows only while that one is lit.

    `draw` stands for the screen at each hop, and returns whether the light was lit in it.
    """

    def __init__(self, efforts=(Effort(light_hz=17),), **settings):  # noqa: B008
        super().__init__(**settings)
        self.model, self.page_open = replace(self.model, efforts=efforts), False
        self.draw, self.lit_s, self.is_lit = self.draw_every_frame, 0.0, False
        self._drawn_s = 0.0

    def plugins(self, boards):
        self.screen = PersonScreen(self.talk, boards, self._mode, self.inbox)
        self._views = [self.screen, AacView(self.talk, self.speaker, self._mode)]
        return self._views

    @property
    def state(self):
        """What the person's screen reads of /state."""
        mode = self.mode
        state = {"state": mode.state, "standby_by": mode.standby_by, "call_age_s": None}
        return state | {key: value for each in self._views for key, value in each.view().items()}

    def post(self, **fields):
        for key, value in fields.items():
            self.screen.requests()[key](value)

    def draw_every_frame(self):
        screen = self.screen.view()["screen"]
        showing = screen["showing"]
        if not (screen["may_flicker"] and showing and showing["phase"] == "now"):
            self._drawn_s = 0.0
            return self.draw_nothing()
        self.post(screen={"showing": showing["name"], "drawn_s": self._drawn_s})
        self._drawn_s += HOP_S
        return True

    def draw_nothing(self):
        self.post(screen={})
        return False

    def step_person(self):
        self.is_lit = self.draw()
        self.lit_s += HOP_S * self.is_lit
        answerer = self.answerer
        is_calling = not answerer.is_listening and answerer.wants in ("wake", "open")
        return self.is_lit and (is_calling or super().step_person())
