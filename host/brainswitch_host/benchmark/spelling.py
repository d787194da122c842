"""What spelling costs the device: its slowest decision, and the language model's memory."""

import time
import tracemalloc
from collections.abc import Iterator

from brainswitch.lab.benchmark import BenchContext, ResultRow, next_words, word_list
from brainswitch.lab.decoding import Engine
from brainswitch.lab.signals import HOP_S
from brainswitch.model import Model, load_model
from brainswitch.support.errors import BrainswitchError
from brainswitch_host.benchmark.quiet import one_quiet_core
from brainswitch_host.benchmark.workload import HOME, day_model_file
from brainswitch_host.simulate.person import SimulatedPerson, activity_for

LANGUAGE, MESSAGE = "en", "please turn the radio on."
MAX_DECISION_MS, MAX_LANGUAGE_MB = 20, 15
LEAD_IN_S = 30
"""The person rests for this long first, so that every window is full."""


def spelling_figures(setting: BenchContext) -> Iterator[ResultRow]:
    # As on the device, the word list is read before the question, and not in a decision.
    work = "English language model, peak memory while loading"
    yield ResultRow.under(work, language_mb(LANGUAGE), MAX_LANGUAGE_MB, "MB")
    with one_quiet_core():
        model = load_model(day_model_file(setting.folder))
        # The two passes are alike, so the quicker of each pair leaves out other programs' doing.
        times_s = [*map(min, decision_times_s(model, MESSAGE), decision_times_s(model, MESSAGE))]
    work = f"A decision while spelling, slowest of {len(times_s):,}"
    yield ResultRow.under(work, 1000 * max(times_s), MAX_DECISION_MS, "ms")


def language_mb(language: str) -> float:
    """The most memory that a language's words and its table of next words take at once."""
    word_list.cache_clear()
    next_words.cache_clear()
    tracemalloc.start()
    try:
        word_list(language)
        next_words(language)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def decision_times_s(model: Model, message: str) -> list[float]:
    """The CPU time of each decision, while a simulated person spells a message."""
    engine, person = Engine(model, HOME.layout), SimulatedPerson(1, HOME)
    for _ in range(round(LEAD_IN_S / HOP_S)):
        engine.push("eeg", person.advance(HOP_S, "rest")["eeg"])
    engine.spell(LANGUAGE)
    times_s, time_s = [], float(LEAD_IN_S)
    start_s, end_s, in_offer = 0.0, 0.0, "rest"
    while True:
        block = person.advance(HOP_S, in_offer if start_s <= time_s < end_s else "rest")["eeg"]
        began_s = time.process_time()
        decisions = engine.push("eeg", block)
        times_s.append(time.process_time() - began_s)
        time_s += HOP_S
        for event in (event for each in decisions for event in each.events):
            if event.event == "offer":
                start_s, end_s = event.details["start_s"], event.details["end_s"]
                in_offer = activity_for(event.details, message.startswith)
            elif event.event == "answer" and event.details["option"]:
                return times_s
            elif event.event == "answer":
                raise BrainswitchError("the spelling ended early, so its times would be too good.")
