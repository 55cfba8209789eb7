"""`faithful` beside `prd:5`, which it should be at least half as fast as."""

import emgcodec


def test_faithful_encode(race, recording):
    x, fs = recording
    race(
        lambda: emgcodec.encode(x, fs, "faithful", threads=1),
        lambda: emgcodec.encode(x, fs, "prd:5", threads=1),
        x.size,
        times_is_the_target=0.5,
    )


def test_faithful_decode(race, recording):
    x, fs = recording
    ours, theirs = (emgcodec.encode(x, fs, mode) for mode in ("faithful", "prd:5"))
    race(
        lambda: emgcodec.decode(ours, threads=1),
        lambda: emgcodec.decode(theirs, threads=1),
        x.size,
        times_is_the_target=0.5,
        bits_a_sample=8 * len(ours) / x.size,
        peer_bits_a_sample=8 * len(theirs) / x.size,
    )
