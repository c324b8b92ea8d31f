"""`hybridtts info`."""

import argparse
import json

from hybridtts.voice.description import describe
from hybridtts.voice.file import read_voice
from hybridtts.voice.starting import STARTER_VOICE


def run(arguments: argparse.Namespace) -> None:
    description = describe(*read_voice(arguments.voice or STARTER_VOICE))
    print(json.dumps(description, ensure_ascii=False, indent=2))
