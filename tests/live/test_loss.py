"""Lost, repeated, late and damaged packets."""

import numpy as np
import pytest

from emgcodec import StreamDecoder
from emgcodec.errors import InputError
from emgcodec.live import Doubt, StreamHeader
from emgcodec.live.frames import Packet
from tests.live.hard import CHANGE, FRAMES, NAMES, hard
from tests.live.link import FRAME, MODES, frame_errors, in_doubt, receive, send, signal
from tests.signals import FS

ONE_DECIBEL = 10**0.1


def sent(mode, frames=20, refresh=8):
    return send(signal(frames, 2).astype("i2") + 3000, mode, refresh=refresh * FRAME / FS)


def doubt(first, stop, kind="concealed"):
    return Doubt(first * FRAME, stop * FRAME, kind)


def test_acelp_doubts_the_lost_frames_and_the_next_five():
    decoder = receive(*sent("acelp", 30, refresh=24), lost=[3, 4, 12, 15, 22])[1]
    assert decoder.doubts == [
        *(doubt(3, 5), doubt(5, 10, "recovering")),
        *(doubt(12, 13), doubt(13, 15, "recovering")),
        *(doubt(15, 16), doubt(16, 21, "recovering")),
        *(doubt(22, 23), doubt(23, 24, "recovering")),  # a refresh point ends it
    ]


@pytest.mark.parametrize("name", [*NAMES, "periodic"])
def test_whatever_acelp_does_not_doubt_is_within_a_decibel(name):
    """Five channels between them send absolute side information in every packet."""
    x, event = hard(name, 5)[0], CHANGE // FRAME
    header, packets = send(x)
    usual = frame_errors(x, receive(header, packets)[0])
    singles = ([at] for at in range(event - 1, event + 7))
    for lost in [[0], [0, 1, 2], range(event - 2, event + 6), *singles]:
        y, decoder = receive(header, packets, lost)
        trusted = ~in_doubt(decoder)[::FRAME]
        assert trusted.sum() == FRAMES - len(lost) - 5
        assert (frame_errors(x, y)[trusted] <= ONE_DECIBEL * usual[trusted]).all(), lost


@pytest.mark.parametrize("mode", MODES)
def test_stand_ins_stay_at_the_baseline(mode):
    y = receive(*sent(mode), lost=[5, 6])[0][5 * FRAME : 7 * FRAME]
    assert np.abs(y[40:] - 3000).max() < signal(20, 2).std()


