"""Deal shots into piles at random, so that those that choose a witness never test it."""

import hashlib

import numpy as np

N_FOLDS = 4


def seeded_by(*tables: np.ndarray) -> np.random.Generator:
    """Seed a draw by a hash of the data: it can be repeated, but not redrawn until it pleases."""
    digest = hashlib.sha256()
    for table in tables:
        digest.update(table.astype("<i8").tobytes())
    return np.random.default_rng(list(digest.digest()))


def dealt(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Put each shot on one of `N_FOLDS` piles, and return the counts of each pile."""
    piles = rng.multinomial(counts.astype(np.int64), [1 / N_FOLDS] * N_FOLDS)
    return np.moveaxis(piles, -1, 0)
