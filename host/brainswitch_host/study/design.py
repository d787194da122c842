"""What a study consists of: people, recipes and class pairs, and a case for each combination."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes import load_recipe
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.readers import ReadOptions
from brainswitch_host.recording import label_key
from brainswitch_host.training.options import TrainOptions

Labels = tuple[str, ...]


@dataclass(frozen=True)
class Person:
    name: str
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Pair:
    """The two classes to tell apart, each as a set of labels."""

    task: Labels
    rest: Labels

    def __str__(self) -> str:
        return f"{', '.join(self.task)} against {', '.join(self.rest)}"


@dataclass(frozen=True)
class Case:
    """One person, recipe and class pair: the unit of a study's work."""

    person: Person
    recipe: Recipe
    pair: Pair

    def __str__(self) -> str:
        return f"{self.person.name}, {self.recipe.name}, {self.pair}"


@dataclass(frozen=True)
class Study:
    people: Sequence[Person]
    recipes: Sequence[Recipe]
    pairs: Sequence[Pair]
    reading: ReadOptions
    options: TrainOptions
    optimistic: bool

    def cases(self, person: Person) -> list[Case]:
        return [Case(person, recipe, pair) for recipe in self.recipes for pair in self.pairs]


def group_people(files: Sequence[Path], pattern: str | None) -> list[Person]:
    """Group the files by person.

    Files whose paths have the same match are one person's; with no pattern, each file is one.
    """
    if len({path.resolve() for path in files}) < len(files):
        raise InputError("a recording is given twice, and would count twice. Give it once.")
    stems = Counter(path.stem for path in files)
    people: dict[str, list[Path]] = {}
    for path in files:
        own_name = path.stem if stems[path.stem] == 1 else str(path)
        people.setdefault(_match(pattern, path) if pattern else own_name, []).append(path)
    return [Person(name, tuple(paths)) for name, paths in people.items()]


def _match(pattern: str, path: Path) -> str:
    try:
        found = re.search(pattern, path.as_posix())
    except re.error as error:
        raise InputError(
            f"--person is not a regular expression: {error}. Give one such as 'sub-[0-9]+'."
        ) from error
    if not found or not (name := found[1 if found.re.groups else 0]):
        raise InputError(f"{path} does not match --person. Change the pattern, or leave it out.")
    return name


def class_pairs(tasks: Sequence[Labels], rests: Sequence[Labels]) -> list[Pair]:
    """Pair the task labels with the rest labels.

    The nth task goes with the nth rest. A lone one goes with each of the other kind.
    """
    if len(tasks) != len(rests) and min(len(tasks), len(rests)) > 1:
        raise InputError(
            f"there are {len(tasks)} of --task and {len(rests)} of --rest. Give one --rest for "
            "each --task, or one for all."
        )
    count = max(len(tasks), len(rests))
    pairs = [Pair(tasks[index % len(tasks)], rests[index % len(rests)]) for index in range(count)]
    for pair in pairs:
        if both := {*map(label_key, pair.task)} & {*map(label_key, pair.rest)}:
            raise InputError(f"{min(both)!r} is on both sides of a pair. Give it only once.")
    return list(dict.fromkeys(pairs))


def study_recipes(names: Sequence[str]) -> list[Recipe]:
    """Load the recipes, each with its paper's folds where it has them."""
    recipes = [load_recipe(name) for name in names]
    [(commonest, count)] = Counter(each.name for each in recipes).most_common(1)
    if count > 1:
        raise InputError(f"two recipes are called {commonest!r}. Rename one of the files.")
    return [replace(each, **vars(each.study)) if each.study else each for each in recipes]
