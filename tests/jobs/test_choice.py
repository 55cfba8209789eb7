"""Which channels a lossy mode takes: by their values, and by what their file states."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from emgcodec import simulate
from emgcodec.formats.common.base import ChannelInfo, Hints, Piece, Source
from emgcodec.jobs import opening, selection
from tests import corpus
from tests.formats import samples

FS, N = 1000, 20_000
INDEX = np.arange(N)
TIME = INDEX / FS


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=N)


def filtered(cutoff, kind, seed=0):
    x = signal.sosfilt(signal.butter(3, cutoff, kind, fs=FS, output="sos"), noise(seed))
    return x / x.std()


def muscle(seed=0):
    return filtered([20, 250], "band", seed)


def pulses(period, width):
    return (INDEX % period >= period - width) * 1.0


STEPS = np.maximum(0, np.sin(2 * np.pi * TIME))
PUSH = np.exp(-(((TIME - 17) / 0.4) ** 2))
BURST = (TIME > 17) & (TIME < 18.5)
LABEL = (INDEX // 700 % 2) * (INDEX // 1400 % 7 + 1)
DRIFT = np.cumsum(np.cumsum(noise(3))) / 30_000
NOT_EMG = {
    "clock": TIME,
    "clock that restarts": INDEX % 2000 / FS,
    "clock that restarts often": (INDEX % 30 / FS).astype(np.float32),
    "clock with jitter": 1.7e15 + 1000 * INDEX + 3000 * noise(),
    "clock of packets": INDEX // 4 * 4.0,
    "countdown": (N - INDEX) % 256,
    "counter to 8": INDEX % 8,
    "counter to 5": INDEX % 5,
    "counter of packets": INDEX // 3 % 16,
    "constant": np.full(N, 7.5),
    "label": LABEL,
    "label of many classes": INDEX // 25 * 37 % 53,
    "shuffled label": np.random.default_rng(0).integers(0, 8, N),
    "random bit": noise() > 0,
    "trigger": 5 * pulses(1000, 20),
    "trigger codes of one sample": pulses(40, 1) * (INDEX * 7 % 255 - 128),
    "status word": (1 << 20) + pulses(300, 8).astype(int) * (INDEX // 300),
    "analog trigger": 5 * pulses(1000, 10) + 0.02 * noise(),
    "analog trigger, once": 5 * pulses(N - 99, 2) + 0.05 * noise(),
    "analog trigger, filtered": np.convolve(pulses(900, 20), [1, 2, 1], "same") + noise() / 50,
    "analog codes": pulses(150, 5) * (INDEX // 150 % 5 + 1) + 0.01 * noise(),
    "analog sync": 3.3 * pulses(20, 10) + 0.02 * noise(),
    "analog label": LABEL + 0.01 * noise(),
    "angle": 40 * np.sin(2 * np.pi * 0.8 * TIME),
    "angle with noise": 40 * np.sin(2 * np.pi * 0.8 * TIME) + noise(),
    "slow angle with noise": 40 * np.sin(2 * np.pi * 0.05 * TIME) + 0.5 * noise(),
    "angle with filtered noise": 40 * np.sin(0.3 * TIME) + 0.5 * filtered(100, "low"),
    "angle with hum": 40 * np.sin(TIME) + np.sin(2 * np.pi * 50 * TIME) + 0.1 * noise(),
    "quantised angle": np.rint(30 * np.sin(2 * TIME) + 0.4 * noise()).astype(np.int8),
    "angle that wraps": (200 * TIME + 0.3 * noise()) % 360,
    "angle held between frames": np.repeat(filtered(20, "low")[: N // 10], 10),
    "force of steps": 700 * STEPS + 2 * noise(),
    "force with ringing": 700 * STEPS + 40 * np.exp(-30 * (TIME % 1)) * np.sin(500 * TIME),
    "force after a long rest": 100 * PUSH + 0.5 * noise(),
    "force whose noise grows": 100 * PUSH + (0.1 + PUSH) * noise(),
    "force with tremor": np.minimum(TIME, 5) + 0.1 * filtered([6, 12], "band") + noise() / 200,
    "sway": filtered(3, "low"),
    "random walk": np.cumsum(noise()),
    "envelope": np.convolve(np.abs(muscle()) * (0.1 + STEPS), np.ones(100), "same"),
}
EMG = {
    "raw": muscle(),
    "tiny": 1e-200 * muscle(),
    "huge": 1e200 * muscle(),
    "with an offset": (2e6 + 30 * muscle()).astype(np.int32),
    "drifting": 20 * DRIFT + muscle(),
    "drifting, mostly at rest": DRIFT + 0.05 * noise(1) + BURST * muscle(),
    "wandering": 30 * np.sin(2 * np.pi * 0.5 * TIME) + muscle(),
    "8-bit": np.clip(np.rint(60 * muscle()), -128, 127).astype(np.int8),
    "8-bit, mostly at rest": np.rint(128 + 0.4 * noise(1) + 20 * BURST * muscle()).astype(np.uint8),
    "mostly at rest": 0.02 * noise(1) + BURST * muscle(),
    "mostly silent": BURST * muscle(),
    "with hum": muscle() + 3 * np.sin(2 * np.pi * 50 * TIME),
    "with stimulus artefacts": muscle() + 200 * pulses(3000, 2),
    "after a start-up step": np.where(INDEX < 99, 0, 6e4 + muscle()),
    "upsampled by repeats": np.repeat(muscle()[: N // 2], 2),
    "rectified": np.abs(muscle()),
    "needle": np.convolve(noise() > 2.3, [1, 3, -9, 4, 1], "same") + 0.05 * noise(1),
    "with NaN": np.where(INDEX % 3000 < 200, np.nan, muscle()),
    "simulated": simulate.emg(duration=3, fs=FS, force=5).channels[0].samples,
}


class Columns(Source):
    """Gives arrays in pieces of `step` samples, and counts the pieces."""

    def __init__(self, columns, fs=FS, step=1500, **stated):
        super().__init__()
        self.channels = [replace(ChannelInfo("", fs, c.dtype, len(c)), **stated) for c in columns]
        self.columns, self.step, self.read = columns, step, 0

    def pieces(self, lossy):
        for start in range(0, max(map(len, self.columns)), self.step):
            self.read += 1
            yield Piece([column[start : start + self.step] for column in self.columns])


def taken(path, **hints):
    source = opening.split(path, Hints(**hints))[1]
    return [source.channels[index].name for index in selection.emg_channels(source)]


@pytest.mark.parametrize("stated", ["", "EMG"])
@pytest.mark.parametrize("shape", NOT_EMG)
def test_the_values_have_a_veto(shape, stated):
    source = Columns([muscle(1), NOT_EMG[shape], muscle(2)], stated_type=stated)
    assert selection.emg_channels(source) == [0, 2]
    assert any("ch2" in note for note in source.notes) == bool(stated)


@pytest.mark.parametrize("shape", EMG)
def test_nameless_emg_is_taken(shape):
    assert selection.emg_channels(Columns([EMG[shape]])) == [0]


def test_reading_stops_once_a_muscle_has_shown_itself():
    steady, late = Columns([muscle()]), Columns([EMG["mostly at rest"]])
    assert selection.emg_channels(steady) == selection.emg_channels(late) == [0]
    assert steady.read == 2
    assert late.read > 11


def test_missing_samples_are_not_judged():
    gaps = INDEX % 400 < 100
    columns = [np.where(gaps, -32768, 20 * x).astype(np.int16) for x in (muscle(), np.sin(TIME))]
    assert selection.emg_channels(Columns(columns, missing=-32768)) == [0]
    assert selection.emg_channels(Columns(columns)) == []


def test_memory_does_not_grow_with_the_recording():
    source = Columns([np.tile(noise(), 50)], step=10_000)
    tracemalloc.start()
    selection.emg_channels(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert source.read == 100
    assert peak < source.columns[0].nbytes / 5


def test_a_brief_clip_needs_a_label_and_may_still_be_no_clock():
    columns = [muscle()[100:108], TIME[:8], LABEL[696:704]]
    assert selection.emg_channels(Columns(columns)) == []
    assert selection.emg_channels(Columns(columns, name="EMG")) == [0]


def test_a_dead_electrode_is_reported_on_but_not_coded_lossily():
    columns = [muscle(), np.zeros(N), TIME]
    assert selection.emg_channels(Columns(columns, name="EMG")) == [0]
    assert selection.emg_channels(Columns(columns, name="EMG"), with_flat=True) == [0, 1]


def test_an_analysis_falls_back_on_the_labels():
    assert selection.to_analyse(Columns([muscle(), TIME])) == [0]
    source = Columns([np.sin(TIME)], name="EMG")
    assert selection.to_analyse(source) == [0]
    assert len(source.notes) == 1


@pytest.mark.parametrize(
    ("name", "unit", "stated", "is_emg"),
    [
        ("EMG_label", "", "", False),
        ("EMG 1", "deg", "", False),
        ("X", "N.mm/kg", "EMG", False),
        ("X", "furlongs", "", False),
        ("Biceps", "uV", "EEG", False),
        ("Amp/2", "", "EMG; TRIGGER", False),
        ("Knee angle", "", "EMG", False),
        ("aVR", "mV", "", False),
        ("EEG amplifier/2", "uV", "EMG", True),
        ("a", "ÂµV", "", True),
        ("a", "ADC counts", "samples", True),
        ("a", "microvolts", "ExG", True),
    ],
)
def test_nothing_stated_is_forgotten(name, unit, stated, is_emg):
    source = Columns([muscle()], name=name, unit=unit, stated_type=stated)
    assert bool(selection.emg_channels(source)) == is_emg


def test_scalp_sites_are_eeg_but_a_grid_may_share_their_names(tmp_path):
    for names, expected in [("C3 Cz X1", ["X1"]), ("C3 C4 D1", ["C3", "C4", "D1"])]:
        np.savez(tmp_path / "x.npz", samples=samples.emg(2000, 3), fs=FS, channels=names.split())
        assert taken(tmp_path / "x.npz") == expected


def test_muscles_that_we_do_not_know_are_taken_where_emg_is_marked_only_in_part(tmp_path):
    for names, count in [("EMG1,Soleus,Wade,Analog 4", 3), ("EMG1,EMG2,Wade,Analog 4", 2)]:
        np.savez(tmp_path / "x.npz", samples=samples.emg(2000, 4), fs=FS, channels=names.split(","))
        assert taken(tmp_path / "x.npz") == names.split(",")[:count]


def test_c3d_force_plates_stay_exact(tmp_path):
    ezc3d = pytest.importorskip("ezc3d")
    file = ezc3d.c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], ["heel"]
    analog["RATE"]["value"], analog["LABELS"]["value"] = [FS], list("abcdefgh")
    for key, value in {"USED": [1], "TYPE": [2], "CHANNEL": [2, 3, 4, 5, 6, 7]}.items():
        file.add_parameter("FORCE_PLATFORM", key, value)
    file["data"]["points"] = np.ones((4, 1, 200))
    file["data"]["analogs"] = samples.emg(2000, 8).T[None]
    file.write(str(tmp_path / "gait.c3d"))
    assert taken(tmp_path / "gait.c3d") == ["a", "h"]


def test_an_edf_transducer_is_a_stated_type(tmp_path):
    edfio = pytest.importorskip("edfio")
    kinds = {"a": "AgAgCl electrode", "b": "Accelerometer"}
    signals = [edfio.EdfSignal(muscle(), FS, label=n, transducer_type=t) for n, t in kinds.items()]
    edfio.Edf(signals).write(tmp_path / "x.edf")
    assert taken(tmp_path / "x.edf") == ["a"]


@pytest.mark.parametrize(
    ("table", "applies"),
    [
        ("sub-01/emg/sub-01_task-grip_channels.tsv", True),
        ("sub-01/sub-01_channels.tsv", True),
        ("task-grip_channels.tsv", True),
        ("sub-01/emg/sub-01_task-walk_channels.tsv", False),
    ],
)
def test_a_bids_table_states_the_types(tmp_path, table, applies):
    path = tmp_path / "sub-01/emg/sub-01_task-grip_emg.edf"
    path.parent.mkdir(parents=True)
    samples.write_edf(path, dict.fromkeys(["a", "EMG2"], (FS, 200 * muscle()[:2000])))
    (tmp_path / table).write_text("name\ttype\tunits\nEMG2\tMISC\tV\na\tEMG\tuV\n")
    lossy = [c.name for c in samples.encode(path, "prd:5").channels if c.mode != "lossless"]
    assert lossy == taken(path) == (["a"] if applies else ["EMG2"])


def test_a_bids_table_that_cannot_be_read_gets_a_note(tmp_path):
    path = samples.write_edf(tmp_path / "sub-1_emg.edf", {"a": (FS, 200 * muscle()[:2000])})
    (tmp_path / "sub-1_channels.tsv").write_bytes(b"\xff\0,,,")
    assert any("sub-1_channels.tsv" in note for note in samples.encode(path, "prd:5").notes)


@corpus.needs_corpus
@pytest.mark.parametrize("path", corpus.recordings(), ids=lambda path: path.stem)
def test_every_real_channel_is_taken_with_or_without_its_name(path):
    values, fs = corpus.load(path)
    columns = list(values.reshape(len(values), -1).T)
    assert len(taken(path)) == len(columns)
    assert len(selection.emg_channels(Columns(columns, fs, step=1 << 14))) == len(columns)


@corpus.needs("formats")
def test_real_files_have_their_emg_taken():
    folder = corpus.SHARED / "formats"
    entries = json.loads((folder / "manifest.json").read_bytes())["files"]
    for entry in (entry for entry in entries if entry["real_emg"]):
        source = opening.split(folder / entry["file"], Hints())[1]
        chosen = selection.emg_channels(source, with_flat=True)
        assert (entry["expected"]["first_emg_index"] or 0) in chosen, entry["file"]
        assert not any("labelled as EMG" in note for note in source.notes), entry["file"]


@corpus.needs("cases")
def test_drifting_electrodes_are_taken_and_a_real_knee_angle_is_not():
    folder = corpus.SHARED / "cases"
    assert taken(folder / "made/dc_coupled_drift.bdf") == ["EXG1", "EXG2"]
    assert taken(folder / "real/example_data.vhdr") == ["EXG1", "EXG2", "EXG3", "EXG4"]
    assert len(taken(folder / "real/uci_lower.txt", fs=1000)) == 4
    assert taken(folder / "made/biometrics.txt", fs=1000) == ["Quad", "Hamstring", "EMG Calf"]
    table = opening.split(folder / "real/uci_lower.txt", Hints(1000))[1].recording()
    columns = [channel.samples for channel in table.channels]
    assert selection.emg_channels(Columns(columns, stated_type="EMG")) == [0, 1, 2, 3]
