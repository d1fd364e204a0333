"""One honest result of every kind, and the means to edit a saved one as a forger would."""

import dataclasses
import hashlib
import io
import json
import zipfile
from functools import cache, partial

import lattice
import numpy as np
import openfermion as of
import oracles

import openfermion_fgmn as fg
from openfermion_fgmn.errors import collected_warnings

BONDS = [of.MajoranaOperator((1, 2), 1j), of.MajoranaOperator((3, 4), 1j)]
RING = of.fermi_hubbard(4, 1, 1.0, 0.0, spinless=True)
NOISY_W = partial(fg.models.white_noise, fg.models.w(3))
CHAIN, THIRDS = fg.models.kitaev_chain(20), np.arange(4, 16).reshape(3, 4)


def noisy_bin(seed):
    return 0.99 * oracles.random_state(3, 0) + 0.01 * oracles.random_state(3, seed + 1)


# The folders format1 to format3 have a file for each kind of their release.
OF_FORMAT_1 = {
    "matrices": lambda: fg.fgmn(oracles.random_state(3, 0, 3)),
    "vector": lambda: fg.gmn(np.eye(3).ravel() / np.sqrt(3), dims=[3, 3]),
    "matrix": lambda: fg.fgmn(oracles.random_state(2, 0)),
    "sparse": lambda: fg.fgmn(fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 4.0, 2.0)), [[0], [2]]),
    "gaussian": lambda: fg.fgmn(fg.ground_state(fg.models.kitaev_chain(30)), [[0, 1], [2]]),
    "mixture": lambda: fg.fgmn(fg.ground_state(RING, n_particles=2), [[0], [1]]),
    "stabilizer": lambda: fg.fgmn(fg.models.dimer(90), np.arange(90).reshape(3, 30)),
    "witness": lambda: fg.fgmn(fg.models.w(3)).witness,
    "tolerance": lambda: fg.noise_tolerance(fg.models.w(3)),
    "death": lambda: fg.sudden_death(NOISY_W, 0.5, 0.9),
    "observables": lambda: fg.witness_from_observables(BONDS, [0.9, 0.9], stds=1e-4 * np.eye(2)),
    "counts": lambda: fg.witness_from_counts({"XX": {"00": 50, "11": 50}}),
}
CALIBRATION = {"00": {"00": 990, "01": 10}, "11": {"11": 980, "10": 20}}
KINDS = OF_FORMAT_1 | {
    "qudits": lambda: fg.gmn(oracles.random_state(4, 1, 3), [[0], [2], [1]], dims=[2, 4, 2]),
    "interleaved": lambda: fg.fgmn(oracles.random_state(4, 2), [[1], [3, 0], [2]]),
    "small stabilizer": lambda: fg.fgmn(fg.models.dimer(5), [[0, 3], [1], [2, 4]]),
    "boxes": lambda: fg.witness_from_observables(BONDS, [0.9, 0.8], stds=0.01, n_runs=12),
    "calibrated": lambda: fg.witness_from_counts(
        {"XX": {"00": 480, "11": 490, "01": 30}}, readout=CALIBRATION
    ),
    "plan": lambda: fg.plan_measurements(fg.models.w(3), shots=3000, calibrate=True),
    "ball": lambda: fg.witness_from_matrix(oracles.random_state(3, 0), distance=0.01),
    "box": lambda: fg.witness_from_matrix(oracles.random_state(3, 0), stds=1e-3, margins=1e-4),
    "bins": lambda: fg.witness_from_matrix([noisy_bin(seed) for seed in range(12)]),
    "regions": lambda: fg.region_bounds(fg.ground_state(CHAIN), THIRDS, keep=1),
    "regions of a chain": lambda: fg.region_bounds(
        fg.mps_state(lattice.tensors(oracles.random_vector(6, 0), 2)), [[0, 3], [1], [4]], keep=1
    ),
    "regions of a sea": lambda: fg.region_bounds(
        fg.ground_state(of.fermi_hubbard(8, 8, 1.0, 0.0, spinless=True), n_particles=32),
        [[0, 1], [8, 9], [2, 10]],
        keep=1,
        rounds=0,
    ),
    "scan": lambda: fg.scan(oracles.random_state(4, 0, 2), [[0, 1, 3], [3, 2]]),
    "sweep": lambda: fg.sweep(NOISY_W, [0.1, 0.8, 2.0]),
}

