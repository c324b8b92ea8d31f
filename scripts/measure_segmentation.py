"""Join a labelled corpus into a chapter with a reader's faults, cut it up again, and score that.

The chapter opens with music and with speech that has no text, and its text with a page that is
never read. Then, of every 100 utterances, about three each are left out of the text, left out of
the audio, read twice, printed with one other word, and printed as another sentence altogether.
"""

import argparse
import json
import random
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hybridtts.corpus import (
    Utterance,
    find_label,
    read_audio,
    read_corpus,
    read_labels,
    write_audio_stream,
)
from hybridtts.text import PAUSE, Script

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references.processes import timed

RATE = 16_000
FAULTS = ("no text", "no audio", "read twice", "other word", "other sentence")
# Supplied labels are automatic, and their boundaries are this uncertain.
LABEL_SLACK_S = 0.02


@dataclass(frozen=True)
class Take:
    """An utterance in the chapter. `speech` is its phones' spans, pauses left out."""

    text: str
    start: float
    end: float
    speech: list[tuple[float, float]]
    fault: str


def write_chapter(
    audio: Path, utterances: Sequence[Utterance], labels: Path, share: float, seed: int = 0
) -> list[Take]:
    """Write it and its text. The first twenty utterances are the preamble and the unread page."""
    chance, takes = random.Random(seed), list[Take]()
    printed = [item.text for item in utterances[10:20]]
    words = sorted({word for item in utterances for word in _long_words(item.text)})

    def take(item: Utterance, fault: str) -> np.ndarray:
        samples, start = read_audio(item.audio, RATE).samples, takes[-1].end if takes else 8.0
        timed = read_labels(find_label(labels, item.name) or item.name)
        phones = Script.from_labels([label.name for label in timed]).phones
        spoken = (label for label, phone in zip(timed, phones, strict=True) if phone != PAUSE)
        speech = [(start + (label.start or 0), start + (label.end or 0)) for label in spoken]
        takes.append(Take(item.text, start, start + len(samples) / RATE, speech, fault))
        return samples

    def pieces() -> Iterator[np.ndarray]:
        time = np.arange(RATE // 2) / RATE
        for note in chance.choices(range(24), k=16):
            partials = np.sin(2 * np.pi * 131 * 2 ** (note / 12) * time[:, None] * np.arange(1, 6))
            yield 0.05 * partials.sum(1) * np.exp(-4 * time)
        yield from (take(item, "no text") for item in utterances[:10])
        for item in utterances[20:]:
            fault = chance.choice(FAULTS) if chance.random() < share * len(FAULTS) else ""
            text = item.text
            if fault == "other word" and _long_words(text):
                old = chance.choice(_long_words(text))
                text = text.replace(old, chance.choice([own for own in words if own != old]), 1)
            elif fault.startswith("other"):
                text, fault = " ".join(chance.choices(words, k=8)).capitalize() + ".", FAULTS[-1]
            printed.extend([text] * (fault != "no text"))
            yield from (
                take(item, fault) for _ in range({"no audio": 0, "read twice": 2}.get(fault, 1))
            )

    write_audio_stream(audio, pieces(), RATE)
    audio.with_suffix(".txt").write_text("\n".join(printed) + "\n", encoding="utf-8")
    return takes


def scored(takes: Sequence[Take], pieces: Sequence[dict]) -> dict[str, float]:
    """`pieces` are a report's, each with `start`, `end` and `text`."""
    phones = np.array([span for take in takes for span in take.speech])
    owner = np.repeat(np.arange(len(takes)), [len(take.speech) for take in takes])
    # Only one of two takes can be kept.
    weights = np.array([{"": 1, "read twice": 0.5}.get(take.fault, 0) for take in takes])[owner]
    kept, in_pauses, wrong = 0.0, 0, {"other word": 0, "other text": 0}
    for piece in pieces:
        inside = (phones.mean(1) > piece["start"]) & (phones.mean(1) < piece["end"])
        heard = [takes[n] for n in np.unique(owner[inside])]
        if _letters(piece["text"]) in _letters(" ".join(take.text for take in heard)):
            kept += np.diff(phones[inside & (weights > 0)]).sum()
        else:
            wrong["other word" if "other word" in {t.fault for t in heard} else "other text"] += 1
        for cut in (piece["start"], piece["end"]):
            depth = np.minimum(cut - phones[:, 0], phones[:, 1] - cut)
            in_pauses += not (depth > -1e-6).any() or _edge_distance(phones, cut) < LABEL_SLACK_S
    return {
        "speech kept": kept / (np.diff(phones)[:, 0] @ weights),
        "cuts in pauses": in_pauses / (2 * len(pieces)),
        "pieces": len(pieces),
        "with another's text": wrong["other text"],
        "with one other word": wrong["other word"],
        "printed with one": sum(take.fault == "other word" for take in takes),
    }


def _edge_distance(phones: np.ndarray, time: float) -> float:
    """To the nearest start or end of a pause."""
    before_pause = np.append(phones[1:, 0] - phones[:-1, 1] > 1e-4, True)
    edges = np.concatenate([phones[before_pause, 1], phones[np.roll(before_pause, 1), 0]])
    return float(np.abs(edges - time).min())


def _long_words(text: str) -> list[str]:
    return [word for word in text.split() if re.fullmatch(r"[\w+]{4,}", word) and word.islower()]


def _letters(text: str) -> str:
    return re.sub(r"\W", "", text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="with label files")
    parser.add_argument("folder", type=Path, help="for the chapter and the corpus cut from it")
    parser.add_argument("overrides", nargs="*", help="settings for hybridtts segment")
    parser.add_argument("--times", type=int, default=1, help="go through the corpus so often")
    parser.add_argument("--faults", type=float, default=0.03, help="the share with each fault")
    parser.add_argument("--suffix", default=".mp3")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_intermixed_args()
    training = read_corpus(arguments.corpus).split()[0]
    utterances = training[:20] + training[20:] * arguments.times
    book, cut = arguments.folder / "book", arguments.folder / "corpus"
    chapter = book / f"chapter{arguments.suffix}"
    takes = write_chapter(chapter, utterances, arguments.corpus, arguments.faults, arguments.seed)
    command = ["segment", str(book), "-o", str(cut), *arguments.overrides]
    usage = timed([sys.executable, "-m", "hybridtts", *command])
    report = json.loads((cut / "report.json").read_text(encoding="utf-8"))
    figures = {"minutes": takes[-1].end / 60, **usage._asdict(), **scored(takes, report["pieces"])}
    print("\n".join(f"{name}: {value:.4g}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
