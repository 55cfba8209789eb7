"""The serializer for arrays in Zarr's format 3."""

import asyncio
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from emgcodec import extras
from emgcodec.integrations import chunks

if not TYPE_CHECKING:
    extras.require("zarr.abc.codec", "zarr")

from zarr.abc.buffer import Buffer, NDBuffer
from zarr.abc.codec import ArrayBytesCodec
from zarr.registry import register_codec

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec

_NAME = "emgcodec"


@dataclass(frozen=True)
class EmgSerializer(ArrayBytesCodec):
    """An array-to-bytes codec, to pass as ``serializer=`` with ``compressors=None``.

    Parameters
    ----------
    fs, mode, effort
        As for `emgcodec.encode`, but the default is lossless, as Zarr's users expect.
    axis : int
        The time axis. The others are channels.
    """

    is_fixed_size = False

    fs: float
    mode: str = "lossless"
    effort: str = "normal"
    axis: int = 0

    def __post_init__(self) -> None:
        vars(self).update(chunks.configuration(**asdict(self)))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "EmgSerializer":
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": _NAME, "configuration": asdict(self)}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: "ArraySpec") -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: "ArraySpec") -> Buffer:
        # Memory order means nothing in this format, so it must not show in the bytes.
        chunk = np.asarray(chunk_data.as_numpy_array(), order="C")
        data = await asyncio.to_thread(chunks.encode, chunk, **asdict(self))
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: "ArraySpec") -> NDBuffer:
        shape = tuple(chunk_spec.shape) or (1,)
        chunk = await asyncio.to_thread(chunks.decode, chunk_data.to_bytes(), shape)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.reshape(chunk_spec.shape))


register_codec(_NAME, EmgSerializer)
