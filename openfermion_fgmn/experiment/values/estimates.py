"""An estimator's values, with what their errors are computed from."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...adapters.qiskit.estimator import Estimates
from ...fock.majorana import Polynomial
from ...proofs.values.errors import Sampled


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
        yield _sampled(polynomial, pub, at)


def _sampled(polynomial: Polynomial, pub: Estimates, at: int) -> Sampled:
    weights = np.array([abs(c) for monomial, c in polynomial.items() if monomial])
    mean, reach = pub.values.flat[at] - polynomial.get(0, 0).real, weights.sum()
    # Terms that share their shots may be fully correlated (Cauchy-Schwarz).
    together = np.sqrt(len(weights)) if pub.terms_apart else min(len(weights), 1)
    std = together * pub.stds.flat[at]
    twirl_std = 0 if pub.twirl_stds is None else together * pub.twirl_stds.flat[at]
    if pub.rescaled:  # a term's square is its variance plus the square of its mean
        squares = mean**2 if len(weights) == 1 else len(weights) * weights @ weights
        reach = max(reach, np.sqrt(pub.shots * std**2 + squares))
    return Sampled(
        mean,
        reach,
        len(weights),
        std,
        pub.shots,
        twirl_std,
        pub.n_twirls,
        np.sqrt(1 + pub.calibration),
    )
