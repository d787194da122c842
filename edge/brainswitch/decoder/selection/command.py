"""What an engine can be asked to do, in the form that the loop passes on and a recording keeps."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args

from brainswitch.decoder.events import Event
from brainswitch.decoder.language.letters import FULL_STOP, SPACE
from brainswitch.decoder.language.model import LONGEST_MESSAGE, LanguageModel
from brainswitch.support.errors import InputError

Action = Literal[
    "ask",
    "choose",
    "spell",
    "guess",
    "cancel",
    "unheard",
    "standby",
    "resume",
    "listen",
    "ignore",
    "hold",
    "prompt_time",
    "naming_time",
]
"""`Engine.request` says what each does."""
QUESTIONS = ("ask", "choose", "spell")

Tree = Mapping[str, "Tree | float"]
"""Each label leads to a further tree, or to its message's weight: how likely that is."""

# Limits on a question, chosen by judgement to be beyond any real use.
MAX_OPTIONS = 64
"""In a list, or in one group of a tree."""
MAX_NODES, MAX_DEPTH = 1024, 8
MAX_WEIGHT_RATIO = 1e9
LONGEST_SAYING_S = 30.0
"""The longest that one option may take to say."""

# How long a label takes to say where no voice has been measured. Chosen by judgement.
SHORTEST_LABEL_S, LABEL_S, CHARACTER_S = 0.5, 0.3, 0.07


@dataclass(frozen=True)
class EngineCommand:
    """One command for the engine, such as to ask a question or to go into standby."""

    action: Action
    options: tuple[str, ...] = ()
    """A question's labels. For `spell`, the person's own words."""
    say_s: tuple[float, ...] = ()
    """How long each option takes to say, if it is spoken. Offers leave time for that.

    For `spell` it is for each symbol. For `prompt_time` it is one time: that of the longest phrase
    of a wake confirmation. For `naming_time` it is for each of the model's efforts.
    """
    weights: tuple[float, ...] = ()
    """How likely each option is, or how often each own word was used. With none, all alike."""
    parents: tuple[int, ...] = ()
    """For `choose`, the index of each option's group, which comes before it; -1 at the top."""
    language: str = ""
    alphabet: str = ""
    """For `spell`, the letters to use in place of the language's own."""
    text: str = ""
    """For `spell`, a draft to go on from. For `guess`, a message up to the end of a word."""

    def __post_init__(self) -> None:
        if self.action not in get_args(Action):
            raise InputError(f"{self.action!r} is no request. Use one of {get_args(Action)}.")
        if self.action in ("ask", "choose"):
            _check_options(self)
        elif self.action == "spell":
            _check_spelling(self)
        elif self.action == "prompt_time":
            _check_times(self.say_s or (math.nan,), 1)
        elif self.action == "naming_time":
            _check_times(self.say_s, len(self.say_s))

    @classmethod
    def choosing(cls, tree: Tree) -> "EngineCommand":
        """The command for a question over a tree, with a guess at how long its labels take."""
        labels, parents, weights = zip(*_flatten(tree, -1, 1, []), strict=True)
        return cls("choose", labels, tuple(map(guessed_saying_s, labels)), weights, parents)

    def language_model(self) -> LanguageModel:
        """The prior of a `spell` command."""
        uses = self.weights or [1.0] * len(self.options)
        return LanguageModel(self.language, self.alphabet, zip(self.options, uses, strict=True))

    def to_json(self) -> str:
        always = ("options", "say_s")
        return json.dumps({k: v for k, v in asdict(self).items() if v or k in always})

    @classmethod
    def from_json(cls, text: str | bytes) -> "EngineCommand":
        try:
            fields = json.loads(text)
            lists = {key: tuple(each) for key, each in fields.items() if isinstance(each, list)}
            return cls(**fields | lists)
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError("a request is damaged. Use another copy of the file.") from error

    def without_words(self) -> "EngineCommand":
        """The command with numbers for labels, which the engine never reads.

        A spelling cannot be replayed without its words, so it keeps them.
        """
        if self.action not in ("ask", "choose"):
            return self
        return replace(self, options=tuple(map(_number, range(len(self.options)))))


@dataclass(frozen=True, kw_only=True)
class CommandEvent(Event):
    """A request that applies to the decisions after `time_s`."""

    request: EngineCommand

    @classmethod
    def of(cls, time_s: float, request: EngineCommand) -> "CommandEvent":
        options = [] if request.action == "spell" else list(request.options)
        return cls(
            "request", time_s, {"action": request.action, "options": options}, request=request
        )


def guessed_saying_s(label: str) -> float:
    """How long a label takes to say, where no voice has been measured."""
    return min(max(LABEL_S + CHARACTER_S * len(str(label)), SHORTEST_LABEL_S), LONGEST_SAYING_S)


