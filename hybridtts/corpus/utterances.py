"""A corpus, once its recordings are paired with their text."""

from dataclasses import dataclass, replace
from pathlib import Path

from hybridtts.errors import require


@dataclass(frozen=True)
class Utterance:
    """A recording and its text. `name` is unique in the corpus and safe as a file name.

    Attributes:
        speaker: empty if the corpus does not say.
        span: its start and end in seconds, if it is only a part of `audio`.
        text_file: the file that holds this text alone, if there is one.
        cut_from: if `audio` is a copy in the cache, the user's file and the second of it at which
            the copy starts.
    """

    name: str
    audio: Path
    text: str
    speaker: str = ""
    span: tuple[float, float] | None = None
    text_file: Path | None = None
    cut_from: tuple[Path, float] | None = None

    @property
    def original(self) -> tuple[Path, float]:
        """The user's own file, and the second of it at which `audio` starts."""
        return self.cut_from or (self.audio, 0.0)

    def copied_to(self, audio: Path, start_s: float = 0.0) -> "Utterance":
        """With its sound in another file, which starts at `start_s` of this one's."""
        file, first_s = self.original
        return replace(self, audio=audio, span=None, cut_from=(file, first_s + start_s))


@dataclass(frozen=True)
class Skipped:
    """Something that was left out, and why."""

    name: str
    reason: str


@dataclass(frozen=True)
class Corpus:
    """Utterances in the transcript's order. `layout` names the kind of corpus that was found."""

    root: Path
    utterances: tuple[Utterance, ...]
    skipped: tuple[Skipped, ...] = ()
    layout: str = ""

    def split(self, test_count: int = 40) -> tuple[tuple[Utterance, ...], tuple[Utterance, ...]]:
        """Training and test utterances. The last ones are the test, and at most a tenth."""
        require(test_count >= 0, f"the number of test utterances is negative: {test_count}")
        total = len(self.utterances)
        cut = total - min(test_count, max(total // 10, int(total > 1)))
        return self.utterances[:cut], self.utterances[cut:]
