"""The arguments of `hybridtts listen`. Imports nothing heavy."""

import argparse
from pathlib import Path

_TESTS = {
    "mos": "make a page that rates each recording from 1 to 5",
    "ab": 'make a page that compares each pair of systems: A, B or "same"',
    "similarity": "make a page that rates likeness to a reference from 1 to 5",
}


def define(parser: argparse.ArgumentParser) -> None:
    """make a blind listening test, or analyse its answers"""
    steps = parser.add_subparsers(dest="step", required=True)
    for kind, meaning in _TESTS.items():
        _test(steps.add_parser(kind, help=meaning, description=meaning), kind)
    meaning = "turn answer files into means, 95 per cent intervals and significance"
    results = steps.add_parser("results", help=meaning, description=meaning)
    results.add_argument("key", type=Path, help="the NAME.key.json written with the page")
    results.add_argument("answers", type=Path, nargs="+", help="answer files, or folders of them")
    results.add_argument(
        "-o", "--output", type=Path, help="a folder for the CSV files; by default NAME.results"
    )


def _test(parser: argparse.ArgumentParser, kind: str) -> None:
    add = parser.add_argument
    add("folders", type=Path, nargs="+", help="a folder of audio, or a job's folder, a system")
    add("-o", "--output", type=Path, required=True, help="NAME.html; the key is NAME.key.json")
    if kind == "similarity":
        add("--reference", type=Path, required=True, help="the folder of audio to compare with")
    else:
        parser.set_defaults(reference=None)
    add("--names", nargs="+", metavar="NAME", help="the systems' names; by default the folders'")
    add("--sentences", type=Path, metavar="FILE", help="a transcript, to show with each trial")
    add("--count", type=int, metavar="N", help="use N sentences, evenly spaced in name order")
    add("--channel", type=int, metavar="N", help="use this channel, from 0, in place of a mix")
    add("--title", help="the page's heading")
    add("--question", help="what each trial asks, in place of the usual question")
