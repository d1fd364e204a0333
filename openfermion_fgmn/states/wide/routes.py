"""A route is one way to compute something of a wide state. The cheapest that fits is taken."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

# Costs are in operations, of which a core does about 5e9 in a second.
_QUICK = 2e8  # it would take longer to look for a better route

Outcome = TypeVar("Outcome")
Final = TypeVar("Final")


@dataclass(frozen=True)
class Route(Generic[Outcome]):
    """A computation that fits in memory, its cost, and what it adds to the assumptions."""

    run: Callable[[], Outcome]
    cost: float
    sentences: tuple[str, ...] = ()

    def then(self, finish: Callable[[Outcome], Final]) -> "Route[Final]":
        """Return the route with a last step added."""
        return Route(lambda: finish(self.run()), self.cost, self.sentences)


def cheapest(routes: Iterable[Route[Outcome]]) -> Route[Outcome] | None:
    """Return the first quick route, or else the cheapest."""
    found = []
    for route in routes:
        found.append(route)
        if route.cost <= _QUICK:
            break
    return min(found, key=lambda route: route.cost, default=None)


@dataclass(frozen=True, eq=False)
class Cached:
    """A record that keeps what it has worked out, but goes to a worker with its fields alone."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
