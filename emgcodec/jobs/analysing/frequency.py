"""The frequency table and its fatigue trend, over epochs, intervals or contractions."""

import math

import numpy as np

from emgcodec.analysis.contractions import Envelope
from emgcodec.analysis.cutting import Samples, Spans
from emgcodec.analysis.features import epoch_length
from emgcodec.analysis.frequency import LONGEST, FrequencyTable, SpanMeter, epoch_meter
from emgcodec.analysis.trend import FatigueTrend, fatigue_trend
from emgcodec.jobs.analysing.spool import Rows
from emgcodec.jobs.analysing.study import START, STOP, Cell, Column, Study

_LONG = f"stretches of over {LONGEST:,} samples average the periodograms of their equal parts"


class FrequencyStudy(Study):
    """Measures the frequency table over epochs of a fixed length."""

    columns = (
        START,
        STOP,
        Column("mdf", "MDF", "Hz"),
        Column("mnf", "MNF", "Hz"),
        Column("peak_frequency", "peak", "Hz"),
        Column("biopac_mean_frequency", "BIOPAC mean", "Hz"),
        Column("mean_power", "mean power", "U^2/Hz"),
        Column("total_power", "total power", "U^2"),
        Column("rms", "RMS", "U"),
        Column("arv", "ARV", "U"),
    )
    summary_columns: tuple[Column, ...] = (
        Column("measure", "trend of"),
        Column("slope", "slope", "Hz/s"),
        Column("initial", "initial", "Hz"),
        Column("percent_per_minute", "change", "%/min"),
        Column("r", "r"),
        Column("p", "p"),
        Column("count", "rows"),
    )

    def prepare(self) -> None:
        epoch = self.settings.epoch
        self._meter = epoch_meter(self.fs, epoch, self.length)
        if self.length + 1 <= epoch * self.fs:
            self.notes.append(f"shorter than an epoch of {epoch:g} s, so measured whole")
        if epoch_length(self.fs, epoch, self.length) > LONGEST:
            self.notes.append(_LONG)

    def push(self, samples: Samples) -> None:
        for block in self._meter.push(samples):
            self.keep(block, times=2)

    def table(self) -> FrequencyTable:
        columns = self.rows.whole().T
        return FrequencyTable(*columns[:2], *columns[2:, :, np.newaxis])

    def trend(self) -> FatigueTrend:
        return fatigue_trend(self.table())

    def summary(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for name, line in vars(self.trend()).items():
            *figures, count = (float(value[0]) for value in vars(line).values())
            rows.append([name, *figures, int(count)])
        return rows

    def _measure(self, spans: Spans) -> None:
        self._meter = SpanMeter(self.fs, spans)
        if (np.diff(spans) > LONGEST).any():
            self.notes.append(_LONG)


class IntervalStudy(FrequencyStudy):
    def prepare(self) -> None:
        self._measure(self.spans(self.settings.intervals))


class ContractionStudy(FrequencyStudy):
    """Measures each contraction.

    It needs the samples twice: first through `survey`, and then, after `settle`, through `push`.
    """

    summary_columns = (*FrequencyStudy.summary_columns, Column("threshold", "threshold", "U"))

    def prepare(self) -> None:
        self._envelope, self._levels = Envelope(self.fs), Rows(self._scratch, 1)
        self._threshold = math.nan

    def survey(self, samples: Samples) -> None:
        for levels in self._envelope.push(samples):
            self._levels.append(levels)

    def settle(self) -> None:
        spans, self._threshold = self.settings.detector.find(
            self._levels.whole()[:, 0], self._envelope.block, self.fs
        )
        if not len(spans):
            self.notes.append(
                "no contraction stands out from rest; try --threshold, --min-duration or epochs"
            )
        self._measure(spans)

    def summary(self) -> list[list[Cell]]:
        return [[*row, self._threshold] for row in super().summary()]
