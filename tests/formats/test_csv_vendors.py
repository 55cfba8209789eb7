import json

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats.csv import runs
from tests.formats.samples import emg, round_trip

A, B = emg(30, 2, scale=0.4).round(4).T.tolist()
COUNTS = (32768 + emg(30)[:, 0]).astype(int).tolist()


def rows(cells, count=30):
    return "".join(cells(i) + "\n" for i in range(count))


def device(position, fs):
    columns = {"sensor": ["EMG"], "column": ["nSeq", "DI", f"A{position}"]}
    return {"position": position, "sampling rate": fs, **columns}


def label(name, fs, unit):
    return (
        f"Label: {name} Sampling frequency: {fs} Number of points: 999 start: 0 "
        f"Unit: {unit} Domain Unit: s\n"
    )


def spike2(number, name, unit_and_rate, period, values):
    return (
        f'"CHANNEL"\t"{number}"\n"Waveform"\n"No comment"\n"{name}"\n\n{unit_and_rate}\n'
        f'"START"\t0.00000\t{period}\n' + rows(lambda i: f"{values[i]}", len(values))
    )


EMGWORKS = 'X[s],"S: EMG 1",X[s],"S: ACC.X 1"\n' + rows(
    lambda i: f"{i / 1250:.7g},{A[i]}," + (f"{i / 125:.7g},{B[i]}" if i < 3 else ",")
)
DISCOVER = (
    "Application:, Trigno Discover (1.6.4)\nDate/Time:, 1/2/2024\nCollection Length (seconds):, 1\n"
    "EMG 01 (5), \nsensor mode: 45, \n"
)
LABCHART = (
    "Interval=\t0.5 ms\nChannelTitle=\tEMG\tFlow\nRange=\t10.0 mV\t5 V\nUnitName=\t*\tL/s\n"
    + rows(lambda i: f"{i / 2000:g}\t{A[i]}\t{B[i]}" + "\t#* lift " * (i == 4))
)
BIOPAC = "x.gtl\n0.5 msec/sample\n2 channels\nEMG - a, b\nmV\nForce\nN\n"
FILES = {
    "EMGworks": (EMGWORKS, [("S: EMG 1", "", 1250, A), ("S: ACC.X 1", "", 125, B[:3])]),
    "EMGworks with labels": (
        label("S: EMG 1", "1.25e+003", "V") + label("S: ACC.X 1", "125", "°/s") + "\n" + EMGWORKS,
        [("S: EMG 1", "V", 1250, A), ("S: ACC.X 1", "°/s", 125, B[:3])],
    ),
    "Discover": (
        DISCOVER
        + "EMG 1 (mV), ACC X (G), Pulse (BPM)\n1259.2593 Hz, 148.1481 Hz, -1 Hz\n"
        + rows(lambda i: f"{A[i]}, {B[i] if i < 4 else ''}, "),
        [
            ("EMG 1 (mV)", "mV", 1259.2593, A),
            ("ACC X (G)", "G", 148.1481, B[:4]),
            ("Pulse (BPM)", "BPM", 1, []),
        ],
    ),
    "early Discover": (
        DISCOVER + "EMG 1 (1259Hz), ACC X (148Hz)\n" + rows(lambda i: f"{A[i]}, {B[i]}"),
        [("EMG 1 (1259Hz)", "", 1259, A), ("ACC X (148Hz)", "", 148, B)],
    ),
    "OpenSignals": (
        "# OpenSignals Text File Format\n"
        f"# {json.dumps({'b': device(1, 1000), 'a': device(0, 100)})}\n# EndOfHeader\n"
        + rows(lambda i: ("NaN\t" * 3 if i % 10 else f"{i}\t0\t{i}\t") + f"{i}\t0\t{COUNTS[i]}\t"),
        [("A0", "ADC counts", 100, [0, 10, 20]), ("A1", "ADC counts", 1000, COUNTS)],
    ),
    "OpenBCI": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n"
        + rows(lambda i: f"{i % 8}, {A[i]}, {B[i]}, 0.040, 12:00:53.{i:03}, {1557936053329 + i}"),
        [("EXG Channel 0", "uV", 250, A), ("EXG Channel 1", "uV", 250, B)],
    ),
    "Shimmer": (
        '"sep=\t"\nS_Timestamp_Unix_CAL\tS_EMG_CH1_CAL\t\nms\tmV\t\n'
        + rows(lambda i: f"{1.5 + (i + 2 * (i > 0)) / 512e9!r}E12\t{A[i]}\t"),
        [("S_EMG_CH1_CAL", "mV", 512, A)],
    ),
    "Vicon": (
        "Devices\n1500\n,,Plate,EMG\nFrame,Sub Frame,Fx,VL\n,,N,V\n"
        + rows(lambda i: f"{1 + i // 3},{i % 3},{B[i]},{A[i]}")
        + "\nTrajectories\n500\n,,S:HV,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
        + rows(lambda i: f"{1 + i},0,1.5,2.5,3.5", 60),
        [("Fx", "N", 1500, B), ("VL", "V", 1500, A)]
        + [(f"S:HV {axis}", "mm", 500, [1.5 + i] * 60) for i, axis in enumerate("XYZ")],
    ),
    "Discover 2": (
        DISCOVER
        + "EMG 1 Time Series (s), EMG 1 (mV)\n, 2000 Hz\n, 0.0005 s, , Type, Name, Time (s)\n"
        + rows(lambda i: f"{i / 2000}, {A[i]}, " + f", General, E{i}, {i}.5" * (i < 2)),
        [("EMG 1 (mV)", "mV", 2000, A)],
    ),
    "Spike2": (
        '"INFORMATION"\n"a.smr"\n""\n\n"SUMMARY"\n'
        '"1"\t"Waveform"\t"TA"\t" volt"\t256\t255.754476\t1\t0\n'
        '"2"\t"Evt+"\t"Stim"\n\n'
        + spike2(1, "TA", '" volt"\t256', "0.00391", A[:20])
        + '"GAP"\t7\n"START"\t1.00000\t0.00391\n'
        + rows(lambda i: f"{A[20 + i]}", 10)
        + '\n"CHANNEL"\t"2"\n"Evt+"\n"No comment"\n"Stim"\n\n0.25\n0.75\n\n'
        + spike2(3, "Force", '"N"\t3000', "0.00033", B)
        + '\n"CHANNEL"\t"31"\n"Marker"\n"No comment"\n"Keyboard"\n\n',
        [("TA", "volt", 255.754476, A), ("Force", "N", 3000, B)],
    ),
    "LabChart": (2 * LABCHART, [("EMG", "mV", 2000, A + A), ("Flow", "L/s", 2000, B + B)]),
    "BIOPAC": (
        BIOPAC + "min\tCH1\tCH2\t\n\t30\t30\t\n" + rows(lambda i: f"0\t{A[i]}\t{B[i]}\t"),
        [("EMG - a, b", "mV", 2000, A), ("Force", "N", 2000, B)],
    ),
    "BIOPAC without times": (
        BIOPAC + "CH1\tCH2\t\n30\t30\t\n" + rows(lambda i: f"{A[i]}\t{B[i]}\t"),
        [("EMG - a, b", "mV", 2000, A), ("Force", "N", 2000, B)],
    ),
    "Noraxon, one channel": (
        '"type","name","time_units","begin_time","frequency","count","units"\n'
        '"signal","LT TIB.ANT.","s","0","2000.3556","30","uV"\n\n"time","value"\n'
        + rows(lambda i: f"{i / 2000.3556:.5f},{A[i]}"),
        [("LT TIB.ANT.", "uV", 2000.3556, A)],
    ),
    "Noraxon, several": (
        '"Time,s","LT TIB.ANT.,uV",Noraxon Ultium.Soleus (uV)\n'
        + rows(lambda i: f"{i / 2000},{A[i]},{B[i]}"),
        [("LT TIB.ANT.", "uV", 2000, A), ("Noraxon Ultium.Soleus", "uV", 2000, B)],
    ),
}


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("cp1252", "\r\n")])
@pytest.mark.parametrize(("content", "expected"), FILES.values(), ids=FILES)
def test_exports_are_read_and_come_back(tmp_path, monkeypatch, content, expected, encoding, ending):
    monkeypatch.setattr(runs, "RUN_CELLS", 50)
    path = tmp_path / "x.txt"
    path.write_bytes(content.replace("\n", ending).encode(encoding))
    assert round_trip(path).output.read_bytes() == path.read_bytes()
    for file in (path, tmp_path / "x.txt.emgc"):
        channels = emgcodec.read(file).channels
        assert [(c.name, c.unit, c.fs, c.physical().tolist()) for c in channels] == expected


