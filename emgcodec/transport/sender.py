"""`Sender`, the public class that sends a recording while it is being acquired."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import checks, extras, sample_types
from emgcodec.codecs import FRAME_SAMPLES
from emgcodec.errors import EmgCodecError, InputError
from emgcodec.live import StreamEncoder, StreamHeader
from emgcodec.transport import disk, security
from emgcodec.transport.protocol import MAX_CHANNELS, ChannelLabel, StreamDescription
from emgcodec.transport.remux import remux
from emgcodec.transport.security import PathLike
from emgcodec.transport.spool import Spool

_log = logging.getLogger("emgcodec.transport")


class DeliveryError(EmgCodecError):
    """A recording did not reach its receiver whole.

    Attributes
    ----------
    undelivered : int
        The samples in each channel that were written and not acknowledged.
    rescued : Path or None
        A .emgc file that holds them.
    rescued_from : int
        The position in the recording of that file's first sample. The file starts at a refresh
        point, so its first samples may also have been delivered.
    """

    undelivered: int = 0
    rescued: Path | None = None
    rescued_from: int = 0


class Sender:
    """Codes samples and sends them to a `Receiver`, resuming whenever the link breaks.

    It connects in the background, so a refusal shows at the next `write` or at `close`. Leaving a
    ``with`` block finishes the recording, also when an exception ends it. Use it from one thread.

    Parameters
    ----------
    url : str
        ``wss://HOST:PORT``, or ``ws://HOST:PORT`` for a loopback address.
    fs, channels, mode, effort, refresh
        As for `emgcodec.StreamEncoder`, with at most 512 channels.
    names, units, gains, offsets : optional
        One for each channel, or one for all: ``physical = samples * gain + offset``.
    token : str, optional
        Needed for any but a loopback address.
    ca : str or path-like, optional
        A PEM file of the authorities to trust, in place of the system's.
    insecure : bool
        Allow ``ws://``, or no token, for any address. Certificates are verified all the same.
    spool_bytes : int
        Memory for packets that are not yet acknowledged. While it is full, `write` waits.
    give_up : float
        Seconds without an acknowledgement, after which `write` and `close` raise `DeliveryError`.
    rescue : str or path-like or None
        The folder in which undelivered samples are then saved.
    """

    def __init__(
        self,
        url: str,
        fs: float,
        channels: int = 1,
        mode: str = "acelp",
        effort: str = "normal",
        refresh: float | None = None,
        *,
        names: str | Sequence[str] = "",
        units: str | Sequence[str] = "",
        gains: float | Sequence[float] = 1.0,
        offsets: float | Sequence[float] = 0.0,
        token: str | None = None,
        ca: PathLike | None = None,
        insecure: bool = False,
        spool_bytes: int = 1 << 26,
        give_up: float = 600.0,
        rescue: PathLike | None = ".",
    ) -> None:
        extras.require("websockets.asyncio.client", "live")
        from emgcodec.transport.uplink import Uplink

        authorization = security.authorization(token)
        tls = security.client_context(url, token is not None, ca, insecure)
        self._encoder = StreamEncoder(fs, channels, mode, effort, refresh)
        stream = StreamHeader.unpack(self._encoder.header)
        if stream.channels > MAX_CHANNELS:
            raise InputError(f"{channels} channels are over the limit of {MAX_CHANNELS} a stream")
        if (checks.as_whole(spool_bytes) or 0) < 1:
            raise InputError(f"the spool must hold 1 byte or more, not {spool_bytes!r}")
        if not checks.as_real(give_up) > 0:
            raise InputError(f"the give-up time must be above 0 seconds, not {give_up!r}")
        labels = _labels(stream.channels, names=names, units=units, gains=gains, offsets=offsets)
        self._description = StreamDescription(stream, labels)
        self._rescue = None if rescue is None else Path(rescue).absolute()
        self._spool = Spool(spool_bytes, stream.refresh)
        self._dtype: np.dtype[Any] | None = None
        self._written = 0
        self._is_closed = self._is_interrupted = False
        self._error: DeliveryError | None = None
        self._uplink = Uplink(url, tls, authorization, self._description, self._spool, give_up)

    def __enter__(self) -> "Sender":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def name(self) -> str | None:
        """The receiver's name for the recording, or None until it answers. The file adds .emgc."""
        return self._uplink.name

    @property
    def acknowledged(self) -> int:
        """The number of samples in each channel that are on the receiver's disk."""
        return min(self._written, self._spool.acknowledged * FRAME_SAMPLES)

    @property
    def reconnections(self) -> int:
        """The number of times that the recording was resumed."""
        return max(0, self._uplink.links - 1)

    def write(self, chunk: ArrayLike) -> None:
        """Send (samples, channels) of any length. The first samples set the sample type."""
        if self._is_closed or self._is_interrupted:
            raise self._error or InputError("the sender is closed, or a write was interrupted")
        samples = checks.as_columns(checks.as_samples(chunk), self._description.stream.channels)
        if self._dtype is not None:
            samples = checks.as_type(samples, self._dtype)
        for start in range(0, len(samples), FRAME_SAMPLES):
            self._spool.wait_for_room()
            self._push(samples[start : start + FRAME_SAMPLES])
        if self._uplink.failure:
            self.close()

    def close(self) -> None:
        """End the recording, and wait until the receiver has all of it on disk."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            self._spool.add([] if self._is_interrupted else self._encoder.flush(), end=True)
            self._uplink.wake()
            self._uplink.join()
        except BaseException:
            self._uplink.abort()
            self._uplink.join()
            if self._uplink.failure:
                _log.warning("%s", self._rescue_and_report())
            raise
        if self._uplink.failure:
            self._error = self._rescue_and_report()
            raise self._error

    def abort(self) -> None:
        """Stop without waiting for the receiver, as if the give-up time had passed."""
        self._uplink.abort()
        self._uplink.join()
        self.close()

    def _push(self, samples: NDArray[Any]) -> None:
        """Code up to one packet's worth of samples, and spool any packet that they complete."""
        self._is_interrupted = True  # stays set if Ctrl-C leaves the encoder in a broken state
        try:
            packets = self._encoder.push(samples)
        except InputError:
            self._is_interrupted = False
            raise
        if self._dtype is None:
            self._dtype = sample_types.native(samples.dtype)
        self._written += len(samples)
        if packets:
            self._spool.add(packets)
            self._uplink.wake()
        self._is_interrupted = False

    def _rescue_and_report(self) -> DeliveryError:
        """Save the undelivered samples if possible, and return the error that tells of them."""
        error, lost = DeliveryError(), self._written - self.acknowledged
        error.undelivered, error.rescued_from = lost, self._spool.first * FRAME_SAMPLES
        seconds = lost / self._description.stream.fs
        text = f"{lost:,} of the {self._written:,} samples written ({seconds:.1f} s)"
        text = f"{self._uplink.failure}; {text} were not delivered"
        if not lost:
            text = f"{self._uplink.failure}; the recording was not finished"
        elif self._rescue and self._dtype is not None:
            try:
                error.rescued = self._save(self._rescue, self._dtype)
                text += f"; samples from {error.rescued_from:,} on are saved in {error.rescued}"
            except OSError as failure:
                text += f", and could not be saved: {failure}"
        error.args = (text,)
        return error

    def _save(self, folder: Path, dtype: np.dtype[Any]) -> Path:
        spool, stream = self._spool, self._description.stream
        path = folder / f"undelivered-{disk.new_name()}-from-{spool.first * FRAME_SAMPLES}.emgc"
        packets = (stream.open(spool[at][1], at) for at in range(spool.first, spool.count))
        disk.make_folder(folder)
        with disk.published(path, folder) as file:
            remux(file, self._description, dtype, filter(None, packets))
        return path


def _labels(count: int, **columns: Any) -> tuple[ChannelLabel, ...]:
    """Return a label for each channel, from arguments that hold one value or one a channel."""
    lists = []
    for name, given in columns.items():
        is_each = isinstance(given, Iterable) and not isinstance(given, str)
        lists.append(list(given) if is_each else [given] * count)
        if len(lists[-1]) != count:
            raise InputError(f"there are {len(lists[-1])} {name} for {count} channels")
    return tuple(map(ChannelLabel.checked, *lists))
