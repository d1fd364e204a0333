"""The subcommand for images that were taken after pulses."""

from ..experiment.snapshots.snapshot_witness import witness_from_snapshots
from ..files.snapshot_data import load_snapshots
from .data_commands import read_target
from .run import Run
from .spelling import columns_of


def snapshots(run: Run) -> None:
    """Bound the fGMN from pulses and their images."""
    options = run.options
    if options.gmn:
        raise ValueError("--gmn applies to qubits, and snapshots are of fermions. Drop it.")
    data = load_snapshots(options.file, pulses=options.pulses, columns=columns_of(options.columns))
    run.has_read(data.assumptions[0].removeprefix("Read ").removesuffix("."), data)
    bound = witness_from_snapshots(
        data.pulses,
        data.shots,
        options.parties,
        confidence=options.confidence,
        target=options.target and read_target(options.target),
        detector=options.detector,
        loss=options.loss,
        misalignment=options.misalignment,
        windows=options.windows,
        n_particles=options.n_particles,
        spin_order=options.spin_order,
        progress=options.progress,
    )
    run.add(bound)
