"""A matrix product operator between the bra and the ket of a state, one site at a time.

A left environment has the legs vR (ket), wR (operator) and vR* (bra); a right one vL, wL and vL*.
"""

from collections.abc import Sequence
from typing import Any


def dot(first: Any, second: Any, *legs: tuple[str, str]) -> Any:
    """Contract two arrays over pairs of legs."""
    from tenpy.linalg import np_conserved as npc

    return npc.tensordot(first, second, list(zip(*legs, strict=True)))


class Operator:
    """The tensors of one of TeNPy's matrix product operators, with legs wL, wR, p and p*."""

    def __init__(self, mpo: Any) -> None:
        self.tensors = [mpo.get_W(site) for site in range(mpo.L)]
        self.n_channels = max(mpo.chi)
        self._first_channel = mpo.get_IdL(0)
        self._last_channel = mpo.get_IdR(mpo.L - 1)

    def left_end(self, state: Sequence[Any]) -> Any:
        """Return the environment before the first site."""
        bond = state[0].get_leg("vL")
        channels = self.tensors[0].get_leg("wL")
        return _end(bond, channels, self._first_channel, ["vR*", "wR", "vR"])

    def right_end(self, state: Sequence[Any]) -> Any:
        """Return the environment after the last site."""
        bond = state[-1].get_leg("vR")
        channels = self.tensors[-1].get_leg("wR")
        return _end(bond, channels, self._last_channel, ["vL*", "wL", "vL"])

    def from_left(self, environment: Any, site: int, ket: Any) -> Any:
        """Return a left environment with a ket and the operator on it, but no bra yet."""
        with_ket = dot(environment, ket, ("vR", "vL"))
        return dot(with_ket, self.tensors[site], ("wR", "wL"), ("p", "p*"))

    def from_right(self, environment: Any, site: int, ket: Any) -> Any:
        """Return the same for a right environment."""
        with_ket = dot(ket, environment, ("vR", "vL"))
        return dot(self.tensors[site], with_ket, ("wR", "wL"), ("p*", "p"))

    def mean(self, state: Sequence[Any]) -> float:
        """Return the operator's mean in a normalised state."""
        environment = self.left_end(state)
        for site, tensor in enumerate(state):
            environment = closed_left(self.from_left(environment, site, tensor), tensor)
        legs = ("vR", "vL"), ("wR", "wL"), ("vR*", "vL*")
        return float(dot(environment, self.right_end(state), *legs).real)


def closed_left(opened: Any, bra: Any) -> Any:
    """Finish `Operator.from_left` with the bra of a tensor."""
    return dot(bra.conj(), opened, ("vL*", "vR*"), ("p*", "p"))


def closed_right(opened: Any, bra: Any) -> Any:
    """Finish `Operator.from_right` with the bra of a tensor."""
    return dot(opened, bra.conj(), ("vL*", "vR*"), ("p", "p*"))


def _end(bond: Any, channels: Any, channel: int, labels: list[str]) -> Any:
    from tenpy.linalg import np_conserved as npc

    identity = npc.diag(1.0, bond, labels=[labels[0], labels[2]])
    return identity.add_leg(channels.conj(), channel, axis=1, label=labels[1])
