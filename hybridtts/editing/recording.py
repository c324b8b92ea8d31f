"""An edit from end to end: find the passages, respeak them, and write the patched copy."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hybridtts.audio.splicing import Patch, exact_format, excerpts, write_patched
from hybridtts.audio.writing import write_floats
from hybridtts.corpus import Utterance, audio_info
from hybridtts.editing.passages import Passage, changed_passages, sentences_of
from hybridtts.editing.patches import patches_of
from hybridtts.editing.respeaking import Respeaking
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.files import atomic_path, check_writable, spare_inputs, spooled, write_text
from hybridtts.runtime.parallel import progress
from hybridtts.text import read_lexicon
from hybridtts.voice import Recipe, Synthesis, Voice

_COMMENT = "Edited with hybridtts: some of its words were changed by speech synthesis."
_MOST_ADAPTING_S = 300.0


@dataclass(frozen=True)
class EditedSpan:
    """Seconds of the input that were replaced, and those of the output that took their place."""

    old_start: float
    old_end: float
    new_start: float
    new_end: float


@dataclass(frozen=True)
class Edit:
    """What `edit_recording` did.

    Attributes:
        untouched_share: of the input's samples.
        adapted_on_s: the seconds of the recording that the starter voice learnt from, if it did.
    """

    spans: tuple[EditedSpan, ...]
    untouched_share: float
    adapted_on_s: float | None = None


def edit_recording(
    recording: str | os.PathLike[str],
    text: str,
    new_text: str,
    output: str | os.PathLike[str],
    voice: Voice | None = None,
    settings: Synthesis | None = None,
    recipe: Recipe | None = None,
) -> Edit:
    """Write a copy of a `recording` of `text` that says `new_text`. Its speaker must agree to that.

    Args:
        output: a WAV, FLAC, AIFF or W64 file.
        voice: of that speaker. By default the starter voice is adapted to the recording.
        recipe: for that adaptation. Its `corpus` settings also say how the recording is read.
    """
    output, old, new = Path(output), text.split(), new_text.split()
    recipe, settings = recipe or Recipe(), settings or Synthesis()
    require(
        bool(old) and bool(new), "give the recording's text and the new text; neither may be empty"
    )
    spare_inputs([output], [Path(recording)])
    check_writable(output)
    with spooled(Path(recording)) as path, tempfile.TemporaryDirectory() as scratch:
        exact_format(path, output)
        source, lexicon = _Source(path, Path(scratch), old), _lexicon(voice, recipe)
        recipe = replace(recipe, language=voice.language if voice else recipe.language)
        require(recipe.language is not None, "editing needs a voice that was built from text")
        sentences = sentences_of(path, old, recipe, lexicon) if old != new else []
        changed, adapted_on_s = changed_passages(sentences, old, new, path), None
        if changed and voice is None:
            voice = source.adapted_voice(sentences, changed[0][0], recipe)
            adapted_on_s = voice.info()["seconds"]
        patches = source.patches(changed, voice, settings, recipe) if voice else []
        if not patches and path.suffix.lower() == output.suffix.lower():
            with atomic_path(output) as copy:
                shutil.copyfile(path, copy)
        else:
            write_patched(path, output, patches, _COMMENT if patches else "")
        return _report(patches, source.rate, audio_info(path).seconds, adapted_on_s)


@dataclass(frozen=True)
class _Source:
    """The recording and its words. A passage is aligned from a file of its own in `scratch`."""

    path: Path
    scratch: Path
    words: Sequence[str]

    @property
    def rate(self) -> int:
        return audio_info(self.path).sample_rate

    def patches(
        self,
        changed: Sequence[tuple[Passage, Sequence[str]]],
        voice: Voice,
        settings: Synthesis,
        recipe: Recipe,
    ) -> list[Patch]:
        patches, rate = [], self.rate
        passages = zip(
            changed, self._written([own for own, _ in changed], self.scratch), strict=True
        )
        for (passage, new), (utterance, channels) in progress(passages, "Editing", len(changed)):
            with self._named(passage.start):
                (reference,) = voice.align([utterance], recipe.corpus)
            if respeaking := Respeaking.of(voice, reference, " ".join(new), settings):
                (speech,), first = voice.speak([respeaking.plan]), round(passage.start * rate)
                found = patches_of(respeaking, speech.waveform, channels, rate)
                patches += [Patch(first + own.start, first + own.end, own.samples) for own in found]
        return patches

    def adapted_voice(self, sentences: Sequence[Passage], first: Passage, recipe: Recipe) -> Voice:
        """From the sentences that are nearest to the first change."""
        nearest = sorted(sentences, key=lambda own: abs(own.start - first.start))
        count = (np.cumsum([own.end - own.start for own in nearest]) <= _MOST_ADAPTING_S).sum()
        chosen, folder = sorted(nearest[:count], key=lambda own: own.start), self.scratch / "corpus"
        for utterance, _ in self._written(chosen, folder):
            write_text(utterance.audio.with_suffix(".txt"), utterance.text)
        with self._named(0):
            return Voice.build(folder, replace(recipe, corpus=replace(recipe.corpus, test_count=0)))

    def _written(
        self, passages: Sequence[Passage], folder: Path
    ) -> Iterator[tuple[Utterance, np.ndarray]]:
        rate = self.rate
        spans = [(round(own.start * rate), round(own.end * rate)) for own in passages]
        for passage, (first, _), channels in zip(
            passages, spans, excerpts(self.path, spans), strict=True
        ):
            write_floats(file := folder / f"{first:012d}.wav", channels, rate)
            text = " ".join(self.words[passage.words.start : passage.words.stop])
            yield Utterance(self.path.stem, file, text), channels

    @contextmanager
    def _named(self, start_s: float) -> Iterator[None]:
        """Errors name the recording, and not its passages' files."""
        try:
            yield
        except HybridTTSError as error:
            cause = str(error).rpartition(".wav: ")[2].removesuffix(")")
            if cause.startswith("will not align"):
                cause += "; if the text is right, try corpus.verify=false"
            where = f", in the passage that starts at {start_s:.1f} s" if start_s else ""
            raise HybridTTSError(f"{self.path}{where}: {cause}") from error


def _lexicon(voice: Voice | None, recipe: Recipe) -> dict[str, str]:
    if voice is not None:
        return voice.lexicon
    return read_lexicon(Path(recipe.lexicon), recipe.corpus.encoding) if recipe.lexicon else {}


def _report(
    patches: Sequence[Patch], rate: int, seconds: float, adapted_on_s: float | None
) -> Edit:
    spans, later = [], 0
    for start, end, samples in patches:
        places = start, end, start + later, start + later + len(samples)
        spans.append(EditedSpan(*(place / rate for place in places)))
        later += len(samples) - (end - start)
    replaced_s = sum(span.old_end - span.old_start for span in spans)
    return Edit(tuple(spans), 1 - replaced_s / max(seconds, 1e-9), adapted_on_s)
