"""The transform coder: MDCT, trellis-coded quantisation, and mixing of channels where it pays."""

from emgcodec.codecs.transform.payload import decode

__all__ = ["decode"]