def test_a_lossy_mode_leaves_the_slower_sensor_and_the_times_alone(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text(EMGWORKS)
    decoded = round_trip(path, "max-error:0.05").output
    before, after = (np.genfromtxt(file, delimiter=",", skip_header=1) for file in (path, decoded))
    np.testing.assert_array_equal(after[:, [0, 2, 3]], before[:, [0, 2, 3]])
    assert np.abs(after[:, 1] - before[:, 1]).max() <= 0.05 + 1e-12


def test_a_damaged_header_names_its_program(tmp_path):
    path = tmp_path / "x.txt"
    path.write_text("# OpenSignals Text File Format\n# {\n# EndOfHeader\n1\t2\n")
    with pytest.raises(InputError, match="OpenSignals header"):
        emgcodec.read(path)


def test_blocks_of_different_rates_are_not_joined(tmp_path):
    path = tmp_path / "x.txt"
    path.write_text(LABCHART + LABCHART.replace("0.5 ms", "1 ms"))
    with pytest.raises(InputError, match="blocks differ in Interval"):
        emgcodec.read(path)


@pytest.mark.parametrize("name", ["Discover", "LabChart", "BIOPAC", "Vicon"])
def test_titles_and_trailing_delimiters_change_nothing(tmp_path, name):
    content, expected = FILES[name]
    path = tmp_path / "x.txt"
    path.write_text("Trial 3\n\n" + content.replace("\n", "\t\n"))
    channels = emgcodec.read(path).channels
    assert [(c.name, c.unit, c.fs, c.physical().tolist()) for c in channels] == expected
