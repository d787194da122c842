import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import onnx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brainswitch import InputError, load_model
from brainswitch.model import describe, summary
from brainswitch.model.saving import save_model
from brainswitch_host import replay
from brainswitch_host.simulate import Setup, simulate
from tests.support.trained import EXAMPLE

GRAPH = "branches/eeg/classifier.onnx"
FILTERS = "branches/eeg/0/sos.npy"


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "edited.bsw"


@pytest.fixture(scope="module")
def short_rest():
    return simulate(trials=0, setup=Setup(modalities=("eeg",)))


def members(path=EXAMPLE):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(path, changes=(), edit_manifest=lambda manifest: None, vouch=True):
    """The example with changed members, and checksums to match as a forger would make them."""
    content = members() | dict(changes)
    manifest = json.loads(content.pop("manifest.json"))
    if vouch:
        manifest["sha256"] = {name: hashlib.sha256(content[name]).hexdigest() for name in content}
    edit_manifest(manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {"manifest.json": json.dumps(manifest), **content}.items():
            archive.writestr(name, data)
    return path


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def filters():
    return np.load(io.BytesIO(members()[FILTERS]))


def graph(edit):
    model = onnx.load_from_string(members()[GRAPH])
    edit(model.graph)
    return {GRAPH: model.SerializeToString()}


def external(body):
    body.initializer[0].data_location = onnx.TensorProto.EXTERNAL
    body.initializer[0].external_data.add(key="location", value="weights.bin")


def other_intercept(body):
    body.initializer[-1].raw_data = np.array([9.0]).tobytes()


def huge_header():
    content = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(content, header)
    return content.getvalue()


FORGERIES = {
    "outside the archive": lambda: {"../outside": b""},
    "unpacks to over": lambda: {"padding": bytes(65 * 2**20)},
    "not finite": lambda: {FILTERS: npy(filters() * np.nan)},
    "plain array": lambda: {FILTERS: npy(np.array([{}], dtype=object))},
    "cannot reshape": lambda: {FILTERS: huge_header()},
    "must be an array of shape": lambda: {FILTERS: npy(filters()[:-1])},
    "unstable": lambda: {FILTERS: npy(filters() * [1, 1, 1, 1, 1, 2])},
    "'Loop' is not allowed": lambda: graph(lambda body: setattr(body.node[0], "op_type", "Loop")),
    "another part": lambda: graph(lambda body: setattr(body.node[0], "domain", "com.microsoft")),
    "external data": lambda: graph(external),
    "not a vector": lambda: graph(lambda body: body.initializer[0].dims.append(1)),
    "self-test": lambda: graph(other_intercept),
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_a_forged_member_is_refused(scratch, reason):
    with pytest.raises(InputError, match=reason):
        load_model(edited(scratch, FORGERIES[reason]()))


def test_an_unforged_copy_loads(scratch):
    assert load_model(edited(scratch)).recipe == "auto"


def test_a_changed_member_fails_its_checksum(scratch):
    with pytest.raises(InputError, match="checksum"):
        load_model(edited(scratch, {FILTERS: npy(filters() / 2)}, vouch=False))


def test_a_newer_format_asks_for_an_upgrade(scratch):
    with pytest.raises(InputError, match=r"newer.*Upgrade"):
        load_model(edited(scratch, edit_manifest=lambda each: each.update(format_version=4)))


def test_an_unknown_feature_set_asks_for_an_upgrade(scratch):
    def edit(manifest):
        manifest["branches"]["eeg"]["features"][0]["type"] = "os:system"

    with pytest.raises(InputError, match="newer"):
        load_model(edited(scratch, edit_manifest=edit))


def places(node):
    """Every (container, key) in a manifest."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        if key != "sha256":
            yield node, key
            yield from places(node[key])


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.sampled_from([None, -1, 0, 2, 0.5, 10**9, 1e300, "x", [], {}, [[]], True, float("nan")]),
)
def test_any_edit_of_the_manifest_is_refused_or_runs(scratch, short_rest, place, value):
    def edit(manifest):
        found = list(places(manifest))
        node, key = found[place % len(found)]
        node[key] = value

    try:
        model = load_model(edited(scratch, edit_manifest=edit))
        decisions = list(replay(model, short_rest))
    except InputError:
        return
    assert len(decisions) == 80
    assert describe(model)
    assert json.dumps(summary(model))


@given(st.integers(0, 10**6), st.integers(1, 255), st.booleans())
def test_a_flipped_byte_or_a_cut_is_refused_or_harmless(scratch, at, bits, cut):
    content = bytearray(EXAMPLE.read_bytes())
    at %= len(content)
    content[at] ^= bits
    scratch.write_bytes(content[:at] if cut else content)
    try:
        model = load_model(scratch)
    except InputError as error:
        assert str(scratch) in str(error)
    else:
        assert summary(model) == summary(load_model(EXAMPLE))


def test_graphs_pass_the_onnx_checker():
    for branch in load_model(EXAMPLE).branches.values():
        onnx.checker.check_model(onnx.load_from_string(branch.classifier), full_check=True)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_saving_a_loaded_model_keeps_all_of_it(scratch, version):
    source = Path(__file__).parents[2] / "formats" / version / "auto.bsw"
    save_model(load_model(source), scratch)
    again, original = members(scratch), members(source)
    saved, first = (json.loads(each.pop("manifest.json")) for each in (again, original))
    assert again.items() >= original.items()
    for key in first.keys() - {"format_version", "self_test"}:
        assert holds(saved[key], first[key]), key
    assert summary(load_model(scratch)) == summary(load_model(source))


def holds(later, earlier):
    """A later format may add keys."""
    if isinstance(earlier, dict):
        return all(holds(later[key], each) for key, each in earlier.items())
    if isinstance(earlier, list):
        return len(later) == len(earlier) and all(map(holds, later, earlier))
    return later == earlier
