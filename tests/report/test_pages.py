import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from emgcodec.report import channels
from tests.formats.samples import emg

HOSTILE = '"><script>alert(1)</script>\x1b'
QUICK = "-m acelp,lossless --peers adpcm"


class Page(HTMLParser):
    def __init__(self, name):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.markup = Path(name).read_text(encoding="utf-8")
        self.feed(self.markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}
        for name, value in attributes:
            assert name != "d" or not re.search("nan|inf", value)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("line", [f"bench {{0}} {QUICK}", "compare {0} {0}.emgc"])
def test_a_page_is_complete_and_names_stay_text(run, line):
    name = "<img&lt;src=x>.npz"
    np.savez(name, samples=emg(2000, 2), fs=1000, channels=[HOSTILE, "b"], unit="<u>")
    run(f"encode {name}")
    run(line.format(name) + " --report out.html")
    page = Page("out.html")
    assert not {"script", "img", "u", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert "url(" not in page.markup and "\x1b" not in page.markup
    assert name in page.text and HOSTILE[:-1] in page.text
    for title in ("Original over reconstruction, <u>", "Power density", "Mean frequency"):
        assert page.text.count(title) == 2
    assert "bits a sample" in page.text


def test_compare_marks_the_files_own_size_and_prints_the_same(run, trial):
    run("encode trial.npz")
    line = "compare trial.npz trial.npz.emgc --json"
    assert run(line + " --report out.html") == run(line)
    bits = 8 * Path("trial.npz.emgc").stat().st_size / trial.size
    prd = json.loads(run(line))["mean"]["prd"]
    assert f"trial.npz.emgc: {bits:.3f} bits a sample, {prd:.3g}%" in Page("out.html").text


def test_a_page_is_not_overwritten_without_force(run, trial):
    Path("out.html").write_text("mine")
    for line in (f"bench trial.npz {QUICK}", "compare trial.npz trial.npz"):
        assert "--force" in run(line + " --report out.html", status=1)
    assert Path("out.html").read_text() == "mine"
    run(f"bench trial.npz {QUICK} --report out.html --force --show adpcm")
    assert "What adpcm did" in Page("out.html").text


@pytest.mark.parametrize(
    "x", [[3.0], [0.0] * 300, [np.nan] * 300, [1.0, np.inf, -2.0] * 500, [1e308, -1e308] * 50]
)
def test_awkward_signals_are_drawn(run, x):
    np.save("x.npy", x)
    run("compare x.npy x.npy --fs 1000 --report a.html")
    run(f"bench x.npy --fs 1000 --channels 0 {QUICK} --report b.html")
    assert Page("a.html").tags.count("details") == Page("b.html").tags.count("details") == 1


def test_only_the_most_changed_of_many_channels_are_drawn(run, monkeypatch):
    monkeypatch.setattr(channels, "MOST_PANELS", 3)
    x = np.tile(np.sin(np.arange(100.0))[:, None], 5)
    np.save("x.npy", x)
    np.save("y.npy", x * (1 + np.arange(5) / 100))
    run("compare x.npy y.npy --fs 100 --report out.html")
    names = re.findall("<summary><b>(.*?)</b>", Page("out.html").markup)
    assert names == ["ch5", "ch3", "ch4"]
