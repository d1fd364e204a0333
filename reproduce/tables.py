"""The paper's two tables, printed against computed."""

import json
from functools import partial

import numpy as np
import sign_free
from states import PURE, centred, kitaev

import openfermion_fgmn as fg

PRINTED_NOISE = {"GHZ2": 1, "GHZ3": 0.799962, "GHZ4": 0.727260, "W3": 0.727224, "W4": 0.666620}
PRINTED_DEATH = {
    True: {2: 0, 3: 0.4204, 4: 0.6138, 5: 0.7039, 6: 0.7704},
    False: {2: 0.9661, 3: 1.3425, 4: 1.5698, 5: 1.7424, 6: 1.8683},
}


def remembered(folder, name, compute):
    """Return a result from an earlier run, or compute and store it."""
    path = folder / f"{name}.json"
    if not path.exists():
        print(f"computing {name}", flush=True)
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())


def thermal_death(folder, n, fermionic):
    """Return the threshold in beta of n sites, or None where there is none."""
    if fermionic and n == 2:
        return None
    path = folder / f"death_{n}_{'fermions' if fermionic else 'qubits'}.fgmn"
    if not path.exists():
        print(f"computing {path.stem}", flush=True)
        printed = PRINTED_DEATH[fermionic][n]
        low, high, tol = printed - 0.03, printed + 0.03, 2e-5
        if (n, fermionic) == (6, False):  # nearly singular, so rounding blurs the point
            low, high, tol = printed, printed + 0.007, 1e-3
        family = partial(kitaev, centred(n))
        fg.save(fg.sudden_death(family, low, high, fermionic=fermionic, tol=tol), path)
    death = fg.load(path)
    death.verify()
    return death


def _markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def _span(low, high, spec):
    return (
        f"{low:{spec}}" if f"{low:{spec}}" == f"{high:{spec}}" else f"{low:{spec}} to {high:{spec}}"
    )


def _level(bracket):
    return _span(*bracket, ".1e")


def noise_table(folder):
    """Return the table of white-noise thresholds."""
    rows = []
    for name, state in PURE.items():
        printed, computed = PRINTED_NOISE[name], fg.noise_tolerance(state)
        computed.verify()
        at_printed = fg.models.white_noise(state, printed)
        variant = remembered(folder, f"noise_{name}", partial(sign_free.noise_tolerance, state))
        level = remembered(folder, f"level_{name}", partial(sign_free.negativity, at_printed))
        rows.append(
            [
                name,
                f"{printed:.4f}",
                f"{computed.value:.4f}",
                f"{variant:.4f}",
                _level(level) if printed < 1 else "0",
            ]
        )
    return _markdown(
        ["State", "Printed", "Computed", "Sign-free", "Sign-free value at the printed point"], rows
    )


def thermal_table(folder, sizes):
    """Return the table of sudden-death temperatures."""
    rows = []
    for n in sizes:
        qubits, fermions = (thermal_death(folder, n, kind) for kind in (False, True))
        printed, family = PRINTED_DEATH[True][n], partial(kitaev, centred(n))
        row = [
            n,
            f"{PRINTED_DEATH[False][n]:.4f}",
            _span(qubits.lower, qubits.upper, ".4f"),
            f"{printed:.4f}",
        ]
        if fermions is None:
            rows.append([*row, "none", "none", "0"])
            continue
        variant = remembered(
            folder,
            f"sign_free_{n}",
            partial(sign_free.sudden_death, family, printed - 0.01, printed + 0.01),
        )
        level = remembered(folder, f"level_{n}", partial(sign_free.negativity, family(printed)))
        rows.append(
            [*row, _span(fermions.lower, fermions.upper, ".4f"), f"{variant:.4f}", _level(level)]
        )
    header = [
        "Parties",
        "Qubits, printed",
        "Qubits, computed",
        "Fermions, printed",
        "Fermions, computed",
        "Sign-free",
        "Sign-free value at the printed point",
    ]
    return _markdown(header, rows)


def product_state_check():
    """Show that the variant is no measure: it is positive on two interleaved pairs."""
    pair = np.array([1, 0, 0, 1]) / np.sqrt(2)
    state = fg.as_state(np.kron(pair, pair)).reduce([0, 2, 1, 3])
    return (
        f"A pair on modes 0, 2 times a pair on modes 1, 3 has fGMN {fg.fgmn(state).upper:.4f}, "
        f"and the sign-free value {sign_free.negativity(state)[0]:.4f}.\n"
    )
