"""Everything a voice holds, and the file that holds it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hybridtts import __version__, storage
from hybridtts.errors import HybridTTSError, require
from hybridtts.files import write_bytes
from hybridtts.models.acoustic import AcousticModel
from hybridtts.models.embedded import Example
from hybridtts.models.flat_start import Monophones
from hybridtts.models.structure import Structure
from hybridtts.selection.calibration import Curve
from hybridtts.selection.inventory import Inventory
from hybridtts.selection.suffix_inventory import SuffixTable
from hybridtts.vocoders.layout import Layout
from hybridtts.voice.dynamics import Dynamics

FORMAT = "hybridtts voice"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Rehearsal:
    """A training sentence kept for calibration, with its phones' answers packed eight to a byte."""

    utterance: int
    phones: tuple[str, ...]
    packed_answers: Tensor
    structure: Structure | None

    @classmethod
    def of(cls, utterance: int, example: Example, structure: Structure | None) -> "Rehearsal":
        packed = np.packbits(example.answers.numpy(), axis=1)
        return cls(utterance, example.phones, torch.from_numpy(packed), structure)

    @property
    def answers(self) -> Tensor:
        """(N, Q) bool, with up to seven columns of padding."""
        return torch.from_numpy(np.unpackbits(self.packed_answers.numpy(), axis=1)).bool()


@dataclass(frozen=True)
class Provenance:
    """What a voice was built from.

    Attributes:
        test_split: the utterances kept out of the models and the inventory.
        skipped: the reason for each utterance that could not be used.
        notes: faults of utterances that were used all the same, such as clipping.
        phone_counts: how often each phone occurs in the training speech.
    """

    corpus: str
    credit: str
    utterances: int
    seconds: float
    test_split: list[str]
    skipped: dict[str, str]
    notes: dict[str, str]
    phone_counts: dict[str, int]
    settings: dict[str, Any]


@dataclass(frozen=True)
class Contents:
    """The fields of a voice file. Changing any of these classes changes the format.

    Attributes:
        language: `None` for a voice that speaks only from label files.
        monophones: for aligning new recordings; `None` if the voice has no language.
        weights: trained target weights, for each kind of context cost.
        curves: ε against the share of model segments, by a hash of the selection's settings.
        calibrated: λ0, by a hash of the descent's settings.
    """

    language: str | None
    lexicon: dict[str, str]
    questions: dict[str, Any]
    vocoder: str
    layout: Layout
    monophones: Monophones | None
    model: AcousticModel
    dynamics: Dynamics
    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]
    rehearsal: list[Rehearsal]
    curves: dict[str, Curve]
    calibrated: dict[str, float]
    provenance: Provenance

    def to_bytes(self) -> bytes:
        return storage.to_bytes(self, format=FORMAT, version=FORMAT_VERSION, writer=__version__)


def write_voice(path: Path, contents: Contents) -> None:
    write_bytes(path, contents.to_bytes(), durable=True)


def read_voice(path: Path) -> Contents:
    try:
        with path.open("rb") as file:
            header = storage.read_header(file)
            require(header.get("format") == FORMAT, f"{path}: is not a hybridtts voice")
            require(
                header.get("version") == FORMAT_VERSION,
                f"{path}: has voice format {header.get('version')}, and this hybridtts reads "
                f"format {FORMAT_VERSION}; upgrade to a newer hybridtts",
            )
            return storage.read_value(file, Contents)
    except OSError as error:
        raise HybridTTSError(f"{path}: cannot read the voice: {error.strerror}") from error
    except storage.DamagedError as error:
        raise HybridTTSError(f"{path}: is not a hybridtts voice, or is damaged: {error}") from error
