"""Drawing with matplotlib."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_DEATH = "sudden death"
_MARKER_HEIGHT = 0.02  # of the axes, so that the tip of a marker touches the axis
_SHRINK = 0.1  # of a polygon, so that neighbours with a common edge stay apart


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(layout="constrained")
    return ax


def bars(sizes: Mapping[str, float], quantity: str, kind: str, top: int, ax: Any) -> Any:
    """Draw the largest entries as horizontal bars."""
    ax = _axes(ax)
    largest = sorted(sizes, key=lambda label: -abs(sizes[label]))[:top]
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
    on_axis = {"color": colour, "transform": ax.get_xaxis_transform(), "clip_on": False}
    marker = {"marker": "v", "markerfacecolor": line.get_markerfacecolor()}
    for low, high in deaths:
        ax.plot([low, high], [0, 0], linewidth=3, **on_axis)
        _add_death_to_legend(ax, exact=exact)
        ax.plot([(low + high) / 2], [_MARKER_HEIGHT], **marker, **on_axis)
    return ax


def _add_death_to_legend(ax: Any, *, exact: bool) -> None:
    """Add one grey entry for the deaths of all curves."""
    label = _DEATH if exact else f"{_DEATH}, roughly"
    _, labels = ax.get_legend_handles_labels()
    if label not in labels:
        ax.plot([], [], marker="v", color="grey", linewidth=0 if exact else 3, label=label)


def name_curves(ax: Any, name: str) -> None:
    """Label the axes, which may hold other measures already, and add a legend if one is needed."""
    names = ax.__dict__.setdefault("_measures", [])  # of the curves drawn on these axes so far
    if ax.get_ylabel() == " and ".join(names):  # else the caller has named it
        if name not in names:
            names.append(name)
        ax.set_ylabel(" and ".join(names))
    ax.set_xlabel(ax.get_xlabel() or "parameter")
    handles, labels = ax.get_legend_handles_labels()
    if len(labels) > 1:
        deaths_last = sorted(range(len(labels)), key=lambda entry: _DEATH in labels[entry])
        ax.legend(
            [handles[entry] for entry in deaths_last], [labels[entry] for entry in deaths_last]
        )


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
    colours = _colours(values, name, ax)
    for rank, (group, colour) in enumerate(zip(members, colours, strict=True), start=1):
        ax.plot([rank] * len(group), group, marker="o", markersize=4, color=colour)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(integer=True)
    ax.set(xlabel=f"groups, by falling {name}", ylabel=kind)
    return ax


def on_lattice(
    members: Sequence[Sequence[int]], values: np.ndarray, name: str, positions: Any, ax: Any
) -> Any:
    """Draw each group as a polygon between its sites, the highest on top."""
    points = np.asarray(positions, float)
    n_sites = max(map(max, members), default=0) + 1
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < n_sites:
        raise ValueError(f"positions has shape {points.shape}. Pass (x, y) for {n_sites} sites.")
    ax = _axes(ax)
    highest_first = list(zip(members, _colours(values, name, ax), strict=True))
    for group, colour in reversed(highest_first):
        corners = points[list(group)]
        offsets = corners - corners.mean(axis=0)
        by_angle = np.argsort(np.arctan2(*offsets.T))  # so that the edges do not cross
        polygon = (corners - _SHRINK * offsets)[by_angle]
        ax.fill(*polygon.T, color=colour, alpha=0.85, linewidth=2)
    ax.plot(*points.T, "k.")
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    return ax
