"""The studies that go window by window: the spectrogram, linear prediction, and two phases."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Framer, Samples
from emgcodec.analysis.frames import WINDOW, Frames, Predictors, bin_frequencies, check_framing
from emgcodec.analysis.phases import PhaseMeter, t_tests
from emgcodec.analysis.spectra import MeanSpectrum
from emgcodec.analysis.windows import select_window
from emgcodec.errors import InputError
from emgcodec.jobs.analysing.image import Image
from emgcodec.jobs.analysing.spool import Rows
from emgcodec.jobs.analysing.study import START, STOP, Cell, Column, Study

_TIME = Column("time", "time", "s")
_LP_PEAK = (
    Column("lp_peak_frequency", "LP peak", "Hz"),
    Column("lp_peak_amplitude", "LP amplitude", "U/sqrt(Hz)"),
)
_FRAMING = (Column("window", "window", "samples"), Column("hop", "hop", "samples"))


class WindowedStudy(Study):
    """`curves` has a row a window, and so has `rows` unless whole spectra were asked for."""

    curve_columns: tuple[Column, ...]
    methods: tuple[str, ...]  # the spectra of each window

    def frame(self, window: int, order: int | None) -> None:
        self.window = window
        self.hop = check_framing(self.length, window, self.settings.hop, order)
        self.frequencies = bin_frequencies(window, self.fs)
        self.curves = Rows(self._scratch, len(self.curve_columns))
        self.means = {method: MeanSpectrum(window) for method in self.methods}
        count = (self.length - window) // self.hop + 1
        pictured = self.methods if self.trace else ()
        self.images = {method: Image(count, len(self.frequencies)) for method in pictured}
        self._framer = Framer(window, self.hop)
        self.columns = self.curve_columns
        if self.settings.spectra:
            densities = (Column(f"{m.lower()}_density", m, "U^2/Hz") for m in self.methods)
            self.columns = (_TIME, Column("frequency", "frequency", "Hz"), *densities)

    @abstractmethod
    def measure(self, frames: Frames) -> tuple[list[Floats], list[Floats]]:
        """Return the curves' values, and a batch of spectra for each method."""

    def push(self, samples: Samples) -> None:
        for starts, rows in self._framer.push(samples):
            times = (self.first + starts + self.window / 2) / self.fs
            curves, spectra = self.measure(Frames(rows, self.fs))
            self.curves.append(np.column_stack([times, *curves]))
            for method, densities in zip(self.methods, spectra, strict=True):
                self.means[method].add(densities)
                if self.images:
                    self.images[method].add(densities)
            if self.settings.spectra:
                grid = np.broadcast_arrays(times[:, None], self.frequencies, *spectra)
                self.rows.append(np.stack(grid, axis=-1))

    def records(self) -> Iterator[list[Cell]]:
        for block in (self.rows if self.settings.spectra else self.curves).blocks():
            yield from block.tolist()

    def mean_peak(self, method: str) -> float:
        density = self.means[method].density()
        return float(self.frequencies[density.argmax()]) if density.max() > 0 else math.nan


class SpectrogramStudy(WindowedStudy):
    methods = ("STFT",)
    curve_columns = (_TIME, Column("rms", "RMS", "U"), Column("peak_frequency", "peak", "Hz"))
    summary_columns = (
        *_FRAMING,
        Column("peak_frequency", "peak of mean", "Hz"),
        Column("max_rms", "highest RMS", "U"),
        Column("max_rms_time", "at", "s"),
    )

    def prepare(self) -> None:
        window, limits = self.settings.window, (self.settings.min_frequency, self.settings.max_time)
        self.selection = select_window(self.fs, *limits)
        criteria = "both {:g} Hz and {:g} s".format(*limits)
        if window is None:
            window = self.selection.recommended
        if window is None:
            raise InputError(
                f"at {self.fs:g} Hz no power of two resolves {criteria}; "
                "raise --min-frequency or --max-time, or give --window"
            )
        self.frame(window, None)
        if not select_window(self.fs, *limits, [window]).accepted:
            self.notes.append(f"a window of {window} does not resolve {criteria}")

    def measure(self, frames: Frames) -> tuple[list[Floats], list[Floats]]:
        stft = frames.stft()
        return [frames.rms(stft), frames.peak_frequency(stft)], [stft]

    def summary(self) -> list[list[Cell]]:
        curves = self.curves.whole()
        time, rms, _ = curves[np.nan_to_num(curves[:, 1], nan=-1).argmax()].tolist()
        return [[self.window, self.hop, self.mean_peak("STFT"), rms, time if rms > 0 else math.nan]]


class LpStudy(WindowedStudy):
    methods = ("STFT", "LP")
    curve_columns = (
        _TIME,
        *_LP_PEAK,
        Column("stft_peak_frequency", "STFT peak", "Hz"),
        Column("stft_peak_amplitude", "STFT amplitude", "U/sqrt(Hz)"),
    )
    summary_columns = (
        *_FRAMING,
        Column("order", "order"),
        Column("median_lp_peak_frequency", "median LP peak", "Hz"),
        Column("lp_peak_frequency", "peak of mean LP", "Hz"),
        Column("stft_peak_frequency", "peak of mean STFT", "Hz"),
    )

    def prepare(self) -> None:
        self.frame(self.settings.window or WINDOW, self.settings.order)

    def measure(self, frames: Frames) -> tuple[list[Floats], list[Floats]]:
        stft, predictors = frames.stft(), Predictors(frames, self.settings.order)
        curves = [*predictors.peaks(), frames.peak_frequency(stft), np.sqrt(stft.max(axis=1))]
        return curves, [stft, predictors.spectra()]

    def summary(self) -> list[list[Cell]]:
        peaks = self.curves.whole()[:, 1]
        median = float(np.nanmedian(peaks)) if np.isfinite(peaks).any() else math.nan
        framing = (self.window, self.hop, self.settings.order)
        return [[*framing, median, self.mean_peak("LP"), self.mean_peak("STFT")]]


class PhaseStudy(Study):
    columns = (START, STOP, Column("phase", "phase"), *_LP_PEAK)

    def prepare(self) -> None:
        phases = [self.spans(intervals) for intervals in self.settings.phases.values()]
        self._meter = PhaseMeter(
            self.fs, phases, self.settings.window or WINDOW, self.settings.order
        )
        self.summary_columns = [Column("measure", "measure"), Column("unit", "unit")]
        for key, name in zip(("first", "second"), self.settings.phases, strict=True):
            self.summary_columns += [
                Column(f"{key}_mean", name),
                Column(f"{key}_sd", "SD"),
                Column(f"{key}_count", "n"),
            ]
        self.summary_columns += [Column("t", "t"), Column("degrees_of_freedom", "df")]
        self.summary_columns += [Column("p", "p")]

    def push(self, samples: Samples) -> None:
        for block in self._meter.push(samples):
            self.keep(block, times=2)

    def records(self) -> Iterator[list[Cell]]:
        names = list(self.settings.phases)
        for start, stop, phase, *peak in super().records():
            yield [start, stop, names[int(phase) - 1], *peak]

    def summary(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for column, test in zip(_LP_PEAK, t_tests(self.rows.whole()).tolist(), strict=True):
            cells = [
                int(value) if figure.key.endswith(("count", "freedom")) else value
                for figure, value in zip(self.summary_columns[2:], test, strict=True)
            ]
            rows.append([column.key, column.unit_for(self.channel), *cells])
        return rows
