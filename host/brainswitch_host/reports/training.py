"""The clinician's page about one training."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from brainswitch.lab.sensors import MAX_COST, artery_names
from brainswitch.lab.signals import HOP_S, MODALITY_NAMES, Floats
from brainswitch.model import Model
from brainswitch_host.methods.statistics import poisson_interval, proportion_interval
from brainswitch_host.reports.page import Picture, drawn, plotted, write_page
from brainswitch_host.reports.plots import scalp, switch
from brainswitch_host.reports.plots.doppler import plot_envelope
from brainswitch_host.reports.verdict import verdict
from brainswitch_host.training.effort_rules import branch_name, sensor_of
from brainswitch_host.training.evaluation.performance import TrialMeasures
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline
from brainswitch_host.training.evaluation.trade_off import threshold_sweep
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.patterns import BANDS_HZ, Pattern
from brainswitch_host.training.rules import JOINED
from brainswitch_host.training.signals import FUSED, SignalEvidence, signal_evidence, weight_in
from brainswitch_host.training.trainer import Training

BEFORE_CUE_S = 2.0
ENVELOPE_S = 6.0
MAX_ELECTRODES_SHOWN = 16
MIN_SCALE_DB = 1.0
"""The least range of the colour scale, which keeps a pattern of mere noise pale."""


@dataclass(frozen=True)
class Contribution:
    """One signal's accuracy, and the part that it plays in the model."""

    name: str
    measures: TrialMeasures
    part: str


@dataclass(frozen=True, eq=False)
class Scalp:
    pattern: Pattern
    bands_db: dict[str, Floats]
    unplaced: list[str]
    heads: Picture | None
    spectra: Picture


def write_training_report(training: Training, path: Path) -> None:
    experiment, performance = training.experiment, training.performance
    confounds = training.confounds
    budget_per_min = experiment.options.false_per_min
    contributions = [
        Contribution(
            each.name,
            experiment.trial_measures(each.evidence, each.settle_s),
            _part(training, each),
        )
        for each in signal_evidence(experiment, training.held_out)
    ]
    accuracies = {each.name: each.measures for each in contributions}
    false_counts = poisson_interval(performance.false_presses)
    write_page(
        path,
        "training.html",
        model=training.model,
        warnings=training.warnings,
        performance=performance,
        verdict=verdict(
            performance,
            training.above_chance,
            budget_per_min,
            confounds.causes,
            training.weak_advice,
            cleaned=bool(experiment.cleaned),
        ),
        budget_per_min=budget_per_min,
        hit_interval=proportion_interval(performance.hit_rate, performance.attempts),
        false_interval=[count / performance.rest_min for count in false_counts],
        latency_s=performance.to_json()["latency_s"],
        folds=len(training.held_out.rules),
        recordings=experiment.timeline.recordings,
        names={**MODALITY_NAMES, **_branch_titles(training.model)},
        contributions=contributions,
        accuracies=plotted(
            switch.plot_accuracies, accuracies, height_in=1.1 + 0.4 * len(accuracies)
        ),
        switch=_switch_pictures(training),
        eeg_above_chance="EEG" in accuracies and accuracies["EEG"].above_chance,
        scalp=confounds.pattern and _scalp(confounds.pattern),
        confounds=confounds,
        electrodes=_electrodes(training.model.training.get("electrode_costs", {})),
        envelopes=_envelopes(experiment) if "doppler" in experiment.sensors else None,
    )


def _part(training: Training, signal: SignalEvidence) -> str:
    """What the saved model does with a signal."""
    if signal.name == FUSED or len(training.model.sensors) == 1:
        return "Decides"
    [branch], (best, *fallbacks) = signal.branches, training.model.rules
    if {*map(sensor_of, best.branches)} == {branch}:
        return "Decides alone"
    if branch in training.model.modalities(best):
        own = [name for name in best.branches if sensor_of(name) == branch]
        weight = sum(weight_in(best, name) for name in own) / len(training.model.groups)
        return f"Weight {weight:.2f}" if 0 < weight < 1 else "Has a say"
    backups = {sensor_of(name) for rule in fallbacks for name in rule.branches}
    return "Backup only" if branch in backups else "No say"


def _branch_titles(model: Model) -> dict[str, str]:
    """Each branch's name for people: its sensor and, where there are several, its efforts."""
    sensors = {JOINED: FUSED} | {str(key): name for key, name in MODALITY_NAMES.items()}
    return sensors | {
        branch_name(sensor, group): f"{title}, {' and '.join(names)}"
        for sensor, title in sensors.items()
        for group, names in enumerate(model.groups)
    }


