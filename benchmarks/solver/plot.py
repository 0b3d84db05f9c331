"""Draws uplift against time, as the distance that is left to the LP bound."""

from collections.abc import Sequence
from math import ceil, floor, log10
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from benchmarks.solver.runs import Trace, money, shortfall

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {
    "HiGHS": ("#d55e00", "o"),
    "SCIP": ("#009e73", "s"),
    "CP-SAT": ("#cc79a7", "^"),
    "Algorithm 1": ("#555555", "D"),
}
_NEAREST = 0.001
"""A log scale has no zero: anything nearer the bound than this percentage is drawn here."""


class Panel(NamedTuple):
    title: str
    bound: float
    ours: list[Trace]
    """One for each seed."""
    others: dict[str, Trace]


def draw(panels: Sequence[Panel], path: Path) -> None:
    from matplotlib.figure import Figure  # Only the plot needs the `benchmark` extra.

    columns = min(2, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(1 + 5 * columns, 0.9 + 3 * rows), layout="constrained")
    grid = list(figure.subplots(rows, columns, sharex=True, squeeze=False).flat)
    for axes, panel in zip(grid, panels, strict=False):
        _draw_panel(axes, panel)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    figure.supxlabel("seconds on one core")
    figure.supylabel("uplift below the LP bound (higher is better)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def _draw_panel(axes: "Axes", panel: Panel) -> None:
    def gaps(trace: Trace) -> tuple[list[float], list[float]]:
        return [at for at, _ in trace], [max(_NEAREST, shortfall(uplift, panel.bound)) for _, uplift in trace]

    for seed, trace in enumerate(panel.ours):
        label = None if seed else "Wheatblend, each seed"
        axes.step(
            *gaps(trace), where="post", color="#0072b2", marker="o", markevery=[-1], markersize=4, label=label
        )
    for name, points in panel.others.items():
        colour, marker = _STYLES[name]
        axes.plot(*gaps(points), color=colour, marker=marker, linestyle=":", label=name)
    axes.set(xscale="log", yscale="log", title=f"{panel.title} (bound ${money(panel.bound)})")
    nearest, farthest = axes.dataLim.intervaly
    # Whole decades, upside down, so that every panel has labelled ticks and better is up.
    axes.set_ylim(1.3 * 10 ** ceil(log10(farthest)), 10 ** floor(log10(nearest)) / 1.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.tick_params(which="minor", labelleft=False, labelbottom=False)
    axes.grid(alpha=0.3)
