"""From an LSL stream's description to the device's channels and units."""

import numpy as np
import pytest

from brainswitch.decoder.streams import StreamInfo
from brainswitch.sources.base import SourceSpec
from brainswitch.sources.lsl_layout import ChannelMapper
from brainswitch.support.errors import InputError

MODEL = StreamInfo("eeg", 250, ("C3", "C4"))


def read(
    labels=("C3", "C4"),
    stated="uV",
    *,
    kind="eeg",
    expected=MODEL,
    form="float32",
    hz=100,
    fields=(),
    probes="",
    **options,
):
    channels = "".join(
        f"<channel><label>{label}</label><unit>{stated}</unit>{more}</channel>"
        for label, more in zip(labels, fields or [""] * len(labels), strict=True)
    )
    xml = (
        f"<info><channel_count>{len(labels)}</channel_count><nominal_srate>{hz}</nominal_srate>"
        f"<channel_format>{form}</channel_format><desc><channels>{channels}</channels>"
        f"{probes}</desc></info>"
    )
    layout = ChannelMapper(kind, SourceSpec("lsl:amp", "amp", options, expected)).read(xml)
    return layout.info, layout.convert(np.arange(1.0, len(labels) + 1)[None])[0].tolist()


def test_the_models_channels_are_found_by_label():
    assert read(["Trigger", "c4", "Fz", "C3"]) == (StreamInfo("eeg", 100, ("C3", "c4")), [4, 2])


def test_what_is_not_eeg_is_left_out_unless_a_model_or_the_user_names_it(caplog):
    labels = ["Counter", "C3", "Ex1", "C4"]
    fields = [f"<type>{kind}</type>" for kind in ("EEG", "EEG", "EMG", "EEG")]
    assert read(labels, expected=None, fields=fields) == (
        StreamInfo("eeg", 100, MODEL.channels),
        [2, 4],
    )
    assert "Counter, Ex1 (type EMG)" in caplog.text
    assert read(labels, expected=StreamInfo("eeg", 100, ("Ex1", "C3")), fields=fields)[1] == [3, 2]
    assert read(labels, expected=None, fields=fields, names="-,C3,Ex1")[1] == [2, 3]


def test_unlabelled_channels_are_the_same_ones_for_recording_and_running():
    fields = [f"<type>{kind}</type>" for kind in ("EEG", "AUX", "EEG")]
    recorded = read([""] * 3, expected=None, fields=fields)
    assert recorded == (StreamInfo("eeg", 100, ("Ch1", "Ch3")), [1, 3])
    assert read([""] * 3, expected=recorded[0], fields=fields) == recorded


@pytest.mark.parametrize("mm", [1, 0.001], ids=["millimetres", "metres"])
def test_fnirs_takes_its_pairs_and_distances_from_the_stream(mm):
    fields = [
        f"<source>S1</source><detector>D2</detector><wavelen>{nm}.0</wavelen>" for nm in (760, 850)
    ]
    probes = "".join(
        f"<probe><label>{label}</label><function>{role}</function>"
        f"<location><X>{x * mm}</X><Y>0</Y><Z>0</Z></location></probe>"
        for label, role, x in (("S1", "Source", 10), ("D2", "Detector", 38))
    )
    info, _ = read(["a", "b"], kind="fnirs", expected=None, fields=fields, probes=probes)
    assert info.channels == ("S1_D2 760", "S1_D2 850")
    assert info.details["distances_mm"] == {"S1_D2": 28}


@pytest.mark.parametrize(
    ("labels", "channels", "row"),
    [
        (["S1-D1_760", "S1-D1_850nm"], ("S1_D1 760", "S1_D1 850"), [1, 2]),
        (["S1_D1 O2Hb", "S1_D1 HHb"], ("S1_D1 hbo", "S1_D1 hbr"), [1000, 2000]),
    ],
)
def test_fnirs_is_spelt_as_in_files(caplog, labels, channels, row):
    info, found = read(labels, "mM", kind="fnirs", expected=None)
    assert (info.channels, found) == (channels, row)
    assert info.details == {"distances_mm": {"S1_D1": 30}}
    assert "no optode positions" in caplog.text