def _switch_pictures(training: Training) -> dict[str, Picture]:
    experiment, held_out, performance = training.experiment, training.held_out, training.performance
    timeline, evidence = experiment.timeline, held_out.evidence
    sweep = threshold_sweep(experiment, held_out)
    trial = timeline.trial_of_hop(held_out.settle_s)
    shown, is_task = (trial >= 0) & ~np.isnan(evidence), timeline.is_task[trial]
    trial_s = float(np.median([t.end_s - t.onset_s for t in timeline.trials if t.is_task]))
    times_s, around = _around_cues(timeline, evidence, trial_s)
    return {
        "trade_off": plotted(
            switch.plot_trade_off, sweep, performance, experiment.options.false_per_min
        ),
        "latency": plotted(
            switch.plot_latency, performance, max([trial_s + GRACE_S, *performance.latencies_s])
        ),
        "densities": plotted(
            switch.plot_densities,
            evidence[shown & is_task],
            evidence[shown & ~is_task],
            float(np.median(held_out.threshold)),
        ),
        "response": plotted(
            switch.plot_response, times_s, around[timeline.is_task], around[~timeline.is_task]
        ),
    }


def _around_cues(timeline: Timeline, evidence: Floats, trial_s: float) -> tuple[Floats, Floats]:
    """Times from the cue, and (trials, times) of evidence up to each trial's end."""
    times_s = np.arange(-BEFORE_CUE_S, trial_s + HOP_S / 2, HOP_S, dtype=np.float64)
    rows = [
        np.where(
            each.onset_s + times_s <= each.end_s + HOP_S / 2,
            np.interp(each.onset_s + times_s, timeline.time_s, evidence, np.nan, np.nan),
            np.nan,
        )
        for each in timeline.trials
    ]
    return times_s, np.array(rows)


def _electrodes(costs: dict[str, float]) -> dict[str, object] | None:
    if not costs:
        return None
    shown = dict(sorted(costs.items(), key=lambda each: -each[1])[:MAX_ELECTRODES_SHOWN])
    height_in = 1.1 + 0.24 * len(shown)
    return {
        "shown": shown,
        "others": len(costs) - len(shown),
        "needed": [name for name, cost in costs.items() if cost > MAX_COST],
        "picture": plotted(switch.plot_electrode_costs, shown, MAX_COST, height_in=height_in),
    }


def _scalp(pattern: Pattern) -> Scalp:
    bands_db = {
        f"{name}, {low}\N{EN DASH}{min(high, pattern.hz[-1]):g} Hz": values
        for name, values in pattern.bands_db.items()
        for low, high in [BANDS_HZ[name]]
    }
    sites = {
        row: site
        for row, name in enumerate(pattern.channels)
        if (site := scalp.standard_site(name))
    }

    def draw_heads(figure: Figure) -> None:
        placed = {title: values[list(sites)] for title, values in bands_db.items()}
        scale = scalp.colour_scale(np.abs(list(placed.values())).max(initial=MIN_SCALE_DB))
        for index, (title, values) in enumerate(placed.items(), start=1):
            axes = figure.add_subplot(2, 2, index)
            scalp.plot_head(axes, list(sites.values()), values, scale)
            axes.set_title(title, loc="center", pad=0)
        bar = figure.colorbar(scale, ax=figure.axes, location="bottom", shrink=0.6, aspect=24)
        bar.set_label("Change in power during effort (dB)")

    return Scalp(
        pattern,
        bands_db,
        unplaced=[name for row, name in enumerate(pattern.channels) if row not in sites],
        heads=drawn(draw_heads, 5.0) if sites else None,
        spectra=plotted(scalp.plot_spectra, pattern.hz, pattern.change_db, pattern.channels),
    )


def _envelopes(experiment: Experiment) -> dict[str, object]:
    """Each artery from the start of the middle task trial: a sample that nobody picked."""
    timeline = experiment.timeline
    onsets_s = [each.onset_s for each in timeline.trials if each.is_task]
    onset_s = onsets_s[len(onsets_s) // 2]
    recording, span = next(
        (recording, span)
        for recording, span in zip(timeline.recordings, timeline.spans, strict=True)
        if onset_s < span.stop * HOP_S
    )
    stream = recording.streams["doppler"]
    start_s = max(min(onset_s - span.start * HOP_S, stream.duration_s - ENVELOPE_S), 0)
    pictures = {
        name: plotted(plot_envelope, stream, artery, start_s, ENVELOPE_S, height_in=2.6)
        for artery, name in enumerate(artery_names(stream.info))
    }
    return {"file": recording.path.name, "audio": stream.info.kind == "doppler", "of": pictures}
