import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from emgcodec.jobs.label_table import read_label_table

pytest.importorskip("sklearn")

NOTICE = "research tool and not a diagnosis"
# Subjects grow louder in turn and their labels alternate, so each one's neighbours mislead.
ROWS = [
    (f"data/r{s}{take}.npz", ("ALS", "normal")[s % 2], f"Zoë{s}")
    for s in range(4)
    for take in range(2)
]
TABLE = "file,label,subject\n" + "".join(",".join(row) + "\n" for row in ROWS)


def amplitude(number):
    return 100 * (number // 2 + 1) + number % 2


def tone(microvolts, fs=4096):
    return microvolts * np.sin(2 * np.pi * 50 * np.arange(2 * fs) / fs + 1)


def write(table):
    Path("study/labels.csv").write_text(table, encoding="utf-8")


@pytest.fixture
def screen(run):
    Path("study/data").mkdir(parents=True)
    for number, (file, _, _) in enumerate(ROWS):
        np.savez(Path("study", file), samples=tone(amplitude(number)), fs=4096, unit="uV")
    write(TABLE)
    return lambda options="", status=0: run(f"screen study/labels.csv {options}", status=status)


def check_features(result):
    for number, record in enumerate(result["records"]):
        a = amplitude(number)
        expected = [a * 2048, 50 * a * 2048 / 2049, a * a / 2, 100]
        assert list(record["features"].values()) == pytest.approx(expected)


def test_json_shows_the_features_and_the_leak(screen):
    result = json.loads(screen("--json"))
    check_features(result)
    peak = result["scores"]["spectral_peak"]
    assert peak["leave_one_out"]["accuracy"] == 100
    assert peak["leave_one_subject_out"]["accuracy"] == 0
    assert result["positive"] == "ALS"
    assert NOTICE in result["notice"]
    assert any("too short for frames 30-54" in note for note in result["notes"])


def test_the_table_and_the_help_carry_the_notice(screen):
    lines = screen().splitlines()
    assert "spectral_peak 100.0 100.0 100.0 0.0 0.0 0.0" in [" ".join(x.split()) for x in lines]
    assert any(NOTICE in line for line in lines)
    assert NOTICE in screen("--help")


def test_csv_carries_the_notice_and_keeps_text_as_text(screen):
    def rows(option):
        lines = screen(option).splitlines()
        return list(csv.DictReader(line for line in lines if not line.startswith("note: ")))

    write(TABLE.replace("Zoë0", "=1+1"))
    scores, records = rows("--csv"), rows("--records-csv")
    assert (len(scores), len(records)) == (4, 8)
    assert all(NOTICE in row["notice"] for row in scores + records)
    assert float(scores[0]["leave_one_out_sensitivity"]) == 100
    assert float(scores[0]["leave_one_subject_out_sensitivity"]) == 0
    assert float(records[0]["zero_lag_autocorrelation [uV^2]"]) == pytest.approx(5000)
    assert records[0]["subject"] == "'=1+1"


def test_rates_units_and_formats_can_be_mixed(screen, run):
    np.savez("study/data/r00.npz", samples=tone(100, 2048) / 1000, fs=2048, unit="mV")
    np.savez("study/data/r01.npz", samples=tone(101) * 4, fs=4096, unit="µV", gain=0.25)
    np.save("study/data/r10.npy", tone(200, 3000) / 1e6)
    run("encode study/data/r11.npz -m lossless")
    write(TABLE.replace("r10.npz", "r10.npy").replace("r11.npz", "r11.npz.emgc"))
    assert "row 4" in screen(status=1)
    assert "row 2 is in uV but row 4 has no unit" in screen("--fs 3000", status=1)
    result = json.loads(screen("--fs 3000 --unit V --json"))
    check_features(result)
    assert any("rates differ" in note for note in result["notes"])


def test_channels_are_averaged_or_picked(screen):
    np.savez("study/data/r00.npz", samples=np.c_[tone(100), tone(300)], fs=4096, unit="uV")
    result = json.loads(screen("--json"))
    assert result["records"][0]["features"]["spectral_peak"] == pytest.approx(200 * 2048)
    assert any("row(s) 2: several channels" in note for note in result["notes"])
    check_features(json.loads(screen("--channels 0 --json")))


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        TABLE.encode("cp1252"),
        ("sep=;\n" + TABLE.replace(",", ";")).encode(),
        TABLE.replace(",", "\t").encode(),
        TABLE.replace("\n", "\r\n\r\n,,\r\n").encode(),
        TABLE.replace("\n", "\r").encode(),
        TABLE.replace(",", " , ").encode(),
        TABLE.replace("/", "\\").encode(),
        TABLE.replace("r01.npz,ALS,Zoë0", "r01.npz,als.,ZOË0").encode(),
        TABLE.encode().replace("ë1\n".encode(), b"\xeb1\n", 1),
        "\n".join(
            ["My study", "Subject ID,age,LABEL,File", *(f'{s},"4,5",{c},"{f}"' for f, c, s in ROWS)]
        ).encode(),
    ],
    ids=range(13),
)
def test_the_table_reads_the_same_however_it_is_saved(tmp_path, saved):
    (tmp_path / "labels.csv").write_bytes(saved)
    entries = read_label_table(tmp_path / "labels.csv")
    expected = [(tmp_path / file, label, subject) for file, label, subject in ROWS]
    assert [(e.path, e.label, e.subject) for e in entries] == expected


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        ("file,", "name,", "", "no row names the columns"),
        ("subject", "label", "", "more than one column named label"),
        (TABLE, "file,label,subject", "", "no records"),
        ("r01.npz", "gone.npz", "", "row 3: study/data/gone.npz"),
        ("r01.npz", "../data/r00.npz", "", "rows 2 and 3 list the same record"),
        ("r01.npz", "r00.npz.emgc", "", "rows 2 and 3 list the same record"),
        ("r01.npz", "r\0.npz", "", "row 3"),
        ("r01.npz", "r,01.npz", "", "row 3 has more cells"),
        ("r01.npz,ALS", "r01.npz,", "", "row 3 has no label"),
        ("Zoë1", "NA", "", "row 4 has no subject"),
        ("Zoë1", "Zoë0", "", "is ALS in row 2 but normal in row 4"),
        ("normal", "ALS", "", "two classes are needed"),
        ("normal", "other", "--positive sick", "no record is labelled 'sick'"),
        ("", "", "-k 7", "from 1 to 6"),
        ("", "", "--frames 2-3", "row 2: study/data/r00.npz: it has 2 whole frame"),
        ("", "", "--frame-length 9000", "do not fill one frame"),
        ("", "", "--cutoff 3000", "half the lowest rate"),
    ],
    ids=range(17),
)
def test_a_refusal_names_its_cause(screen, old, new, options, cause):
    write(TABLE.replace(old, new))
    assert cause in screen(options, status=1)


