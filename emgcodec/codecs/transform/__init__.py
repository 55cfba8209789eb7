"""The transform coder, for `faithful`, `prd`, `rms-error` and `bits`.

1. Channels that have much in common go through a Karhunen-Loeve transform (KLT): `klt`. Each
   output, or each lone channel, is a *component*.
2. A modified discrete cosine transform (MDCT) with window switching turns a component into
   coefficients.
3. Trellis-coded quantisation (TCQ) turns those into integers, under a Lagrange multiplier that
   trades error against bits.
4. A range coder writes them, under a context model of the time-frequency plane.

Steps 2 to 4 are in csrc/transform. What is left to Python is rate control, which picks the
quantiser's steps: for a distortion (`distortion_control`), for a size (`size_control`), or for a
bound in every window (`faithful`). docs/design-transform.md says more.
"""

from emgcodec.codecs.transform.distortion_control import encode_to_distortion
from emgcodec.codecs.transform.faithful.encoder import encode_faithfully
from emgcodec.codecs.transform.payload import decode
from emgcodec.codecs.transform.size_control import encode_to_size

__all__ = ["decode", "encode_faithfully", "encode_to_distortion", "encode_to_size"]
