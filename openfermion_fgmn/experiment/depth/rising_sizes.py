"""Try larger and larger clusters, for as long as they can raise the depth."""

from collections.abc import Sequence

from ...errors import ConvergenceWarning, InterruptedWarning, TooLargeError, warn
from ...progress import bar
from ...proofs.depth.clusters import UNLIMITED, Effort
from ...proofs.depth.couplings import TILTS, Lattice, Term
from ...proofs.depth.producible import Producibility, Weights
from ...proofs.partition import Parties
from .cluster_search import Search
from .energy_floor import Floor, energy_floor
from .weight_program import UnsolvedError

# Without max_cluster, a size is tried only within these limits. It then takes under a minute.
_USUAL_EFFORT = Effort(n_clusters=300_000, n_modes=12, work=2**20)


def find_proof(
    terms: Sequence[Term],
    parties: Parties,
    highest_energy: float,
    *,
    mean_number: float | None = None,
    number_margin: float = 0.0,
    max_cluster: int | None = None,
    progress: bool | None = None,
) -> tuple[Producibility, list[float], Floor | None]:
    """Return a proof, its thresholds up to the first that the energy does not beat, and a floor.

    An energy that beats no threshold needs no floor.
    """
    lattice = Lattice(terms, parties)
    lattices = [lattice]
    if lattice.can_tilt:
        lattices += [Lattice(terms, parties, tilt) for tilt in TILTS if tilt]
    searches = [Search(tilted, mean_number, number_margin) for tilted in lattices]

    # No connected cluster is larger than a component, and no depth is greater than all parties.
    largest_component = max(map(len, lattice.components()))
    last_size = min(largest_component, len(parties) - 1)
    last_size = last_size if max_cluster is None else min(last_size, max_cluster)

    found = [_next_threshold(searches, UNLIMITED)]
    with bar(progress, desc="cluster size", initial=1, total=max_cluster) as shown:
        while len(found) < last_size and highest_energy < found[-1][0]:
            stopped = f"the search stopped after clusters of size {len(found)}"
            try:
                effort = _USUAL_EFFORT if max_cluster is None else UNLIMITED
                found.append(_next_threshold(searches, effort))
            except (TooLargeError, UnsolvedError) as error:
                if max_cluster is not None or isinstance(error, UnsolvedError):
                    warn(f"{stopped}. Its depth holds. The cause: {error}", ConvergenceWarning)
                break
            except KeyboardInterrupt:
                warn(f"{stopped}, at Ctrl-C. Its depth holds.", InterruptedWarning)
                break
            if shown is not None:
                shown.update()

    thresholds = [threshold for threshold, _ in found]
    all_weights = tuple(weights for _, weights in found)
    proof = Producibility(tuple(terms), parties, mean_number, all_weights, number_margin)
    if highest_energy >= thresholds[0]:
        return proof, thresholds, None
    if largest_component == 1:
        return proof, thresholds, Floor(thresholds[0], True)
    floor = energy_floor(proof, searches[0].clusters)
    if len(found) == largest_component:  # then the last threshold holds for every state
        floor = floor._replace(energy=max(floor.energy, thresholds[-1]))
    return proof, thresholds, floor


def _next_threshold(searches: Sequence[Search], effort: Effort) -> tuple[float, Weights]:
    candidates = [search.next_threshold(effort) for search in searches]
    return max(candidates, key=lambda candidate: candidate[0])
