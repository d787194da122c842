import os
import shutil
from dataclasses import replace

import pytest

from brainswitch.model import load_model
from brainswitch.model.history import INSTALLED
from brainswitch.model.saving import save_model
from brainswitch.model.store import MAX_KEPT, ModelStore, digest_of
from brainswitch.support.errors import InputError
from tests.support.service import EXAMPLE, REPOSITORY, example_model


@pytest.fixture
def store(tmp_path):
    return ModelStore(tmp_path / "me.bsw", tmp_path / "state")


@pytest.fixture
def named(tmp_path):
    def content(name):
        save_model(replace(example_model(), recipe=name), tmp_path / "draft.bsw")
        return (tmp_path / "draft.bsw").read_bytes()

    return content


def in_use(store):
    return load_model(store.in_use()).recipe


def test_each_tap_goes_back_one_and_the_installed_model_is_never_written(store, named, tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "me.bsw")
    for name in ("monday", "tuesday"):
        store.put(named(name), "refreshed")
    for name in ("tuesday", "monday"):
        assert in_use(store) == name
        store.roll_back()
    assert store.in_use().read_bytes() == EXAMPLE.read_bytes()
    with pytest.raises(InputError, match="no earlier model"):
        store.roll_back()


def test_it_never_goes_back_to_no_model_or_to_a_broken_one(store, named, tmp_path):
    store.put(named("first"), "calibrated")
    with pytest.raises(InputError, match="no earlier model"):
        store.roll_back()
    (tmp_path / "me.bsw").write_text("half a copy")
    store.put(named("second"), "imported")
    store.roll_back()
    with pytest.raises(InputError, match="damaged"):
        store.roll_back()
    assert in_use(store) == "first"


@pytest.mark.parametrize("has_copy", [False, True])
def test_a_damaged_installed_model_supersedes_nothing(store, named, tmp_path, has_copy):
    shutil.copy(EXAMPLE, installed := tmp_path / "me.bsw")
    if has_copy:
        store.keep_good_copy()
    store.put(named("monday"), "refreshed")
    installed.write_bytes(EXAMPLE.read_bytes()[:999])
    store.keep_good_copy()
    assert (in_use(store), store.installed_is_damaged()) == ("monday", True)
    store.put(named("tuesday"), "refreshed")
    shutil.copy(EXAMPLE, installed)
    assert (in_use(store), len(files(tmp_path))) == ("tuesday", 2)


def test_the_copy_of_a_damaged_model_stands_in_and_not_one_that_it_superseded(
    store, named, tmp_path
):
    store.put(named("home"), "calibrated")
    (tmp_path / "me.bsw").write_bytes(named("lab"))
    store.keep_good_copy()
    (tmp_path / "me.bsw").write_bytes(b"")
    assert (in_use(store), store.has_only_damage()) == ("lab", False)


def test_an_engineer_s_new_model_supersedes_those_made_at_home(store, named, tmp_path):
    store.put(named("home"), "calibrated")
    (tmp_path / "me.bsw").write_bytes(named("lab"))
    assert (in_use(store), store.last_change(), store.earlier()) == ("lab", "installed", None)


def test_a_damaged_model_gives_way_to_the_one_before(store, named):
    for name in ("monday", "tuesday"):
        store.put(named(name), "refreshed")
    store.in_use().write_bytes(b"")
    assert in_use(store) == "monday"


def test_a_model_that_beat_one_no_longer_in_use_is_refused(store, named):
    store.put(named("monday"), "calibrated")
    beaten = digest_of(store.in_use())
    store.put(named("lab"), "imported")
    with pytest.raises(InputError, match="changed meanwhile"):
        store.put(named("tuesday"), "refreshed", instead_of=beaten)
    assert in_use(store) == "lab"


def test_a_history_of_format_1_opens(store, tmp_path):
    (folder := tmp_path / "state" / "models").mkdir(parents=True)
    (folder / "2d711642b726b044.bsw").write_text("x")
    history = (
        '{"version": 1, "installed": "", "models": ["2d711642b726b044"], "change": "imported"}'
    )
    (folder / "history.json").write_text(history)
    assert (store.in_use().read_text(), store.last_change()) == ("x", "imported")


def test_old_models_do_not_pile_up(store, tmp_path):
    for number in range(MAX_KEPT + 3):
        store.put(bytes([number]), "refreshed")
    assert len(list(tmp_path.glob("state/models/*.bsw"))) == MAX_KEPT


def files(tmp_path):
    return {path.name for path in tmp_path.glob("state/models/*.bsw")}


def test_going_back_deletes_nothing_can_be_repeated_and_can_be_undone(store, named, tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "me.bsw")
    for name in ("monday", "tuesday"):
        store.put(named(name), "refreshed")
    before, monday = files(tmp_path), store.earlier()
    for _ in range(2):
        store.use(monday)
    assert (in_use(store), store.earlier(), files(tmp_path)) == ("monday", INSTALLED, before)
    store.use(store.later())
    assert (in_use(store), store.later()) == ("tuesday", None)


def test_going_back_leads_to_the_model_that_was_replaced_not_to_one_given_up(store, named):
    for name in ("monday", "bad"):
        store.put(named(name), "refreshed")
    store.roll_back()
    store.put(named("tuesday"), "refreshed")
    store.roll_back()
    assert in_use(store) == "monday"


@pytest.mark.parametrize("damage", ['{"version": 1, "inst', "{}", '{"models": ["../x"]}', None])
def test_a_damaged_history_costs_no_model_and_is_reported(store, named, tmp_path, damage):
    shutil.copy(EXAMPLE, tmp_path / "me.bsw")
    for name in ("monday", "tuesday", "bad"):
        store.put(named(name), "refreshed")
    store.roll_back()
    before, history = files(tmp_path), tmp_path / "state/models/history.json"
    assert store.damage() is None
    history.unlink() if damage is None else history.write_text(damage)
    assert (in_use(store), store.damage()) == ("tuesday", "history")
    store.put(named("wednesday"), "refreshed")
    assert (files(tmp_path) > before, store.damage()) == (True, None)


def test_with_no_copy_of_the_history_the_newest_file_is_used(store, named, tmp_path):
    os.utime(shutil.copy(EXAMPLE, tmp_path / "me.bsw"), (0, 0))
    for day, name in enumerate(("monday", "tuesday"), start=1):
        store.put(named(name), "refreshed")
        os.utime(store.in_use(), (day, day))
    (tmp_path / "state/models/history.copy.json").unlink()
    (tmp_path / "state/models/history.json").write_text("{")
    assert (in_use(store), store.damage()) == ("tuesday", "history")
    store.note_passed_check()
    assert (in_use(store), store.damage(), len(files(tmp_path))) == ("tuesday", None, 2)


def test_a_damaged_model_is_reported_and_not_deleted(store, named):
    for name in ("monday", "tuesday"):
        store.put(named(name), "refreshed")
    (damaged := store.in_use()).write_bytes(b"half")
    assert store.damage() == "model"
    store.put(named("wednesday"), "refreshed")
    assert (damaged.read_bytes(), store.damage()) == (b"half", None)


def test_a_history_of_format_2_opens(store, tmp_path):
    (folder := tmp_path / "state" / "models").mkdir(parents=True)
    (folder / "2d711642b726b044.bsw").write_text("x")
    shutil.copy(REPOSITORY / "tests/formats/v3/history.json", folder)
    assert (store.in_use().read_text(), store.damage()) == ("x", None)
    assert (store.origin().name, store.origin().needs_check) == ("me.bsw", True)
