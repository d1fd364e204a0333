"""The paper's states and parties."""

import warnings
from functools import lru_cache

import openfermion_fgmn as fg

SITES = 1000
PURE = {
    "GHZ2": fg.models.ghz(2),
    "GHZ3": fg.models.ghz(3),
    "GHZ4": fg.models.ghz(4),
    "W3": fg.models.w(3),
    "W4": fg.models.w(4),
}


def centred(n_parties, size=1, spacing=1):
    """Return parties in the middle of the chain. At spacing 1 they touch."""
    step = size + spacing - 1
    first = (SITES + 1 - (step * (n_parties - 1) + size)) // 2
    return [list(range(first + k * step, first + k * step + size)) for k in range(n_parties)]


@lru_cache(maxsize=512)
def middle(beta, mu=2.0):
    """Return the 40 central sites of the chain, and the first one's number."""
    with warnings.catch_warnings():  # the edge modes below mu = 2 do not reach the middle
        warnings.simplefilter("ignore", fg.errors.DegeneracyWarning)
        chain = fg.thermal_state(fg.models.kitaev_chain(SITES, mu=mu), beta)
    return chain.reduce(range(SITES // 2 - 20, SITES // 2 + 20)), SITES // 2 - 20


def kitaev(parties, beta=float("inf"), mu=2.0):
    """Return the state of some central parties, their modes numbered from 0."""
    state, first = middle(beta, mu)
    return state.reduce([mode - first for party in parties for mode in party])
