from pathlib import Path

import numpy as np
import pytest

from tests.formats.samples import emg

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}


@pytest.mark.parametrize("suffix", SIGNATURES)
@pytest.mark.parametrize(("channels", "kind"), [(2, "--spectrogram"), (6, "")])
def test_every_file_type_is_written(run, suffix, channels, kind):
    pytest.importorskip("matplotlib")
    np.savez("x.npz", samples=emg(4000, channels), fs=1000)
    run(f"analyze x.npz {kind} --plot out.{suffix}")
    assert Path(f"out.{suffix}").read_bytes().startswith(SIGNATURES[suffix])
