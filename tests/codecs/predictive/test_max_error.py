from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import emgcodec
from emgcodec import EmgCodecError
from tests.signals import (
    FLOAT_TYPES,
    FS,
    INTEGER_TYPES,
    as_type,
    emg,
    round_trip,
    structured_channels,
)


def assert_within(x, bound):
    """In exact arithmetic, with anything that is not finite unchanged."""
    y, finite = round_trip(x, f"max-error:{bound!r}"), np.isfinite(x)
    np.testing.assert_array_equal(y[~finite], x[~finite])
    exact = int if x.dtype.kind != "f" else lambda value: Fraction(*value.as_integer_ratio())
    differing = finite & (x != y)
    errors = [abs(exact(a) - exact(b)) for a, b in zip(x[differing], y[differing], strict=True)]
    assert max(errors, default=0) <= Fraction(bound)
    return max(errors, default=0)


def size(x, mode):
    return len(emgcodec.encode(x, FS, mode))


@pytest.mark.parametrize("share", [1e-12, 1e-6, 1e-3, 0.02, 0.7, 5])
@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES)
def test_the_bound_holds_for_every_type_at_every_scale(dtype, share):
    x = as_type(emg(1), dtype)
    if x.dtype.kind != "f":
        x[::50], x[1::50] = np.iinfo(dtype).min, np.iinfo(dtype).max
    assert_within(x, share * float(x.astype(float).std()))


@pytest.mark.parametrize("share", [1e-7, 0.004, 0.06])
@pytest.mark.parametrize("name", structured_channels())
def test_the_bound_holds_for_structured_channels(name, share):
    x = structured_channels()[name]
    ordered = np.sort(x[np.isfinite(x)]).astype(float)
    assert_within(x, share * float(ordered[-100] / 2 - ordered[100] / 2))


@settings(max_examples=200)
@given(
    npst.arrays(
        st.sampled_from(INTEGER_TYPES + FLOAT_TYPES[:3]).map(np.dtype), st.integers(1, 500)
    ),
    st.floats(0, 1e308) | st.floats(0, 100) | st.integers(0, 9),
)
def test_the_bound_holds_for_hostile_arrays(x, bound):
    assert_within(x, abs(bound))


@pytest.mark.parametrize(("dtype", "step"), [("i2", 17), ("f8", 17), ("f4", 16)])
def test_the_bound_is_used_up(dtype, step):
    noise = np.random.default_rng(0).normal(0, 300, 20000)
    x = (noise if dtype == "f4" else noise.round()).astype(dtype)
    bound = 8 if dtype != "f8" else 8.1
    assert assert_within(x, bound) > 7.9
    entropy = 0.5 * np.log2(2 * np.pi * np.e * 300**2 / step**2)
    assert 8 * size(x, f"max-error:{bound}") / len(x) < entropy + 0.07


@pytest.mark.parametrize(
    ("x", "bound"),
    [(emg().astype("i2"), 0.9), (np.rint(emg() * 16.667).astype("i4"), 2), (emg() * 0.3, 1e-5)],
)
def test_a_bound_too_tight_to_help_gives_lossless(x, bound):
    assert assert_within(x, bound) == 0
    assert size(x, f"max-error:{bound}") <= size(x, "lossless") + 9


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("max-error", "needs a number"),
        ("max-error:-1", "0 or more"),
        ("max-error:nan", "needs a number"),
        ("max-error:1e999", "needs a number"),
        ("max-error:2,5", "needs a number"),
        ("max-error:2uV", "array has no unit"),
    ],
)
def test_a_bad_bound_is_named(mode, cause):
    with pytest.raises(EmgCodecError, match=cause):
        emgcodec.encode(emg(), FS, mode)


def test_a_bound_does_not_make_a_clock_dearer():
    x = np.arange(15000) / 1925.926
    assert_within(x, 0.0037)
    assert size(x, "max-error:0.0037") <= size(x, "lossless") + 9