def test_gaps_are_noted_and_silence_is_refused(screen):
    x = tone(100)
    x[5] = np.nan
    np.savez("study/data/r00.npz", samples=x, fs=4096, unit="uV")
    result = json.loads(screen("--json"))
    check_features(result)
    assert result["records"][0]["frames"] == 1
    assert any("missing samples" in note for note in result["notes"])
    np.savez("study/data/r00.npz", samples=np.zeros(8192), fs=4096, unit="uV")
    assert "row 2" in screen("--channels 0", status=1)


def test_the_positive_label(screen):
    write(TABLE.replace("ALS", "myopathy"))
    assert json.loads(screen("--json"))["positive"] == "myopathy"
    write(TABLE.replace("ALS", "a").replace("normal", "b"))
    assert "--positive" in screen(status=1)
    assert json.loads(screen("--positive B --json"))["positive"] == "b"
    write(TABLE.replace("normal,Zoë3", "myopathy,Zoë3"))
    assert "normal, myopathy together form the negative class" in screen()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("subject", "remark", "no subject column"), ("Zoë2", "Zoë0", "only one subject")],
)
def test_no_subject_score_is_given_where_none_is_possible(screen, old, new, cause):
    write(TABLE.replace(old, new))
    result = json.loads(screen("--json"))
    assert result["scores"]["spectral_peak"]["leave_one_out"]["accuracy"] == 100
    assert result["scores"]["spectral_peak"]["leave_one_subject_out"] is None
    assert any(cause in note for note in result["notes"])


def test_a_copy_under_another_name_is_pointed_out(screen):
    shutil.copy("study/data/r00.npz", "study/data/r20.npz")
    assert "rows 2, 6 have identical features" in screen()
