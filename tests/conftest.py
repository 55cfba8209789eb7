import re
from contextlib import contextmanager

import pytest
from hypothesis import settings

from emgcodec import _core
from tests import corpus

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def refuse_skip(report):
    if not corpus.may_skip():
        report.outcome = "failed"
        report.longrepr = f"CI must run every test on the shared data. {report.longrepr[2]}"


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and corpus.is_marked(item) and not hasattr(report, "wasxfail"):
        refuse_skip(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A module that skips as it is imported has no tests yet, so its text is searched for marks."""
    report = yield
    is_skipped = report.skipped and collector.path.is_file()
    if is_skipped and re.search(rb"needs_corpus|corpus\.needs\(", collector.path.read_bytes()):
        refuse_skip(report)
    return report


@pytest.fixture
def portable():
    """A context in which the C core runs without SIMD."""
    if _core.simd() == "portable":
        pytest.skip("there is no SIMD path here to compare with")

    @contextmanager
    def without_simd():
        _core.use_simd(False)
        try:
            yield
        finally:
            _core.use_simd(True)

    return without_simd
