"""What this person tends to say, and the draft that they have not finished."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from brainswitch.runtime.state_file import StateFile
from brainswitch.support.problems import Problem

FILE_NAME = "words.json"
# These were chosen by judgement.
PARTS_OF_DAY = 4
KEPT_PER_USE = 0.99
"""Each new use scales the earlier ones by this, so that the last hundred or so count most."""
MAX_REMEMBERED = 300


@dataclass(frozen=True)
class History:
    """The content of words.json. Counts fade, so they are not whole numbers."""

    version: int = 1
    messages: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """How often each of the board's messages was chosen in each part of the day."""
    words: Mapping[str, float] = field(default_factory=dict)
    """How often each word was spelt."""
    draft: str = ""

    def __post_init__(self) -> None:
        counts = [*self.words.values(), *(x for each in self.messages.values() for x in each)]
        is_whole = all(len(each) == PARTS_OF_DAY for each in self.messages.values())
        if not is_whole or not all(0 <= each < 1e6 for each in counts):
            raise ValueError("a count is out of range")

    def with_message(self, message: str, hour: int) -> "History":
        faded = {k: [KEPT_PER_USE * each for each in v] for k, v in self.messages.items()}
        faded.setdefault(message, [0.0] * PARTS_OF_DAY)[part_of_day(hour)] += 1
        kept = sorted(faded, key=lambda each: -sum(faded[each]))[:MAX_REMEMBERED]
        return replace(self, messages={each: tuple(faded[each]) for each in kept})

    def with_words(self, text: str) -> "History":
        faded = {word: KEPT_PER_USE * uses for word, uses in self.words.items()}
        for word in text.split():
            faded[word] = faded.get(word, 0.0) + 1
        kept = sorted(faded, key=lambda each: -faded[each])[:MAX_REMEMBERED]
        return replace(self, words={each: faded[each] for each in kept})


def part_of_day(hour: int) -> int:
    return hour * PARTS_OF_DAY // 24


class HistoryKeeper:
    """Learns and stores only with the person's consent. Without it, a draft lasts for the run."""

    def __init__(self, state_dir: Path | None, *, keep_words: bool) -> None:
        self.writer = StateFile(None, History())
        self._path = state_dir and state_dir / FILE_NAME
        self._keeps = False
        self._before_last = self.current = History()
        self.set_consent(keep_words)

    def __enter__(self) -> Self:
        self.writer.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.writer.__exit__()

    @property
    def problem(self) -> Problem | None:
        return self.writer.problem

    def set_consent(self, keep_words: bool) -> None:
        if keep_words != self._keeps:
            self._keeps, draft = keep_words, self.current.draft
            self.writer.reopen(self._path if keep_words else None, History())
            stored = self.writer.value
            self._before_last = self.current = replace(stored, draft=draft or stored.draft)

    def note_message(self, message: str, hour: int) -> None:
        self._learn(self.current.with_message(message, hour))

    def note_spelt(self, text: str) -> None:
        self._learn(self.current.with_words(text))

    def forget_last(self) -> None:
        """Unlearn a message that the person has taken back."""
        self._store(replace(self._before_last, draft=self.current.draft))

    def keep_draft(self, draft: str) -> None:
        self._store(replace(self.current, draft=draft))

    def _learn(self, history: History) -> None:
        if self._keeps:
            self._before_last = self.current
            self._store(history)

    def _store(self, history: History) -> None:
        self.current = history
        self.writer.save(history)
