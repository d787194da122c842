import shutil
from dataclasses import replace

import pytest

from brainswitch.model import load_model
from brainswitch.model.saving import save_model
from brainswitch.model.store import MAX_KEPT, ModelStore, digest_of
from brainswitch.support.errors import InputError
from tests.support.service import EXAMPLE, example_model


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
    with pytest.raises(InputError, match="damaged"):
        store.roll_back()
    assert in_use(store) == "second"


def test_an_engineer_s_new_model_supersedes_those_made_at_home(store, named, tmp_path):
    store.put(named("home"), "calibrated")
    (tmp_path / "me.bsw").write_bytes(named("lab"))
    assert (in_use(store), store.last_change(), store.previous()) == ("lab", "installed", None)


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
