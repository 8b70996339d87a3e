"""The boxes that JPEG 2000 and JPEG XL files are made of."""

import struct
from collections.abc import Iterator


def boxes(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Each one's type and body, as far as they make sense. The decoder judges the rest."""
    rest = memoryview(data)
    while len(rest) >= 8:
        size, kind = struct.unpack_from(">I4s", rest)
        start = 16 if size == 1 else 8
        size = int.from_bytes(rest[8:16]) if size == 1 else size or len(rest)
        if size < start:
            return
        yield kind, rest[start:size]
        rest = rest[size:]


def find_box(data: bytes | memoryview, *path: bytes) -> memoryview:
    """The body of the box at this path of types; empty if there is none."""
    for wanted in path:
        data = next((body for kind, body in boxes(data) if kind == wanted), b"")
    return memoryview(data)
