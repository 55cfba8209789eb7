"""Signals and files for the tests, made without emgcodec."""

import numpy as np
import pyedflib

from emgcodec.codecs.modes import parse_mode
from emgcodec.jobs.decoding import Excerpt, decode_file
from emgcodec.jobs.encoding import Options, encode_file


def emg(length, channels=1, scale=300.0, seed=0):
    """Band-limited noise, as float (samples, channels)."""
    noise = np.random.default_rng(seed).normal(size=(length + 8, channels))
    kernel = np.array([1, 3, 4, 2, -1, -3, -3, -2, -1]) / 7.4
    return scale * np.column_stack([np.convolve(column, kernel, "valid") for column in noise.T])


def write_edf(path, signals, annotations=(), digital_max=2047):
    """Write EDF+ with pyedflib; `signals` maps each label to (rate, digital samples)."""
    with pyedflib.EdfWriter(str(path), len(signals)) as writer:
        writer.setPatientName("Doe")
        writer.setSignalHeaders(
            [
                {
                    "label": label,
                    "dimension": "uV",
                    "sample_frequency": rate,
                    "physical_min": -400,
                    "physical_max": 600,
                    "digital_min": -digital_max - 1,
                    "digital_max": digital_max,
                }
                for label, (rate, _) in signals.items()
            ]
        )
        arrays = [np.ascontiguousarray(samples, np.int32) for _, samples in signals.values()]
        writer.writeSamples(arrays, digital=True)
        for onset, text in annotations:
            writer.writeAnnotation(onset, -1, text)
    return path


def encode(path, mode="lossless", **options):
    target = path.with_name(path.name + ".emgc")
    return encode_file(path, target, Options(parse_mode(mode), force=True, **options))


def round_trip(path, mode="lossless", suffix=None, **options):
    """Encode and decode a file; return what the decode did."""
    target = path.with_name("decoded" + (suffix or path.suffix))
    return decode_file(encode(path, mode, **options).output, target, Excerpt(), force=True)


def prd(x, y):
    x, y = np.asarray(x, float), np.asarray(y, float)
    return 100 * np.sqrt(np.sum((x - y) ** 2, axis=0) / np.sum((x - x.mean(axis=0)) ** 2, axis=0))
