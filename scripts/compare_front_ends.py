"""Build one corpus with several `language` settings, and score each voice's sentences.

Downloads Whisper, whose character error rate works in any language that it knows.
"""

import argparse
import re
from pathlib import Path

import torch
from scipy.signal import resample_poly

from experiments.scores import save_scores
from experiments.texts import read_sentences
from hybridtts.evaluation import PANEL, estimates_of, judged_by
from hybridtts.reporting import EstimateRow, EstimateTable
from hybridtts.voice import Recipe, Voice, shared_voice

WHISPER = "openai/whisper-small"
_MOST_TOKENS, _RATE, _PEAK = 120, 16_000, 0.7


def letters(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower().replace("ё", "е")))


def main() -> None:
    import jiwer
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("languages", nargs="+", help="the first is the one that Whisper hears")
    parser.add_argument("--sentences", type=Path, required=True)
    parser.add_argument("--count", type=int, help="only the first so many sentences")
    parser.add_argument("--save", type=Path, help="a CSV file for each sentence's scores")
    arguments = parser.parse_args()
    texts = read_sentences(arguments.sentences)[: arguments.count]
    processor = WhisperProcessor.from_pretrained(WHISPER)
    whisper = WhisperForConditionalGeneration.from_pretrained(WHISPER).eval()

    measured: dict[str, list[dict[str, float]]] = {}
    for language in arguments.languages:
        voice = Voice.load(shared_voice(arguments.corpus, Recipe(language)))
        for text, speech in zip(texts, voice.say_each(texts), strict=True):
            samples = resample_poly(speech.waveform, _RATE, speech.sample_rate)
            samples *= _PEAK / abs(samples).max()
            inputs = processor(samples, sampling_rate=_RATE, return_tensors="pt")
            with torch.inference_mode():
                tokens = whisper.generate(
                    **inputs, language=arguments.languages[0], max_new_tokens=_MOST_TOKENS
                )
            heard = processor.batch_decode(tokens, skip_special_tokens=True)[0]
            row = judged_by(["panel"], samples, _RATE)
            row["cer"] = min(1.0, jiwer.cer(letters(text), letters(heard)))
            measured.setdefault(f"language={language}", []).append(row)
        if arguments.save:
            save_scores(arguments.save, measured)
    table = [EstimateRow({"System": name}, estimates_of(rows)) for name, rows in measured.items()]
    print(EstimateTable(table, ["panel", *PANEL, "cer"]).markdown())


if __name__ == "__main__":
    main()
