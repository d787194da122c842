"""Whether a model lets the person wake the switch, or open the board, in most tries."""

from brainswitch.decoder.selection.settings import QuestionSettings

MIN_WAKING_EFFECT_SD = 1.2
"""The least lift of a reading by an effort, in deviations of rest, that counts as reliable.

At this size a confirmation takes about ten offers on average, which is as long as the test's
futility boundary lets it go on. With weaker efforts most tries are given up.
"""


def wakes_reliably(settings: QuestionSettings) -> bool:
    return max(settings.effect_sizes()) >= MIN_WAKING_EFFECT_SD
