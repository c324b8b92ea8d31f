import contextlib
import io
from dataclasses import dataclass

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hybridtts import HybridTTSError
from hybridtts.runtime import cache, storage
from hybridtts.runtime.files import atomic_path, check_writable


@dataclass(frozen=True)
class Parcel:
    name: str | None
    rows: dict[str, torch.Tensor]
    sizes: tuple[int, ...]


PARCEL = Parcel(
    "ünï ${x}", {"a": torch.arange(6.0).view(2, 3).T, "none": torch.zeros(0, 2)}, (1, 2)
)
STORED = storage.to_bytes(PARCEL)


def test_round_trip():
    back = storage.read_value(io.BytesIO(STORED), Parcel)
    assert (back.name, back.sizes) == (PARCEL.name, PARCEL.sizes)
    assert all(torch.equal(back.rows[key], rows) for key, rows in PARCEL.rows.items())


def test_every_truncation_is_noticed():
    for length in range(len(STORED)):
        with pytest.raises(storage.DamagedError):
            storage.read_value(io.BytesIO(STORED[:length]), Parcel)


def test_no_changed_byte_gives_another_value():
    for index in range(len(STORED)):
        changed = bytearray(STORED)
        changed[index] ^= 1
        with contextlib.suppress(storage.DamagedError):
            value = storage.read_value(io.BytesIO(changed), Parcel)
            assert storage.digest(value) == storage.digest(PARCEL)


@given(st.binary(max_size=200))
def test_any_bytes_are_refused_as_damaged(content):
    with pytest.raises(storage.DamagedError):
        storage.read_value(io.BytesIO(len(content).to_bytes(8, "little") + content), Parcel)


def test_a_damaged_cache_entry_is_computed_again(tmp_path):
    entry = tmp_path / "entry"
    assert cache.remember(entry, list[int], lambda: [1]) == [1]
    assert cache.remember(entry, list[int], lambda: [2]) == [1]
    entry.write_bytes(entry.read_bytes()[:-3])
    assert cache.remember(entry, list[int], lambda: [3]) == [3]


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    with (
        pytest.raises(HybridTTSError, match="kept: cannot write: No space"),
        atomic_path(path) as new,
    ):
        new.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept", "old")]


def test_an_impossible_output_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(HybridTTSError, match=path.name):
            check_writable(path)
