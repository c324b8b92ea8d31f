"""A small synthetic corpus, for trying the pipeline where no recordings are at hand."""

from collections.abc import Sequence
from pathlib import Path

from hybridtts.errors import require_within
from hybridtts.runtime import cache
from hybridtts.runtime.files import write_text
from hybridtts.voice import Voice
from hybridtts.voicefile.file import STARTER_VOICE


def practice_sentences() -> list[str]:
    """A hundred English sentences written for this package; they are in no corpus."""
    return Path(__file__).with_name("sentences.txt").read_text(encoding="utf-8").splitlines()


def practice_corpus(count: int = 50) -> Path:
    """The folder of a cached corpus in which the starter voice reads up to 100 sentences."""
    require_within("the number of sentences", count, 1, 100)
    sentences = practice_sentences()[:count]
    folder = cache.entry_path("corpora", STARTER_VOICE.read_bytes(), sentences) / "synthetic"
    with cache.exclusive(folder):
        if not (folder / "metadata.csv").exists():
            write_corpus(folder, Voice.load(), sentences)
    return folder


def write_corpus(folder: Path, voice: Voice, sentences: Sequence[str]) -> None:
    """In the LJSpeech layout. The transcript comes last, so it marks a whole corpus."""
    names = [f"synthetic_{number:04d}" for number in range(1, len(sentences) + 1)]
    for name, speech in zip(names, voice.say_each(sentences), strict=True):
        speech.save(folder / "wavs" / f"{name}.wav")
    rows = (f"{name}|{text}\n" for name, text in zip(names, sentences, strict=True))
    write_text(folder / "metadata.csv", "".join(rows))
