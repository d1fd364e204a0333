"""Drawing with matplotlib."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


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
        ax.plot(
            [(low + high) / 2],
            [0.02],
            marker="v",
            markerfacecolor=line.get_markerfacecolor(),
            **on_axis,
        )
    return ax
