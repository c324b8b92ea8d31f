"""Regenerate the papers' figures as PDF and PNG, with the plotted numbers as CSV."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from experiments.registry import all_figures
from experiments.study import Study, read_sentences, read_text
from experiments.tables import with_tables
from hybridtts import HybridTTSError
from hybridtts.reporting import progress_bars


def main(argv: list[str] | None = None) -> int:
    data = os.environ.get("HYBRIDTTS_DATA")
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help="figures such as tiomkin-5.3, or a paper; default all"
    )
    parser.add_argument("--list", action="store_true", help="list the figures and stop")
    parser.add_argument("--corpus", type=Path, help="by default, the data's slt and bdl")
    parser.add_argument("--data", type=Path, default=data, help="by default, HYBRIDTTS_DATA")
    parser.add_argument("--device", help="auto, cpu, cuda or cuda:N")
    parser.add_argument("--language", default=Study.language)
    parser.add_argument(
        "--sentences", type=Path, help="lines to score; by default the test split's"
    )
    parser.add_argument("--quick", action="store_true", help="few sentences and coarse grids")
    parser.add_argument(
        "--wav2vec2", action="store_true", help="download it, and judge by it, not by PocketSphinx"
    )
    parser.add_argument(
        "--tables",
        type=Path,
        metavar="PAGE",
        help="only remake this Markdown page's marked tables, from the scores saved in the output",
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"))
    try:
        arguments = parser.parse_intermixed_args(argv)
        chosen = {"HYBRIDTTS_DEVICE": arguments.device} if arguments.device else {}
        with progress_bars(), patch.dict(os.environ, chosen):
            return _regenerate(arguments)
    except (HybridTTSError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def _regenerate(arguments: argparse.Namespace) -> int:
    if page := arguments.tables:
        page.write_text(with_tables(read_text(page), arguments.output), encoding="utf-8")
        return 0
    makers, names = all_figures(), arguments.names
    for name in names:
        if not any(name in (key, key.partition("-")[0]) for key in makers):
            raise HybridTTSError(f"no figure is named {name!r}; --list shows them")
    chosen = {k: v for k, v in makers.items() if not names or {k, k.partition("-")[0]} & set(names)}
    if arguments.list:
        for name, maker in chosen.items():
            print(f"{name:24} {(maker.__doc__ or '').splitlines()[0]}")
        return 0
    if not (arguments.corpus or arguments.data):
        raise HybridTTSError("give --corpus, or set HYBRIDTTS_DATA")
    arguments.output.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=arguments.output).close()  # fails now, and not after a build
    study = Study(
        arguments.corpus or arguments.data / "arctic_slt",
        arguments.language,
        read_sentences(arguments.sentences) if arguments.sentences else (),
        arguments.data,
        arguments.quick,
        ["wer_wav2vec2"] if arguments.wav2vec2 else ["wer"],
        None if arguments.corpus else arguments.data / "arctic_bdl",
    )
    status = 0
    for name, maker in chosen.items():
        try:
            maker(study).save(arguments.output, name)
            print(arguments.output / f"{name}.png", flush=True)
        except HybridTTSError as error:  # such as data that only this figure needs
            print(f"error: {name}: {error}", file=sys.stderr)
            status = 2
    return status


if __name__ == "__main__":
    raise SystemExit(main())
