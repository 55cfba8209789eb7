"""Both ends of a link, and what is measured on it."""

from functools import cache

import numpy as np

from emgcodec import StreamDecoder, StreamEncoder
from tests import corpus
from tests.signals import FS, emg

FRAME = 160
MODES = ["acelp", "lossless", "max-error:3"]


@cache
def signal(frames, channels=1):
    """Simulated 12-bit counts as float64, each channel from another place in one recording."""
    starts = 997 * np.arange(channels)
    samples = emg(10).take(np.arange(round(frames * FRAME))[:, None] + starts, mode="wrap")
    samples.flags.writeable = False
    return samples


def recording(path):
    samples, fs = corpus.load(path)
    return samples.reshape(len(samples), -1), fs


def send(samples, mode="acelp", fs=FS, **options):
    """Return the header and the packets."""
    encoder = StreamEncoder(fs, samples.shape[1], mode, **options)
    return encoder.header, encoder.push(samples) + encoder.flush()


def receive(header, packets, lost=()):
    """Return the samples and the decoder."""
    decoder, lost = StreamDecoder(header), set(lost)
    parts = [decoder.push(packet) for at, packet in enumerate(packets) if at not in lost]
    overdue = len(packets) - -(-decoder.position // FRAME)
    if len(packets) - 1 in lost:
        parts.append(decoder.conceal(overdue))
    return np.concatenate(parts), decoder


def through(samples, mode="acelp", **options):
    decoded, decoder = receive(*send(samples, mode, **options))
    assert (decoded.shape, decoded.dtype) == (samples.shape, samples.dtype.newbyteorder("="))
    assert (decoder.doubts, decoder.damaged, decoder.position) == ([], 0, len(samples))
    return decoded


def in_doubt(decoder, kinds=("concealed", "recovering")):
    mask = np.zeros(decoder.position, bool)
    for doubt in decoder.doubts:
        mask[doubt.start : doubt.stop] = doubt.kind in kinds
    return mask


def frame_errors(original, decoded):
    """Mean squared errors, as (whole frames, channels)."""
    length = len(original) // FRAME * FRAME
    squares = (original[:length].astype(np.float64) - decoded[:length]) ** 2
    return squares.reshape(-1, FRAME, original.shape[1]).mean(axis=1)


def overhead(packets, channels):
    """Mean bytes of a packet beyond the paper's 244 bits a channel."""
    return np.mean([len(packet) for packet in packets]) - 244 / 8 * channels
