"""Everything a voice holds."""

from dataclasses import dataclass
from typing import Any

from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.models.trained import StoredModel
from hybridtts.synthesis.parts import Parts
from hybridtts.text.pronunciation.transcription import PHONE_EDITION


@dataclass(frozen=True)
class Provenance:
    """What a voice was built from.

    Attributes:
        test_split: the utterances kept out of the models and the inventory.
        skipped: the reason for each utterance that could not be used.
        notes: faults of utterances that were used all the same, such as clipping.
        phone_counts: how often each phone occurs in the training speech.
        leaves: of the aligning models' decision trees, by stream.
        started_from: the voice whose aligner and network the build began with.
    """

    corpus: str
    credit: str
    utterances: int
    seconds: float
    test_split: list[str]
    skipped: dict[str, str]
    notes: dict[str, str]
    phone_counts: dict[str, int]
    leaves: dict[str, int]
    settings: dict[str, Any]
    started_from: str | None = None


@dataclass(frozen=True)
class Contents(Parts):
    """The fields of a voice file. Changing any of these classes changes the format.

    Attributes:
        language: `None` for a voice that speaks only from label files.
        monophones: for aligning new recordings; `None` if the voice has no language.
        phone_edition: how espeak-ng's output was cut into the phones that the voice learnt.
    """

    language: str | None
    lexicon: dict[str, str]
    questions: dict[str, Any]
    monophones: Monophones | None
    acoustic: StoredModel
    provenance: Provenance
    phone_edition: int = PHONE_EDITION