@pytest.mark.parametrize("mode", MODES[1:])
@pytest.mark.parametrize("refresh", [1, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_exact_modes_lose_only_up_to_the_next_refresh_point(mode, refresh, seed):
    header, packets = sent(mode, 24, refresh)
    is_lost = np.random.default_rng(seed).random(24) < 0.15
    y, decoder = receive(header, packets, np.flatnonzero(is_lost))
    expected = np.logical_or.accumulate(is_lost.reshape(-1, refresh), axis=1).repeat(FRAME)
    assert np.array_equal(in_doubt(decoder, ["concealed"]), expected)
    assert np.array_equal(y[~expected], receive(header, packets)[0][~expected])


@pytest.mark.parametrize("mode", MODES)
def test_losing_the_first_packets_keeps_the_timeline_and_the_type(mode):
    header, packets = sent(mode)
    y, decoder = receive(header, [packets[0][1:], *packets[2:]])
    assert (y.shape, y.dtype, decoder.doubts[0].start) == ((20 * FRAME, 2), "i2", 0)
    assert np.array_equal(y[8 * FRAME :], receive(header, packets)[0][8 * FRAME :])


def test_the_timeline_is_kept_when_nothing_can_be_decoded():
    y, decoder = receive(*sent("lossless", 4.5), lost=[0])
    assert (y.shape, y.any(), decoder.doubts) == ((720, 2), False, [Doubt(0, 720, "concealed")])


@pytest.mark.parametrize("mode", MODES)
def test_a_short_last_packet_after_a_loss_keeps_its_length(mode):
    y, decoder = receive(*sent(mode, 4.25), lost=[3])
    assert len(y) == decoder.doubts[-1].stop == 680


@pytest.mark.parametrize("mode", MODES)
def test_repeated_and_late_packets_are_dropped(mode):
    header, packets = sent(mode, 12)
    order = [0, 0, 1, 2, 4, 3, 5, 1, 6, 7, 8, 8, 9, 10, 11, 11]
    y, decoder = receive(header, [packets[at] for at in order])
    expected, other = receive(header, packets, lost=[3])
    assert np.array_equal(y, expected)
    assert (decoder.doubts, decoder.stale, decoder.damaged) == (other.doubts, 5, 0)


@pytest.mark.parametrize("mode", MODES)
def test_concealing_an_overdue_packet_is_as_losing_it(mode):
    header, packets = sent(mode, 12)
    decoder = StreamDecoder(header)
    parts = [*map(decoder.push, packets[:3]), decoder.conceal(2), *map(decoder.push, packets[3:])]
    assert np.array_equal(np.concatenate(parts), receive(header, packets, lost=[3, 4])[0])


@pytest.mark.parametrize("mode", MODES)
def test_every_flipped_bit_every_cut_and_foreign_packets_are_dropped(mode):
    header, packets = sent(mode, 3)
    packet, whole = packets[1], int.from_bytes(packets[1], "little")
    wrong = [(whole ^ 1 << bit).to_bytes(len(packet), "little") for bit in range(8 * len(packet))]
    wrong += [packet[:size] for size in range(len(packet))]
    wrong += [packet + b"\0", header, *sent(mode, 3, refresh=9)[1]]
    y, decoder = receive(header, [packets[0], *wrong, *packets[1:]])
    assert (decoder.damaged, decoder.doubts) == (len(wrong), [])
    assert np.array_equal(y, receive(header, packets)[0])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_nonsense_under_a_valid_checksum_raises_nothing(mode, dtype):
    header, packets = send((signal(8, 2) * np.pi).astype(dtype), mode, refresh=0.5)
    stream, rng = StreamHeader.unpack(header), np.random.default_rng(0)
    for _ in range(100):
        at = int(rng.integers(3))
        _, flags, content = stream.open(packets[at], 0)
        content = bytearray(content[: rng.choice([0, 1, 20, len(content), len(content)])])
        if content:
            content[rng.integers(min(len(content), 24))] = rng.integers(256)
        flags ^= int(rng.choice([0, 0, 2, 4, 8]))
        nonsense = stream.seal(Packet(at, flags, bytes(content)))
        y, _ = receive(header, [*packets[:at], nonsense, *packets[at + 1 :]])
        assert len(y) == 8 * FRAME


@pytest.mark.parametrize("gap", [4095, 4096, 4097, 32767])
def test_gaps_longer_than_the_sequence_cycle(gap):
    header, packets = send(signal(2).astype("i2"), "lossless", refresh=0.1)
    stream, decoder = StreamHeader.unpack(header), StreamDecoder(header)
    later = stream.seal(stream.open(packets[1], 0)._replace(sequence=1 + gap))
    decoder.push(packets[0])
    assert np.array_equal(decoder.push(later)[gap * FRAME :], signal(2)[FRAME:])
    assert decoder.doubts == [doubt(1, 1 + gap)]
    assert len(decoder.push(packets[1])) == 0


def test_a_gap_too_long_for_one_array_can_be_filled_in_parts():
    header, packets = send(signal(2, 64).astype("i1"), "lossless", refresh=0.1)
    stream, decoder = StreamHeader.unpack(header), StreamDecoder(header)
    later = stream.seal(stream.open(packets[1], 0)._replace(sequence=13200))
    with pytest.raises(InputError, match="conceal"):
        decoder.push(later)
    for _ in range(13):
        decoder.conceal(1000)
    assert len(decoder.push(later)) == 201 * FRAME


def test_wrong_arguments_are_named():
    decoder = StreamDecoder(sent("acelp", 1)[0])
    with pytest.raises(InputError, match="must be bytes"):
        decoder.push("text")
    for count in (-1, 1.5):
        with pytest.raises(InputError, match="whole number"):
            decoder.conceal(count)
