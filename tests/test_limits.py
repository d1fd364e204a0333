import re
import subprocess
import sys

import pytest

import openfermion_fgmn as fg
from openfermion_fgmn import limits

GB = 10**9


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/slurm/job/step", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/slurm/job/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_limit_of_a_job_stands_above_its_step(line, folder, names, tmp_path):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    job = tmp_path / "sys/fs/cgroup" / folder / "slurm/job"
    (job / "step").mkdir(parents=True)
    for group, limit in ((job, 4 * GB), (job / "step", "max")):
        (group / names[0]).write_text(f"{limit}\n")
        (group / names[1]).write_text(f"{3 * GB}\n")
        (group / "memory.stat").write_text(f"anon 5\n{names[2]} {GB}\n")
    assert list(limits.left_by_cgroups(tmp_path)) == [2 * GB]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_ulimit():
    code = (
        "import resource, psutil, openfermion_fgmn as fg; fg.models.w(2);"
        "most = psutil.Process().memory_info().vms + 10**9;"
        "resource.setrlimit(resource.RLIMIT_AS, (most, most)); fg.models.w(26)"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert re.search(r"TooLargeError.*needs about 2.69 GB.* 0.[78]\d* GB can be used", said)


@pytest.mark.parametrize("excess", [1, 1000, GB])
def test_the_figures_agree_with_the_verdict(excess, monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 2 * GB)
    limits.require_memory(2 * GB, "This", "")
    with pytest.raises(fg.errors.TooLargeError) as refusal:
        limits.require_memory(2 * GB + excess, "This", "")
    needed, usable = map(float, re.findall(r"(\S+) GB", str(refusal.value)))
    assert needed > usable


@pytest.mark.parametrize(
    "call",
    [
        lambda: fg.models.kitaev_chain(10**9),
        lambda: fg.models.dimer(10**6),
        lambda: fg.models.ghz(10**11),
        lambda: fg.thermal_state(fg.models.kitaev_chain(500), range(1, 500_000)),
        lambda: fg.orbital_parties([range(600_000)] * 2000),
        lambda: fg.sweep(lambda _: fg.models.w(3), [0], [range(10**6)] * 1000),
        lambda: fg.scan(fg.models.w(3), [[range(10**6)] * 50]),
    ],
)
def test_long_models_and_nested_lists_are_refused(call):
    with pytest.raises(fg.errors.TooLargeError):
        call()