def without_words(event: Event) -> Event:
    """The event with nothing in it that was asked or answered: each option becomes its number."""
    if isinstance(event, CommandEvent):
        return CommandEvent.of(event.time_s, event.request.without_words())
    details = {k: v for k, v in event.details.items() if k not in ("draft", "likeliest")}
    if event.event == "offer" and details["purpose"] == "question":
        details["options"] = [*map(_number, details.get("indices", ()))]
        if "efforts" in details:
            indices = details.get("effort_indices", {})
            details["efforts"] = {
                name: [*map(_number, indices.get(name, ()))] for name in details["efforts"]
            }
    elif event.event != "answer":
        return event
    elif details["option"] is not None:
        details["option"] = "#" if details["index"] is None else _number(details["index"])
    return replace(event, details=details)


def _number(index: int) -> str:
    return f"#{index + 1}"


def _flatten(
    tree: Any, parent: int, depth: int, nodes: list[tuple[str, int, float]]
) -> list[tuple[str, int, float]]:
    if not isinstance(tree, Mapping) or not tree:
        what = f"the group {nodes[parent][0]!r}" if nodes else "the tree"
        raise InputError(f"{what} is empty or is no mapping. Give each label a weight or a tree.")
    if depth > MAX_DEPTH or len(nodes) + len(tree) > MAX_NODES:
        raise InputError(
            f"the tree is too large. Keep it to {MAX_NODES} labels, at most {MAX_DEPTH} deep."
        )
    for label, below in tree.items():
        if isinstance(below, Mapping):
            nodes.append((label, parent, 1.0))
            _flatten(below, len(nodes) - 1, depth + 1, nodes)
        else:
            _check_weight(label, below)
            nodes.append((label, parent, float(below)))
    return nodes


def _check_options(command: EngineCommand) -> None:
    labels, parents = command.options, command.parents or (-1,) * len(command.options)
    if len(parents) != len(labels) or not all(
        type(parent) is int and -1 <= parent < index for index, parent in enumerate(parents)
    ):
        raise InputError("each option's group must come before it.")
    leaves = sorted(set(range(len(labels))) - set(parents))
    widest = max(map(parents.count, set(parents)), default=0)
    if len(leaves) < 2 or widest > MAX_OPTIONS or len(labels) > MAX_NODES:
        count = len(leaves) if len(leaves) < 2 else widest
        raise InputError(f"a question needs from 2 to {MAX_OPTIONS} options, not {count}.")
    if not all(isinstance(each, str) and each.strip() for each in labels):
        raise InputError("an option is empty or is not text. Give each one some words.")
    if len(set(zip(parents, labels, strict=True))) < len(labels):
        raise InputError("two options are the same. Word them differently.")
    _check_times(command.say_s, len(labels))
    _check_weights(command)
    weights = [command.weights[each] for each in leaves] if command.weights else [1.0]
    if max(weights) > MAX_WEIGHT_RATIO * min(weights):
        raise InputError("an option is too unlikely ever to be chosen. Bring the weights closer.")


def _check_spelling(command: EngineCommand) -> None:
    texts = (command.language, command.alphabet, command.text, *command.options)
    if not all(isinstance(each, str) and each.isprintable() for each in texts):
        raise InputError('give the language as a code such as "en", and words as plain text.')
    _check_weights(command)
    model = command.language_model()
    _check_times(command.say_s, len(model.symbols))
    if command.text and not can_begin(command.text, model.symbols):
        raise InputError("the draft cannot be spelt with these letters. Leave it out.")


def can_begin(text: str, symbols: str) -> bool:
    """Whether a spelt message can begin with some text, and go on."""
    has_empty_word = text.startswith(SPACE) or 2 * SPACE in text
    is_spelt = set(text) <= set(symbols) - {FULL_STOP}
    return 0 < len(text) < LONGEST_MESSAGE and is_spelt and not has_empty_word


def _check_weights(command: EngineCommand) -> None:
    if len(command.weights) not in (0, len(command.options)):
        raise InputError("give one weight for each option, or none.")
    for label, weight in zip(command.options, command.weights, strict=False):
        _check_weight(label, weight)


def _check_weight(label: str, weight: Any) -> None:
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 < float(weight) < math.inf:
        raise InputError(f"the weight of {label!r} is {weight!r}. Make it a positive number.")


def _check_times(say_s: Sequence[float], count: int) -> None:
    if len(say_s) not in (0, count) or not all(0 <= each <= LONGEST_SAYING_S for each in say_s):
        raise InputError(
            f"each option must take at most {LONGEST_SAYING_S:g} s to say. Shorten the longest."
        )
