"""The README, the docs and the tutorials work as written."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

from openfermion_fgmn.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    exec(
        "\n".join(re.findall(r"(?<!-->\n)```python\n(.*?)```", text, re.DOTALL)),
        {"__name__": "__main__"},
    )
    plt.close("all")
    for line in re.findall(r"^\$ fgmn (.*(?<!--help))$", text, re.MULTILINE):
        assert main(shlex.split(line)) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_current():
    render = runpy.run_path(ROOT / "docs" / "make_api.py")["render"]
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == render()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tutorials").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_tutorials(path, tmp_path):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_quickstart():
    assert "0.3275568" in python(ROOT / "tutorials" / "quickstart.py")


def test_the_public_names_load_no_quantum_library():
    code = "import sys; from openfermion_fgmn import *; print(*sys.modules)"
    loaded = set(python("-c", code).split())
    assert loaded & {"scipy", "openfermion", "qiskit", "cvxpy"} == {"scipy"}


def test_help_loads_no_heavy_library():
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "openfermion_fgmn", "--help"],
        check=True,
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in log.stderr.splitlines()}
    assert "verify" in log.stdout
    assert loaded & {
        "numpy",
        "scipy",
        "openfermion",
        "qiskit",
        "cvxpy",
        "matplotlib",
        "pandas",
    } == {"numpy"}


@pytest.mark.slow
def test_the_quick_reproduction(tmp_path):
    printed = python(ROOT / "reproduce" / "run.py", "--output", tmp_path)
    assert "| GHZ4 | 0.7273 | 0.8000 | 0.7273 |" in printed
    assert len(list(tmp_path.glob("quick/*.png"))) == 4


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installs_outside_the_checkout(source, tmp_path):
    python(
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "-w",
        tmp_path,
        ROOT if source == "wheel" else f"git+{ROOT.as_uri()}",
    )
    python(
        "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")
    )
    code = "import openfermion_fgmn as fg; print(fg.__file__, fg.fgmn(fg.models.ghz(3)).verify())"
    assert python("-c", code, cwd=tmp_path / "site").split() == [
        str(tmp_path / "site/openfermion_fgmn/__init__.py"),
        "True",
    ]
    assert (tmp_path / "site" / "openfermion_fgmn" / "py.typed").exists()
