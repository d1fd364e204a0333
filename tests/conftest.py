import json
from pathlib import Path

import matplotlib
import numpy as np
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the folder of reference states and other people's data is absent")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    """Each reference case by name, with its matrix under "state"."""
    cases = json.loads((shared / "reference" / "values.json").read_text())
    with np.load(shared / "reference" / "states.npz") as states:
        return {name: case | {"state": states[name]} for name, case in cases.items()}
