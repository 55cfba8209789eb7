"""AMR at 12.2 kbit/s from libopencore-amrnb. The frame loop is in C, so that Python's calls do
not count against it."""

import ctypes
import subprocess

import numpy as np

_SOURCE = """
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>

void encode(const short *samples, long frames, unsigned char *bytes) {
    void *state = Encoder_Interface_init(0);
    for (long f = 0; f < frames; f++)
        Encoder_Interface_Encode(state, MR122, samples + 160 * f, bytes + 32 * f, 0);
    Encoder_Interface_exit(state);
}

void decode(const unsigned char *bytes, long frames, short *samples) {
    void *state = Decoder_Interface_init();
    for (long f = 0; f < frames; f++)
        Decoder_Interface_Decode(state, bytes + 32 * f, samples + 160 * f, 0);
    Decoder_Interface_exit(state);
}
"""


class Amr:
    def __init__(self, folder):
        """Raises CalledProcessError if the library is not installed."""
        library = folder / "amr.so"
        command = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-lopencore-amrnb", "-o", library]
        subprocess.run(command, input=_SOURCE, text=True, check=True, capture_output=True)
        self._library = ctypes.CDLL(str(library))

    def encode(self, samples):
        planes = samples.T.copy()  # the library writes into its input
        frames = len(samples) // 160
        packed = np.empty((len(planes), frames, 32), np.uint8)
        for plane, out in zip(planes, packed, strict=True):
            self._library.encode(plane.ctypes, ctypes.c_long(frames), out.ctypes)
        return packed

    def decode(self, packed):
        frames = packed.shape[1]
        planes = np.empty((len(packed), frames * 160), np.int16)
        for data, out in zip(packed, planes, strict=True):
            self._library.decode(data.ctypes, ctypes.c_long(frames), out.ctypes)
        return planes.T
