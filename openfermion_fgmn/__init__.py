"""Certified fermionic genuine multiparty negativity, for OpenFermion and Qiskit."""

from . import errors, models
from .adapters.chemistry import fci_state, orbital_parties
from .adapters.convert import as_state, gaussian_state, stabilizer_state
from .adapters.hamiltonians import ground_state, thermal_state
from .adapters.state import State
from .experiment.counts import witness_from_counts
from .experiment.observables import witness_from_observables
from .experiment.planning import plan_measurements
from .measures.biseparable import biseparable_decomposition
from .measures.thresholds import noise_tolerance, sudden_death
from .measures.batch import fgmn_batch, gmn_batch
from .measures.genuine import fgmn, gmn
from .measures.negativity import (
    fermionic_log_negativity,
    fermionic_negativity,
    fermionic_partial_transpose,
    min_cut_negativity,
)
from .measures.result import Result
from .measures.witness import Witness

__version__ = "0.1.0"
