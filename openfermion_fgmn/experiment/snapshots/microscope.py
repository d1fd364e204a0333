"""From a caller's images to the outcomes of an apparatus."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...assumptions import assume
from ...limits import require_memory
from ...proofs.snapshots.apparatus import Apparatus
from ...proofs.snapshots.images import Images
from ...remedies import option
from .detectors import Detector

UNREAD = -1


@dataclass(frozen=True, eq=False)
class Microscope:
    """An apparatus, and the way from the caller's images to its outcomes.

    Attributes:
        apparatus: The distinct settings.
        detector: What each column of an image shows.
        overlap: The mean share of their modes that two windows have in common.
        setting_of_pulse: Pulses that measure the same share a setting.
        columns: (pulses, windows, most columns) the columns that are read, and then -1.
        totals: The numbers of atoms that an image must show, if images are selected.
    """

    apparatus: Apparatus
    detector: Detector
    overlap: float
    setting_of_pulse: np.ndarray
    columns: np.ndarray
    totals: tuple[int, ...] | None

    def with_pulses(self, chosen: np.ndarray) -> "Microscope":
        """Return the microscope with some pulses, each of which has another setting."""
        return replace(
            self,
            apparatus=self.apparatus.with_settings(self.setting_of_pulse[chosen]),
            setting_of_pulse=np.arange(len(chosen)),
            columns=self.columns[chosen],
        )

    def images(self, readings: Sequence[np.ndarray]) -> Images:
        """Return the table of each pulse's (shots, columns) readings."""
        n_columns = len(self.apparatus.partition.dims) // self.detector.modes_per_column
        if width_of(readings) != n_columns:
            raise ValueError(
                f"the images have {width_of(readings)} columns, but the detector reads "
                f"{n_columns}. Pass whole images, with mode 0 first."
            )
        n_shots = [len(images) for images in readings]
        require_memory(
            40 * sum(n_shots) * self.columns[0].size,
            f"A table of {sum(n_shots)} images with {len(self.apparatus.kind)} windows",
            "Pool fewer windows.",
        )
        pulse = np.repeat(np.arange(len(readings)), n_shots)
        images = np.vstack([images for images in readings if len(images)])
        if self.totals is not None:
            is_kept = self._selected(images.sum(1))
            pulse = pulse[is_kept]
            images = images[is_kept]

        columns = self.columns[pulse]
        shot = np.arange(len(images))[:, None, None]
        digits = np.where(columns == UNREAD, 0, images[shot, columns])
        place_values = len(self.apparatus.response) ** np.arange(columns.shape[-1])[::-1]
        return Images.of(self.apparatus, self.setting_of_pulse[pulse], digits @ place_values)

    def _selected(self, n_atoms: np.ndarray) -> np.ndarray:
        """Return a mask of the images that show one of the `totals`."""
        assert self.totals is not None
        is_kept = np.isin(n_atoms, self.totals)
        wanted = " or ".join(map(str, self.totals))
        if not is_kept.any():
            raise ValueError(
                f"no image shows {wanted} atoms: they show from {n_atoms.min()} to "
                f"{n_atoms.max()}. Check {option('n_particles')}."
            )
        assume(
            f"Only the {is_kept.sum()} of {len(is_kept)} images with {wanted} atoms were kept. The "
            "bound concerns the state that this selection leaves, after any loss of atoms, which "
            "must be the same for all modes. Selecting is no local operation, so the state before "
            "it may be less entangled, or not at all."
        )
        return is_kept


def width_of(readings: Sequence[np.ndarray]) -> int:
    """Return the number of columns that all images have."""
    widths = sorted({images.shape[1] for images in readings if len(images)})
    if not widths:
        raise ValueError("shots holds no image. Pass an array of occupations for each pulse.")
    if len(widths) > 1:
        raise ValueError(f"the images have {widths} columns. Pass the same modes for each pulse.")
    return widths[0]
