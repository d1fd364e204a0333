"""The margin of one value from an estimator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...adapters.qiskit.estimator import Estimates
from ...fock.majorana import Polynomial
from . import statistics


@dataclass(frozen=True, eq=False)
class Sampled:
    """One observable, and the position of its value among a PUB's."""

    polynomial: Polynomial
    pub: Estimates
    at: int

    def margin(self, risk: float) -> float:
        """Return the half-width that holds but for the given risk."""
        pub = self.pub
        weights = np.array([abs(c) for monomial, c in self.polynomial.items() if monomial])
        if not len(weights) or pub.stated_exact:
            return 0.0
        # Terms that share their shots may be fully correlated (Cauchy-Schwarz).
        together = np.sqrt(len(weights)) if pub.terms_apart else 1
        std = together * pub.stds.flat[self.at]
        margin = statistics.sigmas(risk) * std
        if pub.shots:
            margin = max(margin, self._from_shots(weights, std, risk))
        if pub.twirl_stds is not None and (n_twirls := pub.n_twirls) > 1:
            scatter = together * pub.twirl_stds.flat[self.at] * np.sqrt(n_twirls / (n_twirls - 1))
            margin = max(margin, statistics.sigmas(risk, n_twirls) * scatter)
        return float(margin * np.sqrt(1 + pub.calibration))

    def _from_shots(self, weights: np.ndarray, std: float, risk: float) -> float:
        shots = self.pub.shots
        mean = self.pub.values.flat[self.at] - self.polynomial.get(0, 0).real
        reach = weights.sum()  # the most that one shot can give
        if len(weights) == 1:
            reach = max(reach, np.sqrt(mean**2 + shots * std**2)) if self.pub.rescaled else reach
            return float(reach * statistics.two_valued_margin(mean / reach, shots, risk))
        if self.pub.rescaled:  # each term's square is its variance plus its mean's square
            reach = np.sqrt(shots * std**2 + len(weights) * weights @ weights)
        return float(reach * statistics.bounded_margin(mean / reach, std / reach, shots, risk))


def sampled_values(
    pubs: Sequence[Estimates], polynomials: Sequence[Polynomial], labels: Sequence[str]
) -> Iterator[Sampled]:
    """Yield each value of the PUBs, after checking that its error is known."""
    places = ((pub, at) for pub in pubs for at in range(pub.values.size))
    for number, ((pub, at), polynomial) in enumerate(zip(places, polynomials, strict=True)):
        stds = [own.flat[at] for own in (pub.stds, pub.twirl_stds) if own is not None]
        unknown = not stds[0] and not pub.shots and not pub.stated_exact and any(polynomial)
        if unknown or not all(0 <= std < np.inf for std in stds):
            shown = next((std for std in stds if not 0 <= std < np.inf), "0 and no shots")
            raise ValueError(
                f"the error of observable {number} ({labels[number]}) is unknown: the result gives "
                f"it a std of {shown}. Pass the whole result of the job, or the values with stds "
                "of your own, or use witness_from_counts."
            )
        yield Sampled(polynomial, pub, at)
