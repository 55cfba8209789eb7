from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from emgcodec.cli import main
from tests.formats.samples import emg


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def trial(run):
    """The samples of trial.npz: 2 s of three channels, at 0.5 uV a count."""
    samples = emg(2000, 3).astype(np.int16)
    fields = {"fs": 1000.0, "adc_bits": 12, "gain": 0.5, "unit": "uV", "channels": ["a", "b", "c"]}
    np.savez(Path("trial.npz"), samples=samples, **fields)
    return samples
