"""The operators of all outcomes as real vectors, and the state that fits some images best."""

from dataclasses import dataclass, replace

import numpy as np

from ...limits import require_memory
from ...linalg.hermitian import dagger, hermitian_part, sandwich, trace
from ...proofs.snapshots.apparatus import Apparatus

_ROUNDING = 1e-11  # an entry that is smaller in all operators is zero by a conserved charge
_ENTRIES_AT_ONCE = 2**21  # to bound the memory
_FIT_STEPS = 150  # the fit is only a guess, and later steps fit the noise


@dataclass(frozen=True, eq=False)
class Effects:
    """The operator E of each outcome, whose mean is the outcome's probability.

    A Hermitian matrix is held as its real part plus its imaginary part. One is symmetric and the
    other antisymmetric, so nothing is lost, and tr(AB) is the dot product.

    Attributes:
        apparatus: The settings.
        entries: A (d, d) mask of the matrix entries that some operator has.
        vectors: The (kinds, settings, outcomes, entries) traceless parts of the operators.
        on_noise: The (kinds, settings, outcomes) probabilities on white noise, tr(E) / d.
    """

    apparatus: Apparatus
    entries: np.ndarray
    vectors: np.ndarray
    on_noise: np.ndarray

    @classmethod
    def of(cls, apparatus: Apparatus) -> "Effects":
        """Return the operators of an apparatus."""
        partition = apparatus.partition
        size = partition.dimension
        n_kinds, n_settings, n_outcomes = apparatus.shape
        require_memory(
            32 * n_kinds * n_settings * n_outcomes * partition.n_entries,
            f"A table of {n_kinds * n_settings} distinct pulses on {len(partition.modes)} modes",
            "Use fewer or smaller parties, or repeat fewer pulses more often.",
        )
        bases = apparatus.bases.reshape(-1, 1, size, size)
        n_read = apparatus.n_read.ravel()
        on_noise = apparatus.responses.mean(-1)
        traceless = apparatus.responses - on_noise[..., None]

        vectors = np.zeros((len(bases), n_outcomes, partition.n_entries))
        step = max(_ENTRIES_AT_ONCE // (n_outcomes * size**2), 1)
        for start in range(0, len(bases), step):
            some = slice(start, start + step)
            matrices = (bases[some] * traceless[n_read[some], :, None]) @ dagger(bases[some])
            vectors[some] = (matrices.real + matrices.imag)[..., partition.allowed]

        entries = np.eye(size, dtype=bool)
        entries[partition.allowed] |= abs(vectors).max((0, 1)) > _ROUNDING
        entries |= entries.T
        used = vectors[..., entries[partition.allowed]].reshape(*apparatus.shape, -1)
        return cls(apparatus, entries, used, on_noise[apparatus.n_read])

    def with_settings(self, chosen: np.ndarray) -> "Effects":
        """Return the operators of some of the settings."""
        return replace(
            self,
            apparatus=self.apparatus.with_settings(chosen),
            vectors=self.vectors[:, chosen],
            on_noise=self.on_noise[:, chosen],
        )

    def to_vector(self, matrix: np.ndarray) -> np.ndarray:
        """Return the entries of a Hermitian matrix that the outcomes can depend on."""
        return (matrix.real + matrix.imag)[self.entries]

    def to_matrices(self, vectors: np.ndarray) -> np.ndarray:
        """Return the Hermitian matrices of some vectors."""
        packed = np.zeros((*vectors.shape[:-1], *self.entries.shape))
        packed[..., self.entries] = vectors
        return (packed + packed.mT) / 2 + 1j * (packed - packed.mT) / 2

    def probabilities(self, state: np.ndarray) -> np.ndarray:
        """Return the (kinds, settings, outcomes) probabilities in a state."""
        return np.maximum(self.on_noise + self.vectors @ self.to_vector(state), 0)

    def likeliest_state(self, tally: np.ndarray) -> np.ndarray:
        """Return the state of greatest likelihood, given how often each outcome was seen.

        This is the diluted iteration rho -> (1 + R) rho (1 + R), with R the sum of each E times its
        frequency over its probability (Rehacek, Hradil, Knill and Lvovsky, Phys. Rev. A 75,
        042108). It starts from white noise. Without the 1 it would swing to and fro.
        """
        identity = np.eye(len(self.entries))
        state = identity / len(identity)
        seen = tally > 0
        if not seen.any():
            return state
        vectors = self.vectors[seen]
        on_noise = self.on_noise[seen]
        frequencies = tally[seen] / tally.sum()
        for _ in range(_FIT_STEPS):
            ratios = frequencies / (on_noise + vectors @ self.to_vector(state))
            gradient = self.to_matrices(ratios @ vectors) + (ratios @ on_noise) * identity
            state = hermitian_part(sandwich(identity + gradient, state))
            state /= trace(state)
        return state
