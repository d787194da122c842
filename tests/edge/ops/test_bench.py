"""That the benchmark measures what it says. No test here depends on how long anything takes."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from brainswitch import BrainswitchError, load_model
from brainswitch.decoder.sensors.doppler import open_envelope
from brainswitch.decoder.streams import StreamInfo
from brainswitch.ops.benchmark import kernels, parts
from brainswitch.ops.benchmark.comparison import Job, compare
from brainswitch.ops.benchmark.device import engine_job
from brainswitch.ops.benchmark.process import peak_mb_of
from brainswitch.ops.benchmark.result_row import ResultRow
from brainswitch.ops.benchmark.signals import doppler_audio, velocity_cm_s
from tests.support.command import brainswitch

EXAMPLE = Path(__file__).parents[3] / "models/example.bsw"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.mark.parametrize("band_hz", kernels.BANDS_HZ)
def test_the_device_designs_scipys_band_pass(band_hz):
    theirs = signal.butter(kernels.BAND_ORDER, band_hz, "bandpass", fs=256, output="sos")
    ours = kernels.band_pass(*band_hz, 256)
    np.testing.assert_allclose(signal.sosfreqz(ours)[1], signal.sosfreqz(theirs)[1], atol=1e-9)


@pytest.mark.parametrize(("rate_hz", "details"), [(44100, {}), (8000, {"iq": True})])
def test_the_made_up_audio_has_the_flow_that_it_claims(rate_hz, details):
    info = StreamInfo("doppler", rate_hz, ("a", "b"), details)
    envelope = open_envelope(info)
    cm_s = envelope.run(doppler_audio(info, 4))[200:]
    truth = velocity_cm_s(np.arange(200, 400) / 100 - envelope.delay_s)
    assert np.abs(cm_s - truth[:, None]).mean() < 2


@pytest.mark.parametrize("wrong", [1.01, np.nan])
def test_a_peer_with_another_answer_gets_no_ratio(wrong):
    job = Job("Doubling", lambda: lambda x: 2 * x, [1.0, 2.0] * 500)
    peers = {"Right": lambda: lambda x: x + x, "Wrong": lambda: lambda x: 2 * x * wrong}
    with pytest.raises(BrainswitchError, match="Doubling, Wrong: the outputs differ"):
        compare(job, peers, times=1, tolerance=1e-3)


def test_the_ratio_is_to_the_fastest_peer_and_a_miss_shows():
    figure = ResultRow.against("Work", 20e-6, {"Slow": 1.5, "Quick": 180e-6}, times=10)
    assert str(figure) == "| Work | 20 µs, **9.0x** | Slow 1.5 s, Quick 180 µs | 10x | **no** |"


def test_only_decisions_that_do_all_their_work_are_timed():
    model = load_model(EXAMPLE)
    job = engine_job(model, "Engine")
    scored = [set(each.branch_scores) for each in map(job.ours(), job.blocks)]
    assert scored[job.warm_up - 1] != set(model.branches)
    assert scored[job.warm_up :] == [set(model.branches)] * (len(scored) - job.warm_up)


def test_a_model_that_rejects_the_signal_is_not_timed(monkeypatch):
    monkeypatch.setattr("brainswitch.ops.benchmark.device.LONGEST_FILL_S", 16)
    model = load_model(EXAMPLE)
    monkeypatch.setattr(
        "brainswitch.ops.benchmark.signals.FAST_BAND_HZ", np.inf
    )  # Which gives no EEG.
    with pytest.raises(BrainswitchError, match="does not accept"):
        engine_job(model, "Engine")


@linux_only
def test_peak_memory_is_the_childs_own():
    hold = "import time; held = b'x' * {}; time.sleep(1)"
    small, large = (peak_mb_of([sys.executable, "-c", hold.format(n)]) for n in (1, 60_000_000))
    assert small < 30 < large - small < 70
    with pytest.raises(BrainswitchError, match="ended early: no luck"):
        peak_mb_of([sys.executable, "-c", "raise SystemExit('no luck')"])


def test_without_the_peers_the_kernels_run_alone(monkeypatch):
    monkeypatch.delitem(sys.modules, "brainswitch_host.benchmark.comparisons", raising=False)
    monkeypatch.delattr("brainswitch_host.benchmark.comparisons", raising=False)
    monkeypatch.delitem(sys.modules, "brainswitch_host.benchmark.recurrence", raising=False)
    monkeypatch.setitem(sys.modules, "pyunicorn", None)
    assert parts.find_part("kernels") is kernels.kernel_figures
    assert parts.find_part("chain") is None


def test_a_bad_model_is_refused_before_the_table(tmp_path):
    done = brainswitch("bench", tmp_path / "none.bsw", status=2)
    assert not done.stdout and "no such model file" in done.stderr


@linux_only
@pytest.mark.slow
def test_a_model_is_measured_live_on_the_base_install(tmp_path):
    for library in "scipy", "sklearn", "onnx", "mne", "tsfel":
        (tmp_path / f"{library}.py").write_text(f"raise ModuleNotFoundError(name='{library}')")
    parts = "--only", "kernels", "--only", "device"
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    lines = brainswitch("bench", EXAMPLE, *parts, "--live", 1, env=env).stdout.splitlines()
    rows = {cells[1]: cells[2] for line in lines[4:] if (cells := line.split("|"))}
    values = {work.strip(): float(text.split()[0].strip("x")) for work, text in rows.items()}
    assert len(values) == 9 and min(values.values()) >= 0
    assert 30 < values["`run` with a page open, peak memory"] < 1000
    assert values["Last byte to output, median"] > 0
