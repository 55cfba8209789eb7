from contextlib import contextmanager

import pytest
from hypothesis import settings

from emgcodec import _core

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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
