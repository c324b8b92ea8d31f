"""Everything that a voice file holds. Changing any of these classes changes the format."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hybridtts.errors import naming
from hybridtts.models import AcousticModel, StateSequence
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.models.states import Structure
from hybridtts.models.trained import StoredModel, TrainedModel
from hybridtts.runtime.cache import Memo
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection import Inventory, UnitSource
from hybridtts.selection.search.calibration import Curve
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.unit_worth import UnitWorth
from hybridtts.selection.suffixes.instances import SuffixIndex, SuffixTable
from hybridtts.synthesis import NaturalStatistics
from hybridtts.synthesis.synthesiser import Synthesiser
from hybridtts.text import questions_from_json
from hybridtts.text.pronunciation.transcription import PHONE_EDITION
from hybridtts.vocoders import Layout


@dataclass(frozen=True)
class CalibrationSentence:
    """A training sentence, with its linguistic features packed eight to a byte."""

    utterance: int
    phones: tuple[str, ...]
    packed_linguistic: Tensor
    structure: Structure | None

    @classmethod
    def of(
        cls, number: int, item: AlignedUtterance, structure: Structure | None
    ) -> "CalibrationSentence":
        packed = np.packbits(item.linguistic.numpy(), axis=1)
        return cls(number, item.phones, torch.from_numpy(packed), structure)

    def predicted(self, model: TrainedModel) -> StateSequence:
        bits = np.unpackbits(self.packed_linguistic.numpy(), 1, len(model.dimensions.questions))
        states = model.predict(self.phones, torch.from_numpy(bits).bool())
        return replace(states, structure=self.structure)


@dataclass(frozen=True)
class Calibration:
    """What the default methods measured on the calibration set, by a hash of their settings.

    Attributes:
        curves: ε against the share of model segments.
    """

    curves: dict[str, Curve] = field(default_factory=dict)
    lambda0: dict[str, float] = field(default_factory=dict)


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
        remarks: on the corpus as a whole.
        test_signatures: by which the test split's recordings are known again.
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
    remarks: list[str] = field(default_factory=list)
    test_signatures: dict[str, str] | None = field(default=None, metadata={"stored_if_set": True})


@dataclass(frozen=True)
class StoredVoice:
    """The fields of a voice file.

    Attributes:
        vocoder: the name of the one that analysed the recordings.
        weights: trained target weights, for each kind of context cost.
        language: `None` for a voice that speaks only from label files.
        monophones: for aligning new recordings; `None` if the voice has no language.
        phone_edition: how espeak-ng's output was cut into the phones that the voice learnt.
    """

    vocoder: str
    layout: Layout
    statistics: NaturalStatistics
    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]
    calibration_set: list[CalibrationSentence]
    calibration: Calibration
    language: str | None
    lexicon: dict[str, str]
    questions: dict[str, Any]
    monophones: Monophones | None
    acoustic: StoredModel
    provenance: Provenance
    phone_edition: int = PHONE_EDITION
    unit_worth: UnitWorth = field(default_factory=UnitWorth)

    def synthesiser(self, name: str, plug_in: AcousticModel | None = None) -> Synthesiser:
        """Open the acoustic model, which needs a `plug_in` if it is from outside the package."""
        with naming(name):
            questions = questions_from_json(self.questions)
            dimensions = self.acoustic.dimensions(questions, self.layout)
            model = TrainedModel.open(self.acoustic, dimensions, plug_in)

        @cache
        def calibration_set() -> dict[int, StateSequence]:
            sentences = self.calibration_set
            predicted = thread_map(lambda item: item.predicted(model), sentences)
            return dict(zip((item.utterance for item in sentences), predicted, strict=True))

        units = UnitSource(
            UnitIndex(self.inventory, model, self.layout, self.weights, worth=self.unit_worth),
            SuffixIndex(self.suffixes, self.inventory, model),
            calibration_set,
            Memo(self.calibration.curves),
        )
        lambda0 = Memo(self.calibration.lambda0)
        return Synthesiser(
            name, model, questions, self.layout, self.vocoder, self.statistics, units, lambda0
        )