SPLITTER = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
IN_BLOCKS = of.reorder(of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False), of.up_then_down)
OF_FORMAT_3 = KINDS | {
    "conventions": lambda: fg.fgmn(
        fg.ground_state(
            of.bravyi_kitaev(IN_BLOCKS),
            n_particles=2,
            encoding="bravyi_kitaev",
            spin_order="blocks",
        ).interleave_spins(),
        [[0, 1], [2]],
    ),
    "biseparable": lambda: fg.biseparable_decomposition(NOISY_W(0.9)),
    "biseparable end": lambda: fg.noise_tolerance(fg.models.w(3), tol=1e-4, biseparable=True),
    "halves of spins": lambda: fg.gmn(
        fg.mps_state(lattice.tensors(oracles.random_vector(4, 0), 2), fermionic=False),
        [[0, 1], [2, 3]],
    ),
    "snapshots": lambda: fg.witness_from_snapshots(
        [np.eye(2), SPLITTER], [np.eye(2, dtype=int)[[0, 1] * 50], [[1, 0]] * 100], [[0], [1]]
    ),
    "pulse plan": lambda: fg.plan_measurements(
        fg.models.w(2), pulses=[np.eye(2), SPLITTER], shots=1000
    ),
    "depth": lambda: fg.depth_from_energy(of.fermi_hubbard(6, 1, 1.0, 4.0), -3.1, "sites"),
}


@cache
def honest(kind):
    with collected_warnings():
        return OF_FORMAT_3[kind]()


def forged(face, **fields):
    """A copy of a result with other values in the fields of its proof, and in those it shows."""
    shown = {name: value for name, value in fields.items() if hasattr(face, name)}
    hidden = {name: value for name, value in fields.items() if name not in shown}
    return dataclasses.replace(face, **shown, _proof=dataclasses.replace(face._proof, **hidden))


def members(path):
    """The header of a saved file, and its arrays by name."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name: np.load(archive.open(name)) for name in names}
        return json.loads(archive.read("header.json")), arrays


def rewrite(path, header, arrays):
    """Write them again, with the checksum of docs/format.md."""
    files = {"header.json": json.dumps(header).encode()}
    for name, array in arrays.items():
        np.save(buffer := io.BytesIO(), array)
        files[name] = buffer.getvalue()
    checksum = hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (files | {"sha256.txt": checksum}).items():
            archive.writestr(name, content)


def leaves(tree, place=()):
    """Each number, flag, text and array of a header, with the keys that lead to it."""
    if isinstance(tree, list) or (isinstance(tree, dict) and set(tree) != {"array"}):
        for key, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(item, (*place, key))
    elif tree is not None:
        yield place, tree


def edits(value):
    """Other values of the same type."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        return [{"fGMN": "GMN", "GMN": "fGMN"}.get(value, value + "Z")]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float):
        return [value + 1e-3, value - 1e-3, np.nan]
    if value.dtype.kind in "iub":
        return [value + 1] * bool(value.size)
    return [value + 1e-3, value - 1e-3, value * np.nan] * bool(value.size)


def forgeries(result, path):
    """Write each edit of a saved result to ``path`` in turn, and yield the name of its place."""
    fg.save(result, path)
    header, arrays = members(path)
    for place, value in leaves(header):
        name = "/".join(key for key in place if isinstance(key, str))
        if isinstance(value, dict):
            for edited in edits(arrays[value["array"]]):
                rewrite(path, header, arrays | {value["array"]: edited})
                yield name
            continue
        for edited in edits(value):
            parent = copy = json.loads(json.dumps(header))
            for key in place[:-1]:
                parent = parent[key]
            parent[place[-1]] = edited
            rewrite(path, copy, arrays)
            yield name
