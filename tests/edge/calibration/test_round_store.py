import zipfile

import pytest

from brainswitch.calibration.export_zip import pack, unpack
from brainswitch.calibration.round_store import RoundStore, size_bytes
from brainswitch.support.errors import InputError
from brainswitch_host.simulate import Session


def test_the_oldest_rounds_make_way_and_nothing_else_does(tmp_path):
    store, made = RoundStore(tmp_path, max_mb=1), []
    for _ in range(4):
        made.append(store.next_path("check", 400_000))
        made[-1].write_bytes(bytes(400_000))
        (store.folder / "the lab's own.xdf").write_text("precious")
        store.trim()
    assert store.paths() == made[2:]
    assert (store.folder / "the lab's own.xdf").exists()
    with pytest.raises(OSError, match="too small for one"):
        store.next_path("calibration", 2 * 10**6)


def test_a_round_s_size_is_foreseen(tmp_path):
    session = Session(trials=0, lead_in_s=20)
    session.write(tmp_path / "round.xdf")
    real = (tmp_path / "round.xdf").stat().st_size
    assert real < size_bytes(session.setup.layout, 20) < 1.1 * real


def test_a_parcel_keeps_the_rounds_order_and_the_model(tmp_path, rng):
    paths = [tmp_path / name for name in ("b.xdf", "gone.xdf", "a.xdf", "me.bsw")]
    contents = [rng.bytes(600_000) for _ in paths]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    paths[1].unlink()
    (tmp_path / "rounds.zip").write_bytes(b"".join(pack(paths[:3], paths[3])))
    (tmp_path / "lab").mkdir()
    rounds, model = unpack(tmp_path / "rounds.zip", tmp_path / "lab")
    assert [path.read_bytes() for path in (*rounds, model)] == [contents[0], *contents[2:]]


def test_a_parcel_unpacks_only_into_its_folder_and_half_of_one_is_refused(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    with zipfile.ZipFile(path := tmp_path / "rounds.zip", "w") as archive:
        archive.writestr("../outside.xdf", "signal")
    assert [each.parent for each in unpack(path, folder)[0]] == [folder]
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match="Download it again"):
        unpack(path, folder)
