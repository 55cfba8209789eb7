"""Pictures of an analysis. matplotlib is imported only once one is asked for."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from emgcodec.errors import InputError
from emgcodec.extras import require

if TYPE_CHECKING:
    from emgcodec.jobs.analysing.job import Analysis

_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE = {
    "text.parse_math": False,  # names may hold a $
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.xmargin": 0,
    "legend.fontsize": 8,
    "lines.linewidth": 1,
    "lines.markersize": 3,
    "savefig.dpi": 120,
}


def check(target: Path) -> None:
    """Refuse what cannot be drawn, before any work is done for it."""
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: the name {target} must end in one of {', '.join(_SUFFIXES)}")
    require("matplotlib", "plot")


def draw(analysis: "Analysis", stream: BinaryIO, suffix: str) -> None:
    """Panels for each channel if they are few, and otherwise maps of all."""
    from matplotlib import style
    from matplotlib.figure import Figure

    from emgcodec.plots import maps, panels
    from emgcodec.plots.parts import plain

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(layout="constrained")
        (panels if analysis.studies[0].trace else maps).draw(figure, analysis.studies)
        figure.suptitle(f"{plain(analysis.path.name, 80)}: {analysis.settings.kind}")
        figure.savefig(stream, format=suffix[1:].lower())
