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
_ORDER = {"tebd": 4, "tdvp": 2}


@dataclass(frozen=True, eq=False)
class Moment:
    """An evolved state, and its errors.

    Attributes:
        discarded_weight: The sum of all that was cut off so far.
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
    with models.tenpy_session():
        psi, model = _in_tenpy(state, on_chain)
        method = "tebd" if model.H_MPO.max_range <= 1 else "tdvp"
        step = time_step or _STEP[method] / models.energy_unit(on_chain)
        fine, coarse = (_Run(psi.copy(), model, method, bond_dimension) for _ in range(2))
    now = 0.0
    for time in times:
        with models.tenpy_session():
            n_steps = math.ceil(abs(time - now) / (2 * step) - 1e-9) or int(time != now)
            fine.advance(time - now, 2 * n_steps)
            coarse.advance(time - now, n_steps)
            overlap = abs(fine.psi.overlap(coarse.psi))
            chain = read_state(fine.psi, Hints(project_parity=True)).held
        assert isinstance(chain, MatrixProduct)
        now, miss = time, math.sqrt(max(1 - overlap**2, 0)) / (2 ** _ORDER[method] - 1)
        yield Moment(chain.reduce(state.positions), fine.discarded, miss, step)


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
    """One evolution, with the weight that it has discarded."""

    def __init__(self, psi: Any, model: Any, method: str, bond_dimension: int) -> None:
        from tenpy.models.model import NearestNeighborModel

        self.psi, self.discarded, self._method, self._widened = psi, 0.0, method, False
        self._model = NearestNeighborModel.from_MPOModel(model) if method == "tebd" else model
        self._truncation = {
            "chi_max": bond_dimension,
            "svd_min": 1e-13 if method == "tdvp" else 1e-10,
        }

    def advance(self, duration: float, n_steps: int) -> None:
        """Evolve for a time, in equal steps."""
        from tenpy.algorithms import mpo_evolution, tdvp, tebd

        if not n_steps:
            return
        if self._method == "tebd":
            return self._run(tebd.TEBDEngine, duration, n_steps, order=4, max_delta_t=math.inf)
        if not self._widened:
            # TDVP moves within the bonds that it is given, so a few tiny steps open them first.
            self._widened, start = True, duration / n_steps / 8
            options = {"order": 2, "compression_method": "SVD", "max_dt": math.inf}
            self._run(mpo_evolution.ExpMPOEvolution, start, 4, **options)
            duration -= start
        return self._run(tdvp.TwoSiteTDVPEngine, duration, n_steps, max_dt=math.inf)

    def _run(self, engine_class: Any, duration: float, n_steps: int, **options: Any) -> None:
        options |= {"trunc_params": dict(self._truncation), "max_N_sites_per_ring": math.inf}
        engine = engine_class(self.psi, self._model, options | {"max_trunc_err": math.inf})
        engine.run_evolution(n_steps, duration / n_steps)
        engine.options.touch(*engine.options.unused)
        self.discarded += float(engine.trunc_err.eps)
        self.psi.canonical_form()
