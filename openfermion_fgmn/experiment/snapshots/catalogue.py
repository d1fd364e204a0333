"""From pulses, a detector and windows to the measurements that they make on the parties."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters.foreign import described
from ...adapters.pulse_gates import is_circuit
from ...errors import check_real
from ...fock.occupation_basis import parity
from ...inputs.sizes import counted
from ...limits import require_memory
from ...proofs.snapshots.apparatus import Apparatus
from ...states.conventions import Conventions
from ..witness_search import require_room_for
from . import error_model
from .detectors import Detector
from .microscope import UNREAD, Microscope
from .pulse_forms import read_pulse
from .pulses import Pulse
from .windows import Windows

_DECIMALS = 12  # measurements that agree so far are one


def set_up(
    pulses: Sequence[Any],
    detector: Detector,
    n_modes: int,
    parties: Any,
    *,
    windows: Any = None,
    misalignment: float,
    totals: tuple[int, ...] | None = None,
    spin_order: str | None,
    of_target: Conventions,
) -> Microscope:
    """Read a caller's pulses and parties, and work out what each pulse measures on each window."""
    misalignment = check_real(misalignment, "misalignment (in radians)", 0, np.pi / 2)
    what = f"A list of {len(pulses)} pulses on {n_modes} modes"
    require_memory((32 * len(pulses) + 200) * n_modes**2, what, "Crop the images.")
    read_pulses = []
    for number, given in enumerate(pulses):
        pulse = read_pulse(given, f"pulse {number}", n_modes)
        error_model.check_model(pulse, f"pulse {number}", misalignment, totals, detector.loss)
        read_pulses.append(pulse)
    conventions = error_model.common_conventions(read_pulses, spin_order, of_target, detector)
    modes_of_columns = detector.modes_of_columns(n_modes, conventions.spins)
    places = Windows.of(parties, windows, modes_of_columns, conventions)
    require_room_for(0, places.partition)
    if detector.modes_per_column == 2:
        assert conventions.spins is not None
        is_stated = spin_order is not None
        error_model.account_for_spins(read_pulses, n_modes, conventions.spins, is_stated=is_stated)

    catalogue = _Catalogue(modes_of_columns)
    measurement, columns, leaks = catalogue.survey(read_pulses, places)
    error_model.account_for_columns((columns != UNREAD).sum(-1), leaks, detector, places)
    error_model.state_model(detector, misalignment, totals, len(places.modes))

    # Pulses that measure all windows alike are one setting. Windows are of one kind likewise.
    by_setting, setting_of_pulse = np.unique(measurement, axis=0, return_inverse=True)
    by_kind, kind = np.unique(by_setting.T, axis=0, return_inverse=True)
    errors = np.array([0.0 if given is None else misalignment for given in pulses])
    angles = np.zeros(len(by_setting))
    np.maximum.at(angles, setting_of_pulse.ravel(), errors + leaks)
    # A selection comes after the loss, so the selected state is read without any.
    response = (detector if totals is None else replace(detector, loss=0.0)).response
    what = f"A table of {by_kind.size} measurements on {len(places.partition.modes)} modes"
    require_memory(64 * by_kind.size * places.partition.dimension**2, what, "Pool fewer windows.")
    bases, n_read = catalogue.tables()
    apparatus = Apparatus(
        places.partition, kind.ravel(), bases[by_kind], n_read[by_kind], response, angles
    )
    return Microscope(
        apparatus, detector, places.overlap, setting_of_pulse.ravel(), columns, totals
    )


def listed(items: Any, name: str) -> Sequence[Any]:
    """Return the pulses or the shots as a sequence, with one entry for each pulse."""
    is_several = isinstance(items, Iterable) and not isinstance(items, str | Mapping)
    if not is_several or is_circuit(items):
        raise TypeError(f"{name} is {described(items)}. Pass a list with one entry for each pulse.")
    return list(counted(items, name))


class _Catalogue:
    """The distinct measurements that pulses make on windows."""

    def __init__(self, modes_of_columns: np.ndarray) -> None:
        self._modes_of_columns = modes_of_columns
        self._numbers: dict[bytes, int] = {}
        self._labels: list[np.ndarray] = []
        self._n_read: list[int] = []

    def survey(
        self, pulses: Sequence[Pulse], windows: Windows
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each pulse's measurement and columns on each window, and its largest leak."""
        n_windows, n_modes = windows.modes.shape
        most_columns = n_modes // self._modes_of_columns.shape[1]
        what = f"A table of {len(pulses)} pulses on {n_windows} windows"
        require_memory(40 * len(pulses) * windows.modes.size, what, "Pool fewer windows.")
        measurement = np.zeros((len(pulses), n_windows), int)
        columns = np.full((len(pulses), n_windows, most_columns), UNREAD)
        leaks = np.zeros(len(pulses))
        for number, pulse in enumerate(pulses):
            for place, window in enumerate(windows.modes.tolist()):
                measurement[number, place], read, leak = self._entered(pulse, window)
                columns[number, place, : len(read)] = read
                leaks[number] = max(leaks[number], leak)
        return measurement, columns, leaks

    def _entered(self, pulse: Pulse, window: list[int]) -> tuple[int, np.ndarray, float]:
        """Return the number of a measurement, the columns that it reads, and its leak.

        The columns are put in the window's order, so that windows which wrap around a ring are
        of one kind with the others.
        """
        position = {mode: place for place, mode in enumerate(window)}
        readable = pulse.readable(window)
        columns = [
            column
            for column, modes in enumerate(self._modes_of_columns.tolist())
            if readable.issuperset(modes)
        ]
        columns.sort(key=lambda column: position.get(self._modes_of_columns[column, 0], -1))
        signs, leak = pulse.signs(self._modes_of_columns[columns].ravel().tolist(), window)
        # The eigenvalues of this operator rise with the number whose bits are the occupations.
        label = np.tensordot(0.5 ** np.arange(len(signs)), signs, 1)
        key = (label.round(_DECIMALS) + 0j).tobytes()  # adding turns -0 into 0
        if key not in self._numbers:
            if len(self._labels) % 64 == 0:
                what = f"A table of {len(self._labels)} distinct pulses on {len(window)} modes"
                require_memory(6 * len(self._labels) * label.nbytes, what, "Use smaller parties.")
            self._numbers[key] = len(self._labels)
            self._labels.append(label)
            self._n_read.append(len(columns))
        return self._numbers[key], np.array(columns, int), leak

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each measurement's basis, and the number of columns that it reads."""
        labels = np.array(self._labels)
        size = labels.shape[-1]
        # Half of the least gap between the labels' levels keeps the two parities apart.
        parities = np.diag(parity(np.arange(size)) * 2 / size)
        return np.linalg.eigh(labels + parities)[1], np.array(self._n_read)
