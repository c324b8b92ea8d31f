"""`hybridtts info`."""

import argparse
import json

from hybridtts.voice import Voice


def run(arguments: argparse.Namespace) -> None:
    print(json.dumps(Voice.load(arguments.voice).info(), ensure_ascii=False, indent=2))
