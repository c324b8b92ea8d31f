"""The settings of a build, and the files that they name."""

from dataclasses import dataclass, field

from hybridtts.errors import require
from hybridtts.models.training import Training
from hybridtts.selection import InventorySettings
from hybridtts.vocoders import Analysis, Mrcc, Vocoder
from hybridtts.voice.recordings import (
    CorpusSettings,
)


@dataclass(frozen=True)
class Recipe:
    """How a voice is built.

    Attributes:
        language: an espeak-ng language, or `None` to take the phones from `corpus.labels`.
        lexicon: a file of pronunciations, which the voice keeps.
        credit: who recorded the corpus and under what terms; the voice carries it.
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

    def __post_init__(self) -> None:
        require(
            self.language is not None or self.corpus.labels is not None,
            "language=null needs corpus.labels, to say which phones were spoken",
        )

    @property
    def reads_text(self) -> bool:
        return self.language is not None and self.corpus.questions is None
