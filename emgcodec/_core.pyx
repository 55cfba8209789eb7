# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""The bridge to the C core. It checks buffer sizes and releases the GIL; callers do the rest."""

import os

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, strlen

from emgcodec cimport _csrc as c

cdef c.emg_simd _simd = c.EMG_PORTABLE


def use_simd(bint enabled):
    """Choose between the processor's fastest instruction set and portable C."""
    global _simd
    _simd = c.emg_detect_simd() if enabled else c.EMG_PORTABLE


def simd():
    """The instruction set in use."""
    return "avx2" if _simd == c.EMG_AVX2 else "portable"


use_simd(os.environ.get("EMGCODEC_SIMD") != "0")


cdef int _check(bint condition) except -1:
    """Refuse arguments that would let C reach outside a buffer."""
    if not condition:
        raise ValueError("the C core was called with an argument of the wrong size")
    return 0


ctypedef fused integer:
    int16_t
    int32_t


cdef c.emg_block _block(Py_ssize_t channels, Py_ssize_t length) except *:
    _check(0 < channels <= c.EMG_MAX_CHANNELS and 0 < length <= c.EMG_MAX_LENGTH)
    return c.emg_block(channels, length, _simd, NULL)


cdef uint8_t[::1] _scratch(size_t size):
    """numpy asks for huge pages, which spares a large workspace most of its page faults."""
    return np.empty(size, np.uint8)


include "bridge/dsp.pxi"
include "bridge/acelp.pxi"
include "bridge/predictive.pxi"
include "bridge/transform.pxi"
include "bridge/spectral.pxi"
include "bridge/live.pxi"
include "bridge/text.pxi"
