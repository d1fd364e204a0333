"""Drawing with matplotlib."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_DEATH = "sudden death"


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def bars(sizes: Mapping[str, float], quantity: str, kind: str, top: int, ax: Any) -> Any:
    """Draw the largest entries as horizontal bars."""
    ax, largest = _axes(ax), sorted(sizes, key=lambda label: -abs(sizes[label]))[:top]
    values = [sizes[label] for label in largest]
    ax.barh(range(len(largest)), values, color=["C0" if value >= 0 else "C3" for value in values])
    ax.set_yticks(range(len(largest)), largest)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.invert_yaxis()
    ax.set(xlabel=quantity, ylabel=kind)
    return ax


def curve(
    x: Any,
    lower: np.ndarray,
    upper: np.ndarray,
    deaths: Iterable[tuple[Any, Any]],
    ax: Any,
    *,
    exact: bool = True,
    **style: Any,
) -> Any:
    """Draw lower bounds as a line, the brackets as bars, and each death on the axis."""
    ax = _axes(ax)
    (line,) = ax.plot(x, lower, **({"marker": "."} | style))
    colour = line.get_color()
    ax.vlines(x, lower, upper, color=colour, linewidth=3, alpha=0.5)
    for low, high in deaths:
        on_axis = {"color": colour, "transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot([low, high], [0, 0], linewidth=3, **on_axis)
        if (label := _DEATH + ", roughly" * (not exact)) not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], marker="v", color="grey", linewidth=3 * (not exact), label=label)
        ax.plot(
            [(low + high) / 2],
            [0.02],
            marker="v",
            markerfacecolor=line.get_markerfacecolor(),
            **on_axis,
        )
    return ax


def name_curves(ax: Any, name: str) -> None:
    """Label the axes, which may hold other measures already, and add a legend if one is needed."""
    names = ax.__dict__.setdefault("_measures", [])
    if ax.get_ylabel() == " and ".join(names):  # else the caller has named it
        names += [name] * (name not in names)
        ax.set_ylabel(" and ".join(names))
    ax.set_xlabel(ax.get_xlabel() or "parameter")
    entries = sorted(
        zip(*ax.get_legend_handles_labels(), strict=True), key=lambda e: _DEATH in e[1]
    )
    if len(entries) > 1:
        ax.legend(*zip(*entries, strict=True))


def _colours(values: np.ndarray, name: str, ax: Any) -> list[Any]:
    """Add a colour bar, and return each value's colour: grey for zero."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    scale = ScalarMappable(Normalize(0, values.max(initial=0) or 1), "viridis")
    ax.figure.colorbar(scale, ax=ax, label=f"{name} (grey: zero)")
    return [scale.to_rgba(value) if value > 0 else "lightgrey" for value in values]


def groups(
    members: Sequence[Sequence[int]], values: np.ndarray, name: str, kind: str, ax: Any
) -> Any:
    """Draw each group as a column of joined dots."""
    ax = _axes(ax)
    for rank, (own, colour) in enumerate(zip(members, _colours(values, name, ax), strict=True)):
        ax.plot([rank + 1] * len(own), own, marker="o", markersize=4, color=colour)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(integer=True)
    ax.set(xlabel=f"groups, by falling {name}", ylabel=kind)
    return ax


def on_lattice(
    members: Sequence[Sequence[int]], values: np.ndarray, name: str, positions: Any, ax: Any
) -> Any:
    """Draw each group as a polygon between its sites, the highest on top."""
    points, needed = np.asarray(positions, float), max(map(max, members), default=0) + 1
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < needed:
        raise ValueError(f"positions has shape {points.shape}. Pass (x, y) for {needed} sites.")
    ax = _axes(ax)
    for own, colour in reversed(list(zip(members, _colours(values, name, ax), strict=True))):
        corners = points[list(own)]
        offsets = corners - corners.mean(0)
        shrunk = (corners - 0.1 * offsets)[np.argsort(np.arctan2(*offsets.T))]
        ax.fill(*shrunk.T, color=colour, alpha=0.85, linewidth=2)
    ax.plot(*points.T, "k.")
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    return ax
