"""`hybridtts info`."""

import argparse
import json

from hybridtts.voicefile.description import describe
from hybridtts.voicefile.file import STARTER_VOICE, read_voice


def run(arguments: argparse.Namespace) -> None:
    description = describe(*read_voice(arguments.voice or STARTER_VOICE))
    print(json.dumps(description, ensure_ascii=False, indent=2))
