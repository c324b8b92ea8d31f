"""What was said, of what captions show. The readings are model-labelled."""

import pytest
import soundfile

from hybridtts.corpus import read_corpus
from tests.signals import noise

CASES = [
    (["will we", "will we\never forget it"], "will we ever forget it"),
    (["one<00:00:00.500><c> two</c>", "one two", "one two\nthree", "three\nfour"],
     "one two three four"),
    (["No.", "No.", "I said so.", "Go home.", "Now."], "No. No. I said so. Go home. Now."),
    (["<ruby>漢字<rt>かんじ</rt></ruby>です"], "漢字です"),
    (["ANN: We left early.", "(sighs) It rained. [door slams]"], "We left early. It rained."),
    ([">> We left", "♪ la la ♪", "- at noon (I think)."], "We left at noon (I think)."),
    (["Note: it is late."], "Note: it is late."),
]  # fmt: skip


def captioned(folder, name, cues):
    soundfile.write(folder / "talk.wav", noise(6), 16000)
    timed = (f"00:00:0{n}.000 --> 00:00:0{n + 1}.000\n{cue}" for n, cue in enumerate(cues))
    (folder / name).write_text("WEBVTT\n\n" + "\n\n".join(timed), encoding="utf-8")


@pytest.mark.parametrize(("cues", "said"), CASES)
def test_only_what_was_said_is_kept(tmp_path, cues, said):
    captioned(tmp_path, "talk.vtt", cues)
    assert " ".join(read_corpus(tmp_path).utterances[0].text.split()) == said


def test_captions_named_by_language(tmp_path):
    captioned(tmp_path, "talk.en.vtt", ["Hello."])
    assert read_corpus(tmp_path).utterances[0].text == "Hello."
    captioned(tmp_path, "talk.de.vtt", ["Hallo."])
    assert read_corpus(tmp_path, language="de").utterances[0].text == "Hallo."