@pytest.mark.parametrize("pair", ["S1_D1", "S1-D1", "left"])
def test_a_model_of_haemoglobin_gets_it_under_its_own_names(pair):
    model = StreamInfo("fnirs", 10, (f"{pair} hbo", f"{pair} hbr"))
    info, row = read(["S1_D1 760", *model.channels], "uM", kind="fnirs", expected=model)
    assert (info.channels[-2:], row[-2:]) == (model.channels, [2, 3])


def test_given_names_replace_the_labels():
    assert read(["1", "2", "3"], names="C4,-,C3")[1] == [3, 1]


def test_guesses_at_order_and_unit_are_announced(caplog):
    assert read(["", ""], "") == (StreamInfo("eeg", 100, ("C3", "C4")), [1, 2])
    assert "no labels" in caplog.text and "no unit" in caplog.text


@pytest.mark.parametrize(
    ("stated", "worth_uv"),
    [("microvolts", 1), ("\N{MICRO SIGN}V", 1), ("Volts", 1e6), ("mV", 1e3), ("0", 1e6), ("-6", 1)],
)
def test_stated_units_are_converted(stated, worth_uv):
    assert read(stated=stated)[1] == [worth_uv, 2 * worth_uv]


def test_options_overrule_the_stated_unit():
    assert read(stated="furlongs", unit="mV")[1] == [1000, 2000]
    assert read(stated="counts", form="int32", scale="0.5")[1] == [0.5, 1]


def test_an_envelope_comes_in_centimetres_a_second_without_the_audios_details():
    audio = StreamInfo("doppler", 11_025, ("left",), {"iq": True})
    found = read(["left"], "m/s", kind="envelope", expected=audio)
    assert found == (StreamInfo("envelope", 100, ("left",)), [100])


def test_fnirs_keeps_optical_channels_and_takes_distances_from_the_model():
    model = StreamInfo("fnirs", 10, ("S1_D1 760", "S1_D1 850"), {"distances_mm": {"S1_D1": 30}})
    info, row = read(["frame", "S1_D1 760", "S1_D1 HbO"], "mmol/L", kind="fnirs", expected=model)
    assert (info.channels, row) == (("S1_D1 760",), [2])
    assert info.details == model.details


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"labels": ["C3", "Cz"]}, "missing channels: C4"),
        ({"labels": ["", "", ""]}, "have no labels"),
        ({"labels": ["C3", "<C4"]}, "damaged"),
        ({"names": "C3,C4,Cz"}, "3 channels were named"),
        ({"stated": "a.u."}, "unit 'a.u.' is unknown"),
        ({"unit": "cm/s"}, "unit cannot be"),
        ({"scale": "nan"}, "scale must be"),
        ({"form": "int16"}, "raw counts"),
        ({"form": "string"}, "carries text"),
        ({"hz": 0}, "rate is 0 Hz"),
        ({"kind": "fnirs"}, "S1_D1 760"),
    ],
)
def test_a_stream_that_cannot_be_trusted_is_refused(given, message):
    with pytest.raises(InputError, match=f"lsl:amp: .*{message}"):
        read(**given)


@pytest.mark.parametrize("mark", ["<status>bad</status>", "<bad>1</bad>"])
def test_an_electrode_marked_bad_is_left_out_unless_it_is_kept(caplog, mark):
    fields = ["<status>good</status>", mark]
    info, values = read(fields=fields)
    assert info.channels == ("C3", "C4")
    np.testing.assert_array_equal(values, [1, np.nan])
    assert "marks bad: C4" in caplog.text
    assert read(fields=fields, expected=None)[0].channels == ("C3",)
    assert read(fields=fields, bad="keep")[1] == [1, 2]
    with pytest.raises(InputError, match=r"nothing is left.*\?bad=keep"):
        read(fields=[mark, mark])


def test_the_stated_rate_can_be_corrected():
    assert read(hz=250, rate="125")[0].rate_hz == 125
    with pytest.raises(InputError, match="rate"):
        read(rate="fast")


def test_samples_flagged_as_made_up_are_missing():
    assert np.isnan(read(["C3", "C4", "Interpolated"])[1]).all()
    assert read(["C3", "C4", "Validation Indicator"])[1] == [1, 2]
