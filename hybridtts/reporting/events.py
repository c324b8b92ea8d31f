"""TensorBoard's event files.

PyTorch's writer sums their checksums byte by byte in Python and opens the file for each event,
which would take a sixth of a sweep.
"""

import struct
import time
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

from google_crc32c import value as crc32c
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary

from hybridtts.errors import HybridTTSError
from hybridtts.runtime.files import check_writable

_CHECKSUM_MASK = 0xA282EAD8


class EventFile:
    """A new file in `folder`, which a running TensorBoard can read after each `write`."""

    def __init__(self, folder: Path) -> None:
        # TensorBoard reads a folder's files in the order of their names.
        name = f"events.out.tfevents.{time.time():.6f}.{uuid4().hex}"
        self._path = folder / name
        check_writable(self._path)
        self._append([Event(wall_time=time.time(), file_version="brain.Event:2")])

    def write(self, summaries: Iterable[Summary], first_step: int = 0) -> None:
        """Each summary at a step of its own."""
        steps = enumerate(summaries, first_step)
        self._append(Event(wall_time=time.time(), step=n, summary=item) for n, item in steps)

    def _append(self, events: Iterable[Event]) -> None:
        records = b"".join(_record(event.SerializeToString()) for event in events)
        try:
            with self._path.open("ab") as file:
                file.write(records)
        except OSError as error:
            raise HybridTTSError(f"{self._path}: cannot write: {error.strerror}") from error


def _record(content: bytes) -> bytes:
    length = struct.pack("<Q", len(content))
    return length + _checksum(length) + content + _checksum(content)


def _checksum(content: bytes) -> bytes:
    crc = crc32c(content)
    return struct.pack("<I", ((crc >> 15 | crc << 17) + _CHECKSUM_MASK) & 0xFFFFFFFF)
