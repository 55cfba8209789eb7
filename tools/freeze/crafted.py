"""Valid files that today's encoder does not write, built from the specification."""

from collections.abc import Iterator

from tools.freeze.common import Fixture, from_tests

layout = from_tests("container.layout")
varint = layout.varint


def header(length: int, type_code: int = 2, channels: int = 1) -> bytes:
    return bytes([0]) + bytes(varint(channels) + bytes([0x84, type_code]) + varint(length + 1))


def one_block(
    coder: int, payload: bytes, length: int, type_code: int = 2, channels: int = 1
) -> bytes:
    fields = varint(length) + varint(coder)
    block = (b"B", b"\0\0" + fields + payload, b"\0" + fields)
    return bytes(layout.build(header(length, type_code, channels), [block]))


def given(name: str, data: bytes, error: type[Exception] | None = None) -> Fixture:
    return Fixture(name, lambda: data, error)


def fixtures() -> Iterator[Fixture]:
    records = [layout.block(0, [1, -2]), layout.other(b"x", b"optional"), layout.block(2, [300])]
    yield given("arrays/optional-record.emgc", layout.build(header(3), records))
