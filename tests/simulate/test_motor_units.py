"""The pool's anatomy, recruitment and rate coding."""

import numpy as np
import pytest

from emgcodec.simulate.muscle import (
    THICKNESS,
    WIDTH,
    discharge_times,
    motor_units,
    recruitment_thresholds,
)


def discharges(threshold, force):
    return discharge_times(threshold, np.asarray(force, float), 100, np.random.default_rng(0))


def test_the_pool_is_the_papers():
    pools = [motor_units(np.random.default_rng(seed)) for seed in range(10)]
    sizes = np.array([[len(unit.x) for unit in pool] for pool in pools])
    velocities = np.array([[unit.velocity for unit in pool] for pool in pools])
    assert sizes.shape == (10, 65)
    assert np.percentile(sizes, [0, 50, 100]) == pytest.approx([50, 325, 600], rel=0.1)
    assert (np.diff(sizes) >= 0).all()
    assert velocities.mean() == pytest.approx(4, abs=0.04)
    assert velocities.std() == pytest.approx(0.3, abs=0.03)
    for unit in np.ravel(pools):
        assert np.abs(unit.x).max() < WIDTH / 2
        assert 0 < unit.depth.min() < unit.depth.max() < THICKNESS


def test_a_triangle_recruits_in_order_and_releases_in_reverse():
    force = np.interp(np.arange(20_000), [0, 10_000, 20_000], [0, 100, 0])  # 1% MVC a second
    thresholds = recruitment_thresholds(65)
    trains = [discharges(threshold, force) for threshold in thresholds]
    first, last = np.array([(train[0], train[-1]) for train in trains]).T
    assert (np.diff(first) > 0).all()
    assert first == pytest.approx(thresholds + 0.1, abs=0.1)
    assert 200 - last == pytest.approx(thresholds + 0.1, abs=0.12)


@pytest.mark.parametrize("force, rate", [(5, 8), (45, 20), (100, 35)])
def test_the_rate_follows_the_force_and_the_intervals_vary(force, rate):
    intervals = np.diff(discharges(5, np.full(20_000, force)))
    assert 1 / intervals.mean() == pytest.approx(rate, rel=0.02)
    assert intervals.std() / intervals.mean() == pytest.approx(0.2, abs=0.02)


def test_a_unit_rests_below_its_threshold():
    times = discharges(20, np.repeat([30, 19, 30], 200))
    assert np.histogram(times, [0, 2, 4, 6])[0].astype(bool).tolist() == [True, False, True]
