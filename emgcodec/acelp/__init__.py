"""The parts of the ACELP coder, for people who study codecs. See docs/acelp.md."""

from emgcodec.acelp.frames import FrameParameters, frame_parameters
from emgcodec.acelp.kernels import (
    CodeMatch,
    PitchMatch,
    codebook_search,
    lp_analysis,
    lpc_to_lsp,
    lsp_to_lpc,
    open_loop_pitch,
    pitch_search,
)

__all__ = [
    "CodeMatch",
    "FrameParameters",
    "PitchMatch",
    "codebook_search",
    "frame_parameters",
    "lp_analysis",
    "lpc_to_lsp",
    "lsp_to_lpc",
    "open_loop_pitch",
    "pitch_search",
]
