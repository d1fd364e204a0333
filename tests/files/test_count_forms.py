"""Counts in memory may be spelled as those in files are."""

import pytest

import openfermion_fgmn as fg

COUNTS = {"XZ": {"00": 3, "10": 5}, "XX": {"00": 110, "11": 86, "01": 4}}


@pytest.mark.parametrize(
    "respelled",
    [lambda bits, n: (bits, n / 200 * 200), lambda bits, n: (str(int(bits, 2)), n)],
    ids=["frequencies times shots", "decimal strings"],
)
def test_the_same_shots_give_the_same_bound(respelled):
    counts = {key: dict(map(respelled, table, table.values())) for key, table in COUNTS.items()}
    assert repr(counts) != repr(COUNTS)
    assert fg.witness_from_counts(counts).lower == fg.witness_from_counts(COUNTS).lower > 0


@pytest.mark.parametrize("table", [{"00": 57.5}, {"00": 5, "02": 1}])
def test_what_is_neither_is_refused(table):
    with pytest.raises(ValueError, match="has the (count|outcome)"):
        fg.witness_from_counts({"XX": table})
