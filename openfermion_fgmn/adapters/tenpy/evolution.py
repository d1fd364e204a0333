"""exp(-iHt) on a matrix product state: TEBD between neighbours, and TDVP for longer terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...fock import majorana
from ...fock.majorana import Polynomial
from ...states.mps import MatrixProduct
from ..readings import Hints
from . import models
from .states import kets_of, read_state

_STEP = {"tebd": 0.3, "tdvp": 0.15}  # in the inverse of the Hamiltonian's unit
_PROBED = 4  # one TDVP step in so many
_ORDER = {"tebd": 4, "tdvp": 2}


@dataclass(frozen=True, eq=False)
class Moment:
    """An evolved state, and its errors.

    Attributes:
        discarded_weight: All that was cut off so far. The steps lose much the same part of the
            state, so their amplitudes add up, and not their weights.
        step_error: The norm by which the steps miss, estimated from a run with longer ones.
        time_step: The longest step.
    """

    state: MatrixProduct
    discarded_weight: float
    step_error: float
    time_step: float


def evolution(
    state: MatrixProduct,
    hamiltonian: Polynomial,
    times: Sequence[float],
    bond_dimension: int,
    time_step: float | None,
) -> Iterator[Moment]:
    """Yield a pure state at each time, each from the one before."""
    on_chain = majorana.embed(hamiltonian, state.positions, fermionic=True)
    with models.using_tenpy():
        psi, model = _in_tenpy(state, on_chain)
        method = "tebd" if model.H_MPO.max_range <= 1 else "tdvp"
        step = time_step or _STEP[method] / models.energy_unit(on_chain)
        fine, coarse = (_Run(psi.copy(), model, method, bond_dimension) for _ in range(2))
    now = 0.0
    for time in times:
        with models.using_tenpy():
            n_steps = math.ceil(abs(time - now) / (2 * step) - 1e-9) or int(time != now)
            fine.advance(time - now, 2 * n_steps, probe=True)
            coarse.advance(time - now, n_steps, probe=False)  # its losses are not reported
            overlap = abs(fine.psi.overlap(coarse.psi))
            chain = read_state(fine.psi, Hints(project_parity=True)).held
        assert isinstance(chain, MatrixProduct)
        now, miss = time, math.sqrt(max(1 - overlap**2, 0)) / (2 ** _ORDER[method] - 1)
        yield Moment(chain.reduce(state.positions), min(fine.lost**2, 1.0), miss, step)


def _in_tenpy(state: MatrixProduct, hamiltonian: Polynomial) -> tuple[Any, Any]:
    """Return the state and the model, with the state's charges if the Hamiltonian keeps them."""
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import FermionSite, SpinHalfFermionSite

    psi = state.source
    if psi is not None and {site.dim for site in psi.sites} <= {2, 4}:
        terms, strengths, _ = models.terms_on(psi.sites, hamiltonian)
        if all(models.keeps_charges(psi.sites, term) for term in terms):
            psi = psi.copy()
            psi.canonical_form()
            psi.norm = 1.0
            return psi, models.model_of(psi.sites, terms, strengths)
    plain = {2: FermionSite(None), 4: SpinHalfFermionSite(None, None)}
    sites = [plain[tensor.shape[1]] for tensor in state.chain.tensors]
    tensors = [
        tensor.transpose(1, 0, 2)[np.argsort(np.array(kets_of(site)))]
        for tensor, site in zip(state.chain.tensors, sites, strict=True)
    ]
    psi = MPS.from_Bflat(sites, tensors, permute=False, form=None, unit_cell_width=1)
    psi.canonical_form()
    return psi, models.model_of(sites, *models.terms_on(sites, hamiltonian)[:2])


class _Run:
    """One evolution, with the amplitude that it has ``lost``."""

    def __init__(self, psi: Any, model: Any, method: str, bond_dimension: int) -> None:
        from tenpy.models.model import NearestNeighborModel

        self.psi, self.lost, self._method, self._widened = psi, 0.0, method, False
        self._model = NearestNeighborModel.from_MPOModel(model) if method == "tebd" else model
        self._bond = bond_dimension

    def advance(self, duration: float, n_steps: int, *, probe: bool) -> None:
        """Evolve for a time, in equal steps. With ``probe``, count what TDVP cannot see too."""
        from tenpy.algorithms import tdvp, tebd

        if not n_steps:
            return
        if self._method == "tebd":
            engine = self._engine(tebd.TEBDEngine, self.psi, order=4, max_delta_t=math.inf)
            self.lost += sum(_step(engine, duration / n_steps) for _ in range(n_steps))
        else:
            duration -= self._widen(duration / n_steps / 8)
            engine = self._engine(tdvp.TwoSiteTDVPEngine, self.psi, max_dt=math.inf)
            for step in range(n_steps):
                lost = _step(engine, duration / n_steps)
                if step % _PROBED == 0:
                    unseen = self._probe(duration / n_steps) if probe else 0.0
                self.lost += max(lost, unseen)
        self.psi.canonical_form()

    def _widen(self, duration: float) -> float:
        """TDVP moves within the bonds that it is given, so a few tiny steps open them first."""
        if self._widened:
            return 0.0
        engine, self._widened = self._by_operator(self.psi, order=2), True
        self.lost += sum(_step(engine, duration / 4) for _ in range(4))
        self.psi.canonical_form()
        return duration

    def _probe(self, step: float) -> float:
        """Return what a step loses at full bonds. TDVP never sees that part of a long term."""
        if max(self.psi.chi) < self._bond:
            return 0.0
        return _step(self._by_operator(self.psi.copy(), order=1), step)

    def _by_operator(self, psi: Any, order: int) -> Any:
        from tenpy.algorithms.mpo_evolution import ExpMPOEvolution

        options = {"order": order, "compression_method": "SVD", "max_dt": math.inf}
        return self._engine(ExpMPOEvolution, psi, **options)

    def _engine(self, engine_class: Any, psi: Any, **options: Any) -> Any:
        least = 1e-13 if self._method == "tdvp" else 1e-10
        options["trunc_params"] = {"chi_max": self._bond, "svd_min": least}
        checks = {"max_trunc_err": math.inf, "max_N_sites_per_ring": math.inf}
        return engine_class(psi, self._model, options | checks)


def _step(engine: Any, duration: float) -> float:
    """Take one step, and return the amplitude that it cut off."""
    engine.prepare_evolve(duration)
    weight = float(engine.evolve(1, duration).eps)
    engine.psi.norm = 1.0
    engine.options.touch(*engine.options.unused)
    return math.sqrt(max(weight, 0))
