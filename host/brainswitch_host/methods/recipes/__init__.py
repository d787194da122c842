"""Recipes: each TOML file here is one, and a user's file adjusts one of them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from brainswitch.lab.signals import MODALITY_NAMES
from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.toml_file import build, read_toml
from brainswitch_host.methods.csp import CspPlan
from brainswitch_host.methods.doppler import EnvelopePlan, LateralityPlan
from brainswitch_host.methods.haemoglobin import HaemoglobinPlan
from brainswitch_host.methods.plan import FeaturePlan
from brainswitch_host.methods.recipes.recipe import BranchRecipe, Recipe
from brainswitch_host.methods.recurrence import RecurrencePlan
from brainswitch_host.methods.tangent import TangentPlan
from brainswitch_host.methods.wavelet import WaveletPlan
from brainswitch_host.methods.welch import WelchPlan

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
DEFAULT = "auto"
PLANS: dict[str, dict[str, type[FeaturePlan]]] = {
    "eeg": {
        "csp": CspPlan,
        "tangent": TangentPlan,
        "welch": WelchPlan,
        "recurrence": RecurrencePlan,
    },
    "doppler": {"envelope": EnvelopePlan, "laterality": LateralityPlan, "wavelet": WaveletPlan},
    "fnirs": {"haemoglobin": HaemoglobinPlan},
}
"""The feature sets that a recipe can name, by modality."""


def is_recipe_file(name: str | Path) -> bool:
    return Path(name).suffix.lower() == ".toml"


def load_recipe(name: str | Path) -> Recipe:
    """A built-in recipe by name, or a TOML file whose `base` names the one that it adjusts."""
    path = Path(name)
    if not is_recipe_file(name):
        return _recipe(str(name), _built_in(str(name), "--recipe"), name)
    changes = read_toml(path)
    if not changes:
        raise InputError(
            f"{path} is empty, so it changes nothing. Put settings in it, or give "
            f"--recipe {DEFAULT}."
        )
    base = _built_in(str(changes.pop("base", DEFAULT)), path)
    return _recipe(path.stem, _merged(base, changes), path)


def _built_in(name: str, source: object) -> dict[str, Any]:
    if name not in BUILT_IN:
        raise InputError(f"{source}: there is no recipe {name!r}. {suggestion(name, BUILT_IN)}")
    return read_toml(BUILT_IN[name])


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and `false` removes one."""
    merged = dict(base)
    for key, value in changes.items():
        if not isinstance(base.get(key), dict):
            merged[key] = value
        elif value is False:
            del merged[key]
        else:
            merged[key] = _merged(base[key], value) if isinstance(value, dict) else value
    return merged


def _recipe(name: str, table: dict[str, Any], source: object) -> Recipe:
    keys = [*MODALITY_NAMES, *Recipe.__annotations__.keys() - {"name", "branches"}, "base"]
    if unknown := sorted(table.keys() - keys):
        raise InputError(f"{source}: unknown key {unknown[0]!r}. {suggestion(unknown[0], keys)}")
    branches = {key: _branch(key, table.pop(key), source) for key in MODALITY_NAMES if key in table}
    recipe = build(Recipe, table | {"name": name, "branches": {}}, source)
    return replace(recipe, branches=branches)


def _branch(modality: str, table: Any, source: object) -> BranchRecipe:
    if isinstance(table, dict) and isinstance(features := table.get("features"), dict):
        plans = {name: _plan(modality, name, each, source) for name, each in features.items()}
        table = table | {"features": plans}
    return build(BranchRecipe, table, source, modality)


def _plan(modality: str, name: str, table: Any, source: object) -> FeaturePlan:
    known = PLANS[modality]
    if name not in known:
        raise InputError(
            f"{source}: {modality} has no features {name!r}. {suggestion(name, known)}"
        )
    return build(known[name], table, source, f"{modality}.features.{name}")
