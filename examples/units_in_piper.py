"""A voice's natural units spliced into Piper's speech. It needs `pip install piper-tts`.

python examples/units_in_piper.py VOICE PIPER_MODEL SENTENCES OUT
"""

import sys
import wave
from pathlib import Path

from hybridtts import Voice
from hybridtts.corpus import Utterance


def spoken_by_piper(model, sentences, folder):
    from piper import PiperVoice

    piper = PiperVoice.load(model)
    folder.mkdir(parents=True)
    for number, text in enumerate(sentences, 1):
        file = folder / f"{number:04d}.wav"
        with wave.open(str(file), "wb") as output:
            piper.synthesize_wav(text, output)
        yield Utterance(file.stem, file, text)


def splice_units(voice, utterances, folder, settings=None):
    """Any synthesiser's files will do."""
    folder.mkdir(parents=True)
    references = voice.align(utterances)
    plans = voice.plan_over(references, settings)
    for reference, speech in zip(references, voice.speak(plans), strict=True):
        speech.save(folder / reference.utterance.audio.name)
    return plans


if __name__ == "__main__":
    voice_file, model, text_file, out = map(Path, sys.argv[1:])
    sentences = text_file.read_text(encoding="utf-8").splitlines()
    utterances = list(spoken_by_piper(model, sentences, out / "piper"))
    splice_units(Voice.load(voice_file), utterances, out / "with_units")
