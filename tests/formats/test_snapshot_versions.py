"""The engine's stored state changes only with its version, and every version still restores."""

import json
import lzma

import pytest

from brainswitch import load_model
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.snapshot.stored import VERSION
from brainswitch.runtime.recordings.xdf import FORMAT_VERSION
from brainswitch_host import read_recording, replay
from tests.formats import make_snapshot as made


def test_the_stored_state_is_that_of_its_version():
    stored = (made.FOLDER / "snapshot-schema.txt").read_text().splitlines()
    assert made.schema() == stored, "See `brainswitch.decoder.snapshot` for how to change it."
    assert VERSION <= FORMAT_VERSION


def test_the_schema_covers_every_stateful_class():
    seen = [part for engine in made.sample_engines() for _, part in made.parts(engine)]
    assert {type(each) for each in seen if not isinstance(each, Kernel)} == made.stateful_classes()


@pytest.mark.parametrize(
    "path", sorted(made.FORMATS.glob("v*/mid-run.xdf.xz")), ids=lambda each: each.parent.name
)
def test_a_recording_that_begins_in_mid_effort_presses_as_it_did(path, tmp_path, caplog):
    (tmp_path / "flight.xdf").write_bytes(lzma.decompress(path.read_bytes()))
    decisions = replay(load_model(made.MODEL), read_recording(tmp_path / "flight.xdf"))
    presses_s = [e.time_s for each in decisions for e in each.events if e.event == "press"]
    assert presses_s == json.loads(path.with_name("mid-run.json").read_text())["presses_s"] != []
    assert "afresh" not in caplog.text
