"""`hybridtts edit`."""

import argparse
import json
from dataclasses import asdict

from hybridtts.cli.config import settings_for
from hybridtts.editing import edit_recording
from hybridtts.errors import warn
from hybridtts.runtime.files import spare_inputs
from hybridtts.runtime.textfile import read_text

_USED = ("generation", "postfilter", "vocoder", "corpus", "language")
_ENOUGH_S = 240


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, (*_USED, "lexicon", "seed", "device", "arithmetic"))
    files = arguments.text_file, arguments.to_file
    spare_inputs([arguments.output], filter(None, (*files, arguments.voice)))
    old, new = (
        read_text(file, settings.corpus.encoding) if file else text
        for text, file in zip((arguments.text, arguments.to), files, strict=True)
    )
    voice = settings.load_voice(arguments.voice) if arguments.voice else None
    given = arguments.input, old, new, arguments.output, voice
    edit = edit_recording(*given, settings.synthesis, settings.recipe)
    if edit.adapted_on_s is not None and edit.adapted_on_s < _ENOUGH_S:
        warn(
            f"{arguments.input}: the starter voice had only {edit.adapted_on_s:.0f} s of this "
            "speaker to learn from; -v with a voice built from five minutes will be more like them"
        )
    if arguments.json:
        print(json.dumps(asdict(edit), indent=2))
        return
    for span in edit.spans:
        print("{:.2f} to {:.2f} s became {:.2f} to {:.2f} s".format(*asdict(span).values()))
    print(f"{arguments.output}: {edit.untouched_share:.1%} of the samples are untouched")
