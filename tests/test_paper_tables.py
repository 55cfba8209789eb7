"""The command that prints the paper's tables."""

import re

import numpy as np
import pytest
from click.testing import CliRunner

import emgcodec
from emgcodec import metrics, simulate
from tools import paper_tables


@pytest.fixture(autouse=True)
def _two_seeds(monkeypatch):
    monkeypatch.setattr(paper_tables, "_SEEDS", range(2))


def run(corpus):
    result = CliRunner().invoke(paper_tables.main, ["--corpus", str(corpus), "--effort", "fast"])
    assert result.exit_code == 0, result.output
    return result.output


def figures(text, label):
    row = re.search(rf"^{label} +ours (.*)", text, re.MULTILINE).group(1)
    return [float(number) for number in re.findall(r"\d+\.\d+", row)]


def errors(x):
    y = emgcodec.decode(emgcodec.encode(x, 1024, mode="acelp", effort="fast"))
    q = metrics.compare(x, y, 1024)
    return np.ravel(
        [q.mse_percent, q.arv_error, q.rms_error, q.mnf_error, q.mdf_error, q.skewness_error]
    )


def test_the_published_rows_average_to_the_papers_abstract():
    for table, abstract in [
        (paper_tables.PAPER_TABLE_2, [11.2, 4.90, 1.23, 8.50]),
        (paper_tables.PAPER_TABLE_3, [6.74, 3.11, 3.74, 5.95]),
    ]:
        mse, arv, _, mnf, _, skewness = np.mean(list(table.values()), axis=0)[:, 0]
        assert [arv, mnf, skewness] == pytest.approx(abstract[1:], abs=0.006)
        assert mse == pytest.approx(abstract[0], rel=0.02)  # its Table 2 averages 11.02


def test_both_tables_hold_what_a_round_trip_gives(tmp_path):
    signals = [simulate.emg(force=30, seed=seed).channels[0].samples for seed in range(2)]
    (tmp_path / "paper").mkdir()
    for index, x in enumerate(signals):
        np.savez(tmp_path / "paper" / f"clip{index}.npz", samples=x[:, None], fs=1024.0)
    a, b = map(errors, signals)
    mean_and_sd = np.column_stack([(a + b) / 2, np.abs(a - b) / np.sqrt(2)]).ravel()

    table_2, table_3 = run(tmp_path).split("Table 3.")
    assert "not the paper's" in table_2
    assert figures(table_2, "30") == pytest.approx(mean_and_sd, abs=0.006)
    assert figures(table_3, "clip1") == pytest.approx(b, abs=0.006)
    assert figures(table_3, "Mean") == pytest.approx(mean_and_sd, abs=0.006)


def test_without_clips_it_says_why_table_3_is_missing(tmp_path):
    output = run(tmp_path / "absent")
    assert len(figures(output, "70")) == 12
    assert "Table 3 is missing: there are no .npz clips" in output
