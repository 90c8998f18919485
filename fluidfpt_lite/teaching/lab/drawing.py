"""The laboratory's picture: paths and K on the left, the curves and their errors on the right."""

import math
import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import FixedLocator, NullLocator

from ..curves import plot
from ..styles import BLUE, GREY, VERMILION, style
from .computing import Outcome
from .jobs import TIMES

LEAST_ERROR = 1e-7
WILD = 3.0
SLACK = 1e-3  # K may leave [0, 1] by this much before it is marked
# In inches. Fixed margins keep the axes still while a slider moves, and halve the time to draw.
LEFT, RIGHT, TOP, BOTTOM, ACROSS, DOWN = 0.68, 0.2, 0.3, 0.5, 1.2, 0.42


def draw(axes: Any, outcome: Outcome) -> None:
    """Fill a two-by-two array of axes."""
    (paths, curves), (surface, errors) = axes
    _place(paths.figure)
    top = _top_level(outcome)
    _paths(paths, outcome, top)
    _surface(surface, outcome, top)
    _curves(curves, outcome)
    _errors(errors, outcome)
    for ax in axes.flat:
        lower = ax in (surface, errors)
        ax.set(xlim=(0, outcome.setting.horizon), xlabel="time $t$" if lower else "")
        ax.tick_params(labelbottom=lower, labelsize=10)
        ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])


def label(outcome: Outcome, name: str) -> str:
    """What the legend and the table call a curve."""
    sampled = name == "reference" and outcome.curves[name].job.method == "simulation"
    return "reference (simulated)" if sampled else str(style(name)["label"])


def _place(figure: Any) -> None:
    width, height = figure.get_size_inches()
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=LEFT / width,
        right=1 - RIGHT / width,
        bottom=BOTTOM / height,
        top=1 - TOP / height,
        wspace=2 * ACROSS / (width - LEFT - RIGHT - ACROSS),
        hspace=2 * DOWN / (height - TOP - BOTTOM - DOWN),
    )


def _title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", y=1, fontsize=11)


def _top_level(outcome: Outcome) -> float:
    """The capacity, unless that is far above all that happens."""
    setting = outcome.setting
    reached = max([setting.x, setting.dx, *(path.level.max() for path in outcome.paths)])
    capacity = setting.model.capacity
    return capacity if capacity <= 20 * reached else 1.5 * reached


def _paths(ax: Axes, outcome: Outcome, top: float) -> None:
    for path in outcome.paths:
        empties, shown = math.isfinite(path.first_empty), path.t <= path.first_empty
        ax.plot(path.t[shown], path.level[shown], color=BLUE if empties else GREY, linewidth=1.2)
        if empties:
            ax.plot(path.first_empty, 0, "o", color=VERMILION, clip_on=False, zorder=3)
    ax.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    if not outcome.paths:
        _say(ax, "The chain switches too often for a path to be drawn.")
    _title(ax, "Sample paths, until empty")
    ax.set(ylabel="level $X(t)$", ylim=(0, 1.03 * top))


def _surface(ax: Axes, outcome: Outcome, top: float) -> None:
    setting, job = outcome.setting, outcome.field.job
    name = r"$J = \pi K$" if setting.initial is None else f"$K_{{{setting.initial}}}(x, t)$"
    _title(ax, f"{name} by {style(job.method)['label']}")
    ax.set(ylabel="start level $x$", ylim=(0, top))
    ax.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    ax.grid(False)
    if outcome.field.value is None:
        _say(ax, outcome.field.note)
        return
    levels, K = outcome.surface()
    rows = np.unique(np.linspace(0, np.searchsorted(levels[:-1], top), 300).astype(int))
    shades = matplotlib.colormaps["cividis"].with_extremes(under=VERMILION, over=VERMILION)
    bands = np.r_[-SLACK, np.arange(1, 10) / 10, 1 + SLACK]
    ax.set_facecolor(shades(0.0))  # above the grid of an infinite buffer, nothing empties in time
    look: dict[str, Any] = {"cmap": shades, "norm": BoundaryNorm(bands, shades.N), "extend": "both"}
    filled = ax.contourf(job.t, levels[rows], np.clip(K[rows], -1, 2), bands, **look)
    ax.axhline(setting.x, color="white", linestyle="--", linewidth=1.2)
    bar = ax.figure.colorbar(filled, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_ticks(bands[::5].tolist(), labels=["0", "½", "1"], fontsize=10)
    bar.minorticks_off()


def _curves(ax: Axes, outcome: Outcome) -> None:
    for name, result in outcome.results.items():
        plot(result, ax, **style(name, label=label(outcome, name)))
    for line in ax.lines:
        # A scheme that has blown up would paint over the others, so its curve ends there.
        values = np.asarray(line.get_ydata())
        wild = np.abs(values) > WILD
        line.set_ydata(np.where(np.cumsum(wild) > 1, np.nan, values))
    highest = float(outcome.results["reference"].cdf[-1])
    top = next((top for top in (0.01, 0.1, 0.5) if 0 < highest < 0.8 * top), 1)
    ax.set(ylim=(-0.04 * top, 1.04 * top))
    ax.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    low = outcome.results["reference"].cdf[TIMES // 2] < 0.4 * top
    ax.legend(loc="upper left" if low else "lower right", fontsize=9, labelspacing=0.2)
    _title(ax, f"Distribution from $x = {outcome.setting.x:.4g}$")


def _errors(ax: Axes, outcome: Outcome) -> None:
    reference = outcome.results["reference"]
    ax.set(yscale="log", ylim=(LEAST_ERROR, 1), ylabel="absolute error")
    ax.yaxis.set_major_locator(FixedLocator([1e-6, 1e-4, 1e-2, 1]))
    ax.yaxis.set_minor_locator(NullLocator())
    # Below this the distance from the reference says nothing about a method.
    own = np.asarray(reference.error)
    doubt = np.maximum(own, reference.settings.get("tol") or 2 * own.max())
    ax.fill_between(reference.t, LEAST_ERROR, doubt, color="0.9", linewidth=0)
    for name, error in outcome.errors.items():
        ax.plot(reference.t, np.maximum(error, LEAST_ERROR / 10), **style(name, linewidth=1.5))
    if not outcome.errors:
        _say(ax, "No method to compare.")
    _title(ax, "Distance from the reference")


def _say(ax: Axes, text: str) -> None:
    lines = textwrap.fill(text, 34)
    ax.text(0.5, 0.5, lines, transform=ax.transAxes, ha="center", va="center", fontsize=9)
