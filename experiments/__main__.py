"""Regenerate the papers' figures as PDF and PNG, or the manual's tables and pictures."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from experiments import manual
from experiments.measuring import is_current, measure, recognise, saved
from experiments.pictures import write_picture
from experiments.registry import all_figures, paper_of
from experiments.study import Study
from experiments.texts import read_sentences
from hybridtts import HybridTTSError
from hybridtts.reporting import progress_bars


def main(argv: list[str] | None = None) -> int:
    try:
        arguments = _parser().parse_intermixed_args(argv)
        chosen = {"HYBRIDTTS_DEVICE": arguments.device, "HYBRIDTTS_DATA": arguments.data}
        environment = {name: str(value) for name, value in chosen.items() if value}
        with progress_bars(), patch.dict(os.environ, environment):
            return _regenerate(arguments)
    except (HybridTTSError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__)
    add, data = parser.add_argument, os.environ.get("HYBRIDTTS_DATA")
    add("names", nargs="*", help="figures such as tiomkin-5.3, or a paper; default all")
    add("--list", action="store_true", help="list the figures and stop")
    add("--manual", action="store_true", help="in a clone: the manual's figures, and its pages")
    add("--redraw", action="store_true", help="measure nothing, and use the saved data")
    add("--corpus", type=Path, help="by default, the data's slt and bdl")
    add("--data", type=Path, default=data, help="by default, HYBRIDTTS_DATA")
    add("--device", help="auto, cpu, cuda or cuda:N")
    add("--jobs", type=int, default=1, help="processes, which share the cores")
    add("--language", default=Study.language)
    add("--sentences", type=Path, help="lines to score; by default the test split's")
    add("--quick", action="store_true", help="few sentences and coarse grids")
    add("--wav2vec2", action="store_true", help="download it, and judge by it, not by PocketSphinx")
    add("--no-wer", action="store_true", help="use no recogniser")
    add("--keep-audio", type=Path, metavar="FOLDER", help="write the judged speech there, as FLAC")
    add("--add-wer", type=Path, metavar="FOLDER", help="measure only word errors, of kept audio")
    add("-o", "--output", type=Path, default=Path("figures"))
    return parser


def _regenerate(arguments: argparse.Namespace) -> int:
    entries, names = all_figures(), _chosen(arguments)
    if arguments.list:
        for name in names:
            print(f"{name:26} {entries[name].caption}")
        return 0
    folder = Path(manual.SCORES) if arguments.manual else arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()  # fails now, and not after a build
    sources, failed = list(dict.fromkeys(entries[name].source for name in names)), []
    if arguments.add_wer:
        recognisers = _recognisers(arguments)
        if not [
            name for name in sources if recognise(folder, name, arguments.add_wer, recognisers)
        ]:
            raise HybridTTSError(f"{arguments.add_wer}: holds no speech of the scores in {folder}")
    elif not arguments.redraw:
        failed = _measure(sources, folder, arguments)
    if arguments.manual:
        print("\n".join(map(str, manual.refresh(Path()))) or "The manual follows its saved data.")
        return 2 if failed else 0
    if not arguments.names:
        names = [name for name in names if saved(folder, entries[name].source)] or names
    for name in (name for name in names if entries[name].source not in failed):
        write_picture(folder, name, folder)
        print(folder / f"{name}.png", flush=True)
    return 2 if failed else 0


def _chosen(arguments: argparse.Namespace) -> list[str]:
    """In the order that they were named."""
    every = manual.manual_figures(Path()) if arguments.manual else list(all_figures())
    if not arguments.names:  # the headline has corpora of its own
        has_own = arguments.manual or arguments.list or arguments.redraw
        return [name for name in every if has_own or paper_of(name) != "headline"]
    chosen = []
    for name in arguments.names:
        if not (found := [key for key in every if name in (key, paper_of(key))]):
            where = " in the manual" if arguments.manual else ""
            raise HybridTTSError(f"no figure{where} is named {name!r}; --list shows them")
        chosen += found
    return list(dict.fromkeys(chosen))


def _measure(names: list[str], folder: Path, arguments: argparse.Namespace) -> list[str]:
    """Returns those that failed."""
    study, studies, failed = _study(arguments), {}, []

    def report(name: str, failure: object) -> None:
        print(f"error: {name}: {failure}" if failure else f"{name}: measured", file=sys.stderr)
        failed.extend([name] if failure else [])

    for name in names:
        try:
            own = manual.manual_study(name, study) if arguments.manual else study
            lacks_audio = arguments.keep_audio and not (arguments.keep_audio / name).is_dir()
            if is_current(folder, name, own) and not lacks_audio:
                print(f"{name}: is current", file=sys.stderr)
            else:
                studies[name] = own
        except HybridTTSError as error:
            report(name, error)
    for name, failure in measure(studies, folder, arguments.jobs, arguments.keep_audio):
        report(name, failure)
    return failed


def _study(arguments: argparse.Namespace) -> Study:
    if not (arguments.corpus or arguments.data):
        raise HybridTTSError("give --corpus, or set HYBRIDTTS_DATA")
    if arguments.jobs < 1:
        raise HybridTTSError(f"--jobs must be 1 or more, not {arguments.jobs}")
    own = arguments.corpus, arguments.sentences, arguments.quick
    if arguments.manual and (any(own) or arguments.language != Study.language):
        raise HybridTTSError("--manual has its own corpora and sentences, and is never --quick")
    man = None if arguments.corpus else arguments.data / "arctic_bdl"
    return Study(
        arguments.corpus or arguments.data / "arctic_slt",
        arguments.language,
        read_sentences(arguments.sentences) if arguments.sentences else (),
        arguments.data,
        arguments.quick,
        _recognisers(arguments),
        man,
    )


def _recognisers(arguments: argparse.Namespace) -> list[str]:
    return [] if arguments.no_wer else ["wer_wav2vec2" if arguments.wav2vec2 else "wer"]


if __name__ == "__main__":
    raise SystemExit(main())
