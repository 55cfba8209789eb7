import sys
import tracemalloc

import numpy as np
import pytest
from scipy import fft, signal

from emgcodec.analysis.features import epoch_features
from emgcodec.analysis.screening import cross_validate, record_features
from emgcodec.analysis.screening.features import Track, measure_record
from emgcodec.analysis.screening.frames import Framing
from emgcodec.errors import InputError, UnsupportedError

FS, N = 23437.5, 4096


def tone(cycles, amplitude, frames=2):
    """So many cycles a frame."""
    return amplitude * np.sin(2 * np.pi * cycles * np.arange(frames * N) / N + 1)


def noise(count):
    return np.random.default_rng(0).normal(0, 20, count)


def test_a_tone_has_the_closed_forms_whatever_the_offset_and_the_stop_band():
    hz = 20 * FS / N
    features = record_features(tone(20, 3) + tone(88, 50) + 2048, FS)  # 88 is 503.5 Hz
    assert features == pytest.approx([3 * N / 2, hz * 3 * N / 2 / (N / 2 + 1), 4.5, 2 * hz])


def test_noise_agrees_with_scipy_on_the_papers_record():
    x = noise(262134)
    frames = x[29 * N : 54 * N].reshape(25, N)
    hz = fft.fftfreq(N, 1 / FS)
    expected = []
    for frame in frames - frames.mean():
        y = fft.ifft(fft.fft(frame) * (abs(hz) < 500)).real
        magnitude = abs(fft.rfft(y))
        product = np.mean(magnitude * fft.rfftfreq(N, 1 / FS))
        crossings = np.sum(y[1:] * y[:-1] < 0)
        expected.append(
            [magnitude.max(), product, signal.correlate(y, y)[N - 1] / N, crossings * FS / N]
        )
    assert record_features(x, FS) == pytest.approx(np.mean(expected, axis=0))


def test_the_zero_lag_is_the_square_of_the_rms_that_metrics_use():
    x = tone(5, 2) + tone(31, 7)
    rms = epoch_features(x, FS, N / FS).rms
    assert record_features(x, FS).zero_lag_autocorrelation == pytest.approx(np.mean(rms**2))


@pytest.mark.parametrize(
    ("count", "frames", "first", "last"),
    [
        (64, None, 30, 54),
        (54, None, 30, 54),
        (53, None, 15, 39),
        (7, None, 1, 7),
        (64, "all", 1, 64),
        (9, (2, 4), 2, 4),
    ],
)
def test_frame_selection(count, frames, first, last):
    x = tone(8, 1, count) * np.repeat(np.arange(1, count + 1), N)
    peak = record_features(x, FS, frames=frames).spectral_peak
    assert peak == pytest.approx((first + last) / 2 * N / 2)


def test_one_signal_measures_the_same_at_two_rates():
    fast = signal.sosfilt(signal.butter(6, 700, fs=FS, output="sos"), noise(25 * N + 50))
    slow = signal.resample_poly(fast, 64, 375)
    features = record_features(slow, 4000, reference_fs=FS)
    assert features == pytest.approx(record_features(fast, FS), rel=0.01)


def test_flat_frames_gaps_and_dead_channels_are_left_out():
    x = tone(20, 3, 5)
    x[10], x[N + 10], x[2 * N : 3 * N] = np.nan, np.inf, 7
    both = np.column_stack([x, np.zeros_like(x)])
    assert record_features(both, FS) == pytest.approx(record_features(tone(20, 3), FS))


def test_channels_are_averaged():
    both = np.column_stack([tone(20, 1) + 100, tone(20, 3)])
    assert record_features(both, FS).zero_lag_autocorrelation == pytest.approx((0.5 + 4.5) / 2)


def test_pieces_of_any_size_give_the_same_features():
    x = noise(6 * N)
    pieces = [[piece] for piece in np.split(x, [0, 5, N, N, 3 * N + 1, 6 * N - 1])]
    framing = Framing.of([FS], N, (2, 5), None)
    features, used = measure_record(lambda: pieces, [Track(FS, range(1, 5))], framing)
    assert used == 4
    assert features == pytest.approx(record_features(x[N : 5 * N], FS))


