"""Which errors of an experiment can be allowed for together, and the sentences that say so."""

from collections.abc import Sequence

import numpy as np

from ...assumptions import assume
from ...errors import check_choice, warn
from ...inputs.reconcile import has_certain_spins
from ...remedies import option
from ...states.conventions import SPIN_ORDERS, SPINLESS, Conventions
from .detectors import Detector
from .pulses import MOST_LEAKED, Pulse
from .windows import Windows


def check_model(
    pulse: Pulse, name: str, misalignment: float, totals: tuple[int, ...] | None, loss: float
) -> None:
    """Refuse a pulse for which an allowance, or the selection of images, would not hold."""
    if totals is not None and not pulse.conserves_number:
        raise ValueError(
            f"{name} does not conserve the number of particles, so a selection on that number "
            f"would keep another state for each pulse. Drop {option('n_particles')}."
        )
    if totals is not None and loss and not pulse.is_free:
        raise ValueError(
            f"{name} has interactions, which do not commute with a loss of atoms, so a selection "
            f"would keep another state for each pulse. Drop {option('n_particles')}."
        )
    if misalignment and not pulse.is_free:
        raise ValueError(
            f"{name} has interactions, so its errors are no rotation of orbitals, and "
            f"{option('misalignment')} would not cover them. Use pulses without interactions."
        )


def common_conventions(
    pulses: Sequence[Pulse], stated: str | None, of_target: Conventions, detector: Detector
) -> Conventions:
    """Return the order of the spins among the modes. All who know one must agree."""
    check_choice(stated, "spin_order", (*SPIN_ORDERS, SPINLESS, None))
    claims = {pulse.spin_order for pulse in pulses} | {stated}
    rests_on_target = claims == {None} and not has_certain_spins(of_target)
    if has_certain_spins(of_target) or rests_on_target:
        claims.add(of_target.spins)
    orders = [order for order in claims if order is not None]
    if orders == [SPINLESS] and detector.modes_per_column == 1:
        return Conventions(is_spinless=True)
    if stated == SPINLESS:
        raise ValueError(
            f"the detector, a pulse or the target has spin. Drop {option('spin_order', SPINLESS)}."
        )
    if len(orders) > 1:
        raise ValueError(
            f"the pulses, the target and {option('spin_order')} do not agree on whether the spins "
            "are interleaved or in blocks, so their modes differ. Write them all in one order."
        )
    conventions = Conventions()
    if orders and rests_on_target:
        conventions = Conventions(spin_order=of_target.spin_order, bit_order=of_target.bit_order)
        if detector.modes_per_column == 2 and conventions.presumed_spins is None:
            warn(
                f'the sites of the images were taken in the spin order "{orders[0]}", which the '
                f"target only seems to have. Say which it is with {option('spin_order')}."
            )
    elif orders:
        conventions = conventions.with_spins(orders[0], "known" if stated is None else "stated")
    modes = "p and p + the number of sites" if orders == ["blocks"] else "2p and 2p + 1"
    if detector.modes_per_column == 2:
        conventions = conventions if orders else conventions.with_spins("interleaved", "inferred")
        assume(f"Column p of an image is the site with the modes {modes}.")
    elif orders:
        assume(f"The columns {modes} of an image are the two spins of site p.")
        if stated is None and any(pulse.spin_order == "interleaved" for pulse in pulses):
            warn(
                "a pulse was read with interleaved spins, as ffsim's Hamiltonians are, but ffsim's "
                "samples have all up spins first. With images in that order the bound may be "
                "false. Make sure that the columns 2p and 2p + 1 are site p, and then pass "
                f"{option('spin_order', 'interleaved')}."
            )
    return conventions


def account_for_spins(
    pulses: Sequence[Pulse], n_modes: int, spin_order: str, *, is_stated: bool
) -> None:
    """Notice a pulse that was probably written for other modes than a spin-blind detector's.

    Such a detector cannot show that its sites were taken to hold the wrong modes.
    """
    other = next(order for order in SPIN_ORDERS if order != spin_order)
    for number, pulse in enumerate(pulses):
        if pulse.treats_spins_alike(n_modes, spin_order):
            continue
        finding = f"Pulse {number} acts differently on the two spins of a site"
        if is_stated or pulse.spin_order is not None:
            assume(f"{finding}.")
        else:
            warn(
                f'{finding.lower()}, if their order is "{spin_order}". If that is so, pass '
                f"{option('spin_order', spin_order)}. Otherwise the bound may be false: pass "
                f"{option('spin_order', other)}, or write a pulse on sites for both spins."
            )
        return
    if not is_stated and _are_tunnelling_in(other, pulses, n_modes):
        warn(
            f'the pulses were read with the spin order "{spin_order}", but they fit "{other}" too, '
            "where they join other sites. In the wrong order the bound may be false, so pass "
            f"{option('spin_order', spin_order)} or {option('spin_order', other)}."
        )


def _are_tunnelling_in(spin_order: str, pulses: Sequence[Pulse], n_modes: int) -> bool:
    """Return whether the pulses could be meant to move both spins alike, in that order.

    On a plaquette or a ladder, the same matrices do so in both orders.
    """
    for pulse in pulses:
        if pulse.spin_order is not None or not pulse.keeps_spins_apart(n_modes, spin_order):
            return False
        if not pulse.treats_spins_alike(n_modes, spin_order):
            return False
    return any(mode not in pulse.readable([mode]) for pulse in pulses for mode in range(n_modes))


def account_for_columns(
    n_read: np.ndarray, leaks: np.ndarray, detector: Detector, windows: Windows
) -> None:
    """Say which readings are not used, given the (pulses, windows) numbers of those that are."""
    partition = windows.partition
    if not n_read.any():
        raise ValueError(
            f"no reading depends on the modes {list(partition.modes)} alone: every pulse mixes "
            f"them with others, by more than {MOST_LEAKED} radians. Check that the pulses act "
            "within the parties, or add those modes to the parties."
        )
    is_partial = (n_read * detector.modes_per_column < len(partition.modes)).any(1)
    if is_partial.any():
        assume(
            f"After {is_partial.sum()} of the {len(n_read)} pulses, some readings mix a party with "
            "a mode outside. Those readings were not used."
        )
    if leaks.any():
        assume(
            f"Some pulses mix a party with a mode outside by up to {leaks.max():.2g} radians. The "
            "bound allows for that, as for a pulse that is off."
        )


def state_model(
    detector: Detector, misalignment: float, totals: tuple[int, ...] | None, n_windows: int
) -> None:
    """Note what the bound takes on trust."""
    assume("The first column of an image is mode 0, or site 0 if the detector reads sites.")
    assume("The images are independent, and each is of the same state, whatever its pulse.")
    assume("The pulses, the images and the parties were fixed before the outcomes were seen.")
    if misalignment:
        assume(
            "Each pulse is the stated one, followed by a rotation of the orbitals by at most "
            f"{misalignment:g} radians."
        )
        if totals is not None:
            assume("The errors of the pulses conserve the number of particles.")
    else:
        assume("The pulses are exactly the stated ones.")
    if not detector.loss:
        assume("The detector reads as stated, each column independently, with no further loss.")
    elif totals is None:
        assume(
            f"After the pulse each atom is lost independently, at the rate {detector.loss:g}, and "
            "the detector reads the others as stated. The bound concerns the state before that."
        )
    else:
        assume(f"The loss of {detector.loss:g} was not undone, since the images were selected.")
    if n_windows > 1:
        assume(
            f"The bound concerns the mean fGMN of {n_windows} windows, and no single one. The "
            "witness is written on the first."
        )
