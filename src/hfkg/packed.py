"""Lines of text that are kept compressed and read in blocks. N-Triples shrink about thirtyfold."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import IO

import zstandard

from hfkg.executors import spread

_BLOCK = 1 << 22
TASK = 1 << 23
"""Bytes of text that are worth a task of their own."""


def frame(text: bytes | memoryview) -> bytes:
    """One zstd frame. Frames that are joined unpack to their texts joined."""
    # A copy, since the library keeps the room that it set aside for the worst case.
    return bytes(memoryview(zstandard.compress(text, 1)))


class Packed:
    """Any number of frames, one after another. Each holds whole lines."""

    def __init__(self, frames: bytes = b"", lines: int | None = None) -> None:
        self.frames, self._lines, self._digest = frames, lines, ""

    def __add__(self, other: "Packed") -> "Packed":
        return Packed(self.frames + other.frames, self.lines + other.lines)

    def blocks(self, size: int = _BLOCK) -> Iterator[bytes]:
        """The text in pieces of about this many bytes, each of whole lines."""
        rest = b""
        for more in self._stream(size):
            if end := more.rfind(b"\n") + 1:
                yield rest + memoryview(more)[:end] if rest else more[:end]
            rest = more[end:] if end else rest + more
        if rest:
            yield rest

    def reader(self) -> IO[bytes]:
        """The text as a file. A stream, because a damaged header could claim any size."""
        return zstandard.ZstdDecompressor().stream_reader(self.frames, read_across_frames=True)

    def _stream(self, size: int) -> Iterator[bytes]:
        return iter(partial(self.reader().read, size), b"")

    def text(self) -> bytes:
        """The whole text at once."""
        return b"".join(self._stream(_BLOCK))

    def shares(self, size: int = TASK) -> list["Packed"]:
        """Runs of frames that have at least `size` bytes of text, but for the last."""
        found, start, filled = [], 0, 0
        for end, length in _frame_ends(self.frames):
            if (filled := filled + length) >= size or end == len(self.frames):
                found.append(Packed(self.frames[start:end]))
                start, filled = end, 0
        return found

    def replace(self, old: str, new: str) -> "Packed":
        """Replace text that lies within a line."""
        if old == new:
            return self
        frames = spread(partial(_replace, old.encode(), new.encode()), self.shares())
        return Packed(b"".join(frames), self._lines)

    @property
    def digest(self) -> str:
        """The SHA-256 of the text."""
        if not self._digest:
            measure([self])
        return self._digest

    @property
    def lines(self) -> int:
        """The number of lines."""
        if self._lines is None:
            measure([self])
        return self._lines or 0


def _frame_ends(frames: bytes) -> Iterator[tuple[int, int]]:
    """Where each frame ends, and how long its text says it is. RFC 8878 has the layout."""
    at = 0
    while at < len(frames):
        header, is_last = frames[at : at + 18], False
        about = zstandard.get_frame_parameters(header)
        at += zstandard.frame_header_size(header)
        while not is_last and at < len(frames):
            block = int.from_bytes(frames[at : at + 3], "little")
            is_last, is_one_byte = bool(block & 1), (block >> 1) & 3 == 1
            at += 3 + (1 if is_one_byte else block >> 3)
        at = min(at + 4 * about.has_checksum, len(frames))
        yield at, about.content_size


def _replace(old: bytes, new: bytes, text: Packed) -> bytes:
    if not any(old in block for block in text.blocks()):
        return text.frames
    return b"".join(frame(block.replace(old, new)) for block in text.blocks())


def measure(texts: Iterable[Packed]) -> None:
    """Work out the digests and the lines of several texts at once."""
    unknown = sorted((text for text in texts if not text._digest), key=lambda t: -len(t.frames))
    # A digest cannot be shared out, and small ones are not worth the journey.
    large = [text for text in unknown if len(text.frames) > TASK // 100]
    found = [*spread(_measures, large), *map(_measures, unknown[len(large) :])]
    for text, (digest, lines) in zip(unknown, found, strict=True):
        text._digest, text._lines = digest, lines


def _measures(text: Packed) -> tuple[str, int]:
    digest, lines, block = hashlib.sha256(), 0, b"\n"
    for block in text._stream(1 << 19):
        digest.update(block)
        lines += _line_feeds(block) if text._lines is None else 0
    lines += not block.endswith(b"\n")
    return digest.hexdigest(), lines if text._lines is None else text._lines


def _line_feeds(block: bytes) -> int:
    """NumPy counts several times faster than `bytes`, and lets other threads run."""
    import numpy as np

    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


class PackedParts(Mapping[str, bytes]):
    """Texts by name, each of which is unpacked when it is asked for."""

    def __init__(self, parts: Mapping[str, Packed]) -> None:
        self.packed = dict(parts)

    def __getitem__(self, name: str) -> bytes:
        return self.packed[name].text()

    def __contains__(self, name: object) -> bool:
        return name in self.packed

    def __iter__(self) -> Iterator[str]:
        return iter(self.packed)

    def __len__(self) -> int:
        return len(self.packed)


def packed_parts(parts: Mapping[str, bytes]) -> dict[str, Packed]:
    """The same texts, packed unless they are so already."""
    if isinstance(parts, PackedParts):
        return parts.packed
    return {name: Packed(frame(text)) for name, text in parts.items()}