def test_a_long_record_is_never_copied_whole():
    x = np.tile(noise(N).astype(np.int16), 1000)
    tracemalloc.start()
    try:
        record_features(x, FS, frames="all")
        assert tracemalloc.get_traced_memory()[1] < x.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("x", "settings", "cause"),
    [
        (noise(N - 1), {}, "do not fill one frame"),
        (np.ones(N), {}, "flat"),
        (noise(N) * 1e200, {}, "too large"),
        (noise(N), {"frames": (1, 2)}, "1 whole frame"),
        (noise(N), {"frames": (0, 1)}, "counted from 1"),
        (noise(N), {"cutoff": FS}, "half the lowest rate"),
        (noise(N), {"cutoff": np.nan}, "cutoff"),
        (noise(N), {"frame_length": 0}, "frame length"),
        (noise(N), {"reference_fs": 4000}, "highest rate"),
    ],
)
def test_records_that_cannot_be_measured(x, settings, cause):
    with pytest.raises(InputError, match=cause):
        record_features(x, FS, **settings)


class TestCrossValidation:
    @pytest.fixture(autouse=True)
    def _sklearn(self):
        pytest.importorskip("sklearn")

    @pytest.mark.parametrize("k", [1, 3, 5])
    @pytest.mark.parametrize("by_subject", [False, True])
    def test_agrees_with_scikit_learn(self, k, by_subject):
        from sklearn import metrics, model_selection, neighbors

        rng = np.random.default_rng(k)
        subjects = rng.integers(0, 9, 30)
        truth = subjects < 4
        values = rng.normal(truth, 1)
        groups = subjects if by_subject else np.arange(30)
        predicted = model_selection.cross_val_predict(
            neighbors.KNeighborsClassifier(k),
            values[:, None],
            truth,
            groups=groups,
            cv=model_selection.LeaveOneGroupOut(),
        )
        s = cross_validate(values, truth, subjects if by_subject else None, k=k)
        counts = [s.true_negatives, s.false_positives, s.false_negatives, s.true_positives]
        assert counts == metrics.confusion_matrix(truth, predicted).ravel().tolist()
        assert s.accuracy == pytest.approx(100 * metrics.accuracy_score(truth, predicted))
        recalls = 100 * metrics.recall_score(truth, predicted, average=None)
        assert [s.specificity, s.sensitivity] == pytest.approx(recalls)

    def test_a_subjects_records_give_each_other_away(self):
        """Labels are drawn by lot, so the feature knows the person and nothing of the class."""
        rng = np.random.default_rng(1)
        subjects = np.repeat(np.arange(40), 3)
        truth = (rng.permutation(40) < 20)[subjects]
        values = subjects + rng.normal(0, 0.01, len(subjects))
        assert cross_validate(values, truth).accuracy == 100
        assert cross_validate(values, truth, subjects).accuracy < 65

    @pytest.mark.parametrize("k", [1, 2, 3])
    def test_ties_do_not_depend_on_the_order_of_the_records(self, k):
        rng = np.random.default_rng(2)
        values, truth = rng.integers(0, 4, 14), np.arange(14) < 7
        orders = [rng.permutation(14) for _ in range(4)]
        assert len({cross_validate(values[o], truth[o], k=k) for o in orders}) == 1

    def test_a_tied_vote_goes_to_the_nearest(self):
        assert cross_validate([0, 1, 10, 11], [True, True, False, False], k=2).accuracy == 100

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"k": 4}, "from 1 to 3"),
            ({"k": 0}, "from 1 to 3"),
            ({"subjects": list("aabc")}, "two subjects in each class"),
            ({"subjects": ["a", None, "b", "c"]}, "must name the subject"),
            ({"positive": [True] * 4}, "two records in each class"),
            ({"positive": ["ALS", "ALS", "normal", "normal"]}, "True or False"),
            ({"values": [0, 1, 2, np.nan]}, "finite"),
        ],
    )
    def test_refusals(self, change, cause):
        with pytest.raises(InputError, match=cause):
            cross_validate(**{"values": [0, 1, 2, 3], "positive": [1, 1, 0, 0], **change})


def test_without_scikit_learn_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.neighbors", None)
    with pytest.raises(UnsupportedError, match=r"emgcodec\[screen\]"):
        cross_validate([0, 1, 2, 3], [1, 1, 0, 0])
