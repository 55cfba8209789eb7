import json

import numpy as np
import pytest

from tests.formats.samples import emg


@pytest.mark.parametrize(
    ("taken", "exact"),
    [
        ("EMG1;rawEmg;LeftBiceps", "CH4 Input;EEG Cz;EKG;EMG sensor: ACC.X;Biceps force;EMG sync"),
        ("Delt_ant;Gd_dent;右 指伸肌", "ECG;C3;Fz;knee angle;grip|N;aux|V"),
        ("a;b;C3", "Force;x|deg/s;y|g;z|cmH2O;Trigger"),
        ("", "ECG 1;Resp"),
    ],
)
def test_only_emg_is_taken(run, taken, exact):
    names = taken.split(";") if taken else []
    labels = [entry.partition("|") for entry in [*names, *exact.split(";")]]
    fields = {"channels": [x[0] for x in labels], "unit": [x[2] or "uV" for x in labels]}
    np.savez("x.npz", samples=emg(500, len(labels)).astype(np.int16), fs=1000, **fields)
    channels = json.loads(run("encode x.npz --json"))["channels"]
    assert [c["name"] for c in channels if c["mode"] == "acelp"] == names
    said = f"taken as EMG: {', '.join(names)}\n" if names else "no channel was taken"
    assert said in run("encode x.npz --force")


def test_spectral_reports_no_prd(run, trial):
    report = json.loads(run("encode trial.npz -m spectral --json"))
    assert report["lossy"]
    assert {report["prd"], report["mse_percent"], report["channels"][0]["prd"]} == {None}
