import sys
from importlib import import_module

import pytest

from brainswitch.support.deferred_imports import deferring_imports

STATEMENTS = [
    "import heavy.part as part",
    "from heavy import part",
    "import heavy; from heavy import part",
]


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Imports a library that begins with this statement. `heavy.part` counts how often it ran."""
    (tmp_path / "heavy").mkdir()
    (tmp_path / "heavy/__init__.py").write_text("runs = 0")
    (tmp_path / "heavy/part.py").write_text("import heavy; heavy.runs += 1; value = object()")
    monkeypatch.syspath_prepend(tmp_path)

    def load(statement):
        (tmp_path / "library.py").write_text(statement)
        with deferring_imports("heavy.part"):
            return import_module("library")

    yield load
    for name in "library", "heavy", "heavy.part":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("package_first", [False, True])
@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_deferred_module_runs_once_and_only_when_it_is_used(library, statement, package_first):
    if package_first:
        import_module("heavy")
    part = library(statement).part
    assert sys.modules["heavy"].runs == 0
    assert "heavy.part" not in sys.modules
    assert part.value is import_module("heavy.part").value
    assert sys.modules["heavy"].runs == 1


def test_a_library_that_needs_the_module_at_once_gets_it(library):
    assert library("from heavy.part import value").value is sys.modules["heavy.part"].value
    assert sys.modules["heavy"].runs == 1


def test_a_module_that_is_loaded_already_is_left_alone(library):
    part = import_module("heavy.part")
    assert library(STATEMENTS[0]).part is part is sys.modules["heavy.part"]
