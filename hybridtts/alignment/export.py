"""The aligned corpus as files, for tools such as Merlin and NNSVS."""

import io
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from hybridtts.alignment.references import Reference
from hybridtts.corpus import write_hts_labels
from hybridtts.models.dataset import AlignedCorpus, Dimensions, split_names
from hybridtts.runtime.files import write_bytes, write_text


def write_item(
    folder: Path, reference: Reference, dimensions: Dimensions, festival_phones: bool
) -> None:
    """An utterance's state-level labels, and its item of an `AlignedCorpus`."""
    utterance = reference.aligned.with_contexts(reference.states.linguistic)
    item = AlignedCorpus([utterance], dimensions)[0]
    name = item.pop("name")
    write_hts_labels(folder / "state" / f"{name}.lab", reference.state_labels(festival_phones))
    _write_arrays(folder / "data" / f"{name}.npz", item)


def write_description(
    folder: Path, dimensions: Dimensions, names: Sequence[str], test_names: Collection[str]
) -> None:
    """What the items' columns mean, and a list of names for each split."""
    arrays = {
        f"{stream}_{kind}": values
        for stream, scale in dimensions.scales.items()
        for kind, values in (("mean", scale.centre), ("std", scale.spread))
    }
    _write_arrays(folder / "standardisation.npz", arrays)
    lists = {"questions": dimensions.questions, **split_names(names, test_names)}
    for kind, lines in lists.items():
        write_text(folder / f"{kind}.txt", "".join(f"{line}\n" for line in lines))


def _write_arrays(path: Path, tensors: Mapping[str, Tensor]) -> None:
    content = io.BytesIO()
    arrays: dict[str, Any] = {name: rows.numpy() for name, rows in tensors.items()}
    np.savez_compressed(content, **arrays)
    write_bytes(path, content.getvalue())
