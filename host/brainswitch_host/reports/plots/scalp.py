"""Values at electrodes, on a head seen from above."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Circle, Ellipse, Polygon
from mne.channels import read_layout
from scipy.spatial.distance import pdist

from brainswitch.lab.signals import Floats, channel_key
from brainswitch_host.reports.plots.style import INK, MUTED, REST, TASK, legend_above

OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
REFERENCES = ("ref", "le", "avg", "a1", "a2", "m1", "m2")
# In head radii: the largest disc, and the smallest that has room for its name.
WIDEST_DISC, LABELLED_DISC = 0.38, 0.27


def standard_site(channel: str) -> str | None:
    """The 10-05 system's name for an electrode; None if it has none, or is bipolar."""
    name, _, reference = channel_key(channel).partition("-")
    known = {site.casefold(): site for site in site_positions()}
    return known.get(OLD_NAMES.get(name, name)) if reference in ("", *REFERENCES) else None


def colour_scale(limit: float) -> ScalarMappable:
    return ScalarMappable(Normalize(-limit, limit), "RdBu_r")


def plot_head(axes: Axes, sites: Sequence[str], values: Floats, scale: ScalarMappable) -> None:
    """One disc for each site. Nothing is interpolated: a home cap has too few electrodes."""
    outline: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "linewidth": 1.2}
    axes.add_patch(Polygon([(-0.14, 1.1), (0, 1.3), (0.14, 1.1)], closed=True, **outline))
    for side in -1, 1:
        axes.add_patch(Ellipse((1.15 * side, 0), 0.2, 0.42, **outline))
    axes.add_patch(Circle((0, 0), 1.14, **outline))
    points = np.array([site_positions()[site] for site in sites])
    gaps = pdist(points)
    size = 0.95 * gaps[gaps > 0].min(initial=WIDEST_DISC)
    colours = scale.to_rgba(np.nan_to_num(values))
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=points, offset_transform=axes.transData
    )
    discs.set(facecolor=colours, edgecolor="#aab4be", linewidth=0.5)
    axes.add_collection(discs)
    if size >= LABELLED_DISC:
        for site, (x, y), colour in zip(sites, points, colours, strict=True):
            ink = "white" if colour[:3] @ [0.3, 0.6, 0.1] < 0.5 else INK
            axes.text(x, y, site, color=ink, fontsize=20 * size, ha="center", va="center_baseline")
    axes.set(xlim=(-1.36, 1.36), ylim=(-1.36, 1.36), aspect="equal")
    axes.set_axis_off()


def plot_spectra(axes: Axes, hz: Floats, change_db: Floats, channels: Sequence[str]) -> None:
    """(channels, frequencies), with the two that change most picked out."""
    axes.plot(hz, change_db.T, color="#c3cbd3", linewidth=0.8)
    strongest = np.argsort(-np.nansum(change_db**2, axis=1))
    for row, colour, dashes in zip(strongest, (REST, TASK), ("-", "--"), strict=False):
        # The space keeps a name that starts with an underscore in the legend.
        axes.plot(hz, change_db[row], dashes, color=colour, label=f" {channels[row][:16]}")
    axes.axhline(0, color=MUTED, linewidth=1)
    low, high = axes.get_ylim()
    axes.set(xlabel="Frequency (Hz)", ylabel="Change in power (dB)")
    axes.set_ylim(min(low, -1), max(high, 1))
    legend_above(axes)


@cache
def site_positions() -> dict[str, Floats]:
    """Cz is the origin, and Fpz is one unit above it."""
    layout = read_layout("EEG1005")
    corners = dict(zip(layout.names, layout.pos[:, :2], strict=True))
    radius = np.linalg.norm(corners["Fpz"] - corners["Cz"])
    return {name: (corner - corners["Cz"]) / radius for name, corner in corners.items()}
