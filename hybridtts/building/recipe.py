"""The settings of a build."""

from dataclasses import dataclass, field

from hybridtts.corpus.recordings import CorpusSettings
from hybridtts.errors import require
from hybridtts.models import AcousticModel, SequenceModel
from hybridtts.models.hmm.training import Training
from hybridtts.runtime.devices import resolve_device
from hybridtts.selection import InventorySettings
from hybridtts.vocoders import Analysis, Mrcc, Vocoder

AUTOMATIC, STARTER = "auto", "starter"


@dataclass(frozen=True)
class Recipe:
    """How a voice is built.

    Attributes:
        language: an espeak-ng language; `letters` or `lexicon`, for one that espeak-ng lacks; or
            `None` to take the phones from `corpus.labels`.
        lexicon: a file of pronunciations, which the voice keeps.
        credit: who recorded the corpus and under what terms; the voice carries it.
        model: the hidden semi-Markov models that align the corpus.
        acoustic: the model that is trained on that alignment, and speaks.
        start: a voice file to start from, or `starter`. `auto` is the starter voice for a corpus
            in its language, and `None` always starts from nothing.
        device: for analysis, alignment and training; `auto` is a GPU that works, or the CPU.
    """

    language: str | None = "en-us"
    lexicon: str | None = None
    corpus: CorpusSettings = field(default_factory=CorpusSettings)
    vocoder: Vocoder = field(default_factory=Mrcc)
    analysis: Analysis = field(default_factory=Analysis)
    model: Training = field(default_factory=Training)
    inventory: InventorySettings = field(default_factory=InventorySettings)
    credit: str = ""
    seed: int = 0
    acoustic: AcousticModel = field(default_factory=SequenceModel)
    start: str | None = AUTOMATIC
    device: str = "auto"

    def __post_init__(self) -> None:
        require(
            self.language is not None or self.corpus.labels is not None,
            "language=null needs corpus.labels, to say which phones were spoken",
        )
        resolve_device(self.device, utterances=0)

    @property
    def text_language(self) -> str | None:
        """`None` if the phones come from labels."""
        return self.language if self.corpus.questions is None else None

    @property
    def reads_text(self) -> bool:
        return self.text_language is not None
