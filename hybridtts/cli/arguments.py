"""Each command's arguments and help. Imports nothing heavy."""

import argparse
from collections.abc import Callable
from pathlib import Path

from hybridtts import __version__
from hybridtts.cli import listen_arguments

Parser = argparse.ArgumentParser

_CONVENTIONS = ("sptk", "merlin", "world")
_VOCODERS = """vocoder=mrcc|sinusoidal|psola|psah|mel_lpc|world|straight|mixed|pulse|strengths
  vocoder=gpf|gss|gss_thesis|gss_two_streams|gss_two_spaces
  vocoder.quality=breathy|tense  vocoder.oq=1.1 (with gpf or gss)  vocoder.rd=1.5 (with gss)"""
_SPEAKING_KEYS = f"""settings:
  selection=hybrid|none|units|multiform|suffix   selection.ratio=0.5 (the share of model segments)
  generation=segmentwise|norm|gv|em|transform|lifter|mlpg
  generation.lambda0=-5  generation.theta=0.95  postfilter=modulation|lifter|none
  inventory.size_mb=7
  {_VOCODERS}
  prosody.rate=1.2  prosody.pitch=-2  lexicon=FILE  device=auto  seed=0"""
_BUILDING_KEYS = """settings:
  language=en-us|letters|lexicon  lexicon=FILE  inventory.size_mb=7  vocoder=mrcc
  experiment=tiomkin|cabral|sorin|hamza|demiroglu
  acoustic=sequence|trees  acoustic.epochs=12  start=null  inventory.waveform=false  device=auto
  model.states=5  analysis.frame_shift_ms=5  analysis.basis=mcep|triangular|triangular_dct|lsf
  corpus.test_count=40  corpus.channel=0  corpus.labels=FOLDER  corpus.questions=FILE.hed
  corpus.speaker=NAME|longest|all  corpus.text_column=2  corpus.encoding=gbk"""


def _settings(parser: Parser, keys: str) -> None:
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, see below")
    parser.add_argument("--config-dir", type=Path, help="a folder of your own config groups")
    parser.epilog = f"{keys}\n\n`hybridtts run --help` lists every key."


def _output(parser: Parser, meaning: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help=meaning)


def _build(parser: Parser) -> None:
    """build a voice from recordings and their text"""
    parser.add_argument("corpus", type=Path, help="a folder of audio with transcripts")
    _output(parser, "the voice file; a test sentence and training logs go to OUTPUT.build/")
    parser.add_argument(
        "--from",
        dest="start",
        metavar="VOICE",
        help="start from this voice's aligner and network; `starter` is the starter voice",
    )
    _settings(parser, _BUILDING_KEYS)


def _check(parser: Parser) -> None:
    """say what a build would use, mend and leave out, and why"""
    parser.add_argument("corpus", type=Path, help="a folder of audio with transcripts")
    _settings(parser, _BUILDING_KEYS)


def _segment(parser: Parser) -> None:
    """cut long recordings into sentences, and write a corpus in LJSpeech's layout"""
    parser.add_argument(
        "input",
        type=Path,
        help="a recording or a folder of them, each with its text, subtitles or Audacity labels",
    )
    _output(parser, "a folder for wavs/, metadata.csv and report.json")
    _settings(parser, "settings:\n  language=en-us  lexicon=FILE  corpus.channel=0")


def _cache(parser: Parser) -> None:
    """show the cache's place and size, or clear it"""
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="by default, all of them")
    parser.add_argument("--clear", action="store_true", help="delete what hybridtts stored there")


def _say(parser: Parser) -> None:
    """speak text, a file of lines, or label files"""
    parser.add_argument(
        "text",
        nargs="?",
        help="what to say, or else standard input; put -- before a word with a dash first",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("-f", "--file", type=Path, help="one utterance a line, to 0001.wav, ...")
    source.add_argument("--labels", type=Path, help="an HTS label file, or a folder of them")
    source.add_argument("--like", type=Path, help="a recording of the text, to copy its prosody")
    _output(parser, "the audio file, a folder for several, or - for standard output")
    parser.add_argument(
        "--raw", action="store_true", help="with -o -, 16-bit samples and no header"
    )
    parser.add_argument("--sample-rate", type=int, metavar="HZ", help="by default, the voice's")
    parser.add_argument(
        "--timings",
        action="append",
        default=[],
        metavar="FILE",
        help="a .json, .srt, .vtt or .TextGrid file; or just that suffix, to go beside the audio",
    )
    cues = ("word", "sentence", "phone")
    parser.add_argument("--cues", choices=cues, default=cues[0], help="what one subtitle holds")
    parser.add_argument("-v", "--voice", type=Path, help="by default, the starter voice")
    parser.set_defaults(literal=False)
    parser.add_argument(
        "--export", choices=(*_CONVENTIONS, "numpy"), help="also write the features"
    )
    parser.add_argument("--json", action="store_true", help="print a summary as JSON")
    _settings(parser, _SPEAKING_KEYS)


def _edit(parser: Parser) -> None:
    """change the words of a recording, with its speaker's consent"""
    parser.add_argument("input", type=Path, help="an audio file")
    for flag, meaning in (("--text", "what it says"), ("--to", "what it is to say")):
        source = parser.add_mutually_exclusive_group(required=True)
        source.add_argument(flag, metavar="TEXT", help=meaning)
        source.add_argument(f"{flag}-file", type=Path, metavar="FILE", help="the same, from a file")
    _output(parser, "a .wav, .flac, .aiff or .w64 file")
    parser.add_argument(
        "-v",
        "--voice",
        type=Path,
        help="of that speaker; by default the starter is adapted to them",
    )
    parser.add_argument("--json", action="store_true", help="print each span's old and new times")
    _settings(
        parser, "settings:\n  language=en-us  lexicon=FILE  corpus.channel=0  corpus.verify=false"
    )


def _explore(parser: Parser) -> None:
    """open a page on which to hear and see what each setting does"""
    parser.add_argument("-v", "--voice", type=Path, help="by default, the starter voice")
    parser.add_argument("--port", type=int, metavar="N", help="by default, 7860 or the next free")
    parser.add_argument("--config-dir", type=Path, help="a folder of your own methods to offer too")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--host", default="127.0.0.1", help="where to listen; 0.0.0.0 lets anyone on the network in"
    )
    parser.add_argument(
        "--arctic-url", metavar="URL", help="a mirror of festvox.org's unpacked cmu_us_bdl_arctic"
    )


def _run(parser: Parser) -> None:
    """build or reuse a voice and measure it; -m sweeps settings"""


def _collect(parser: Parser) -> None:
    """gather a sweep into a paper's tables and plots"""
    parser.add_argument("sweep", type=Path, help="the folder that `run -m` wrote")
    parser.add_argument("-o", "--output", type=Path, help="by default, SWEEP/summary")
    parser.add_argument("--baseline", metavar="JOB", help="add paired differences from this job")
    parser.add_argument("--columns", metavar="A,B", help="the measures of the tables")
    parser.add_argument("--metric", help="to plot; by default the panel, or else mcd_db")


def _score(parser: Parser) -> None:
    """judge any systems' audio files, and compare them with the first's"""
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="one system's audio files")
    _output(parser, "a folder for results.csv, .md and .tex, and utterances.csv")
    parser.add_argument(
        "--text", type=Path, metavar="FILE", help="for WER: a line a file, or lines of NAME|text"
    )
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="FOLDER",
        help="the speaker's recordings, for similarity and distances",
    )
    parser.add_argument(
        "--judges",
        type=Path,
        metavar="FOLDER",
        help="their weights; by default, the downloaded ones",
    )
    keys = "evaluation.wav2vec2=true  evaluation.measures=[module.function]  device=auto"
    _settings(
        parser, f"settings:\n  {keys}\n  language=en-us  corpus.channel=0  corpus.encoding=gbk"
    )


def _judges(parser: Parser) -> None:
    """show where the judges' weights are, or download them"""
    parser.add_argument("--download", action="store_true", help="from their makers, and check them")
    parser.add_argument("-o", "--output", type=Path, help="their folder; by default, in the cache")
    parser.add_argument("--mirror", metavar="URL", help="a folder of the makers' three files")


def _resynth(parser: Parser) -> None:
    """analyse recordings and synthesise them again"""
    parser.add_argument("input", type=Path, help="an audio file or a folder of them")
    _output(parser, "the audio file, or a folder")
    _settings(
        parser, f"settings:\n  {_VOCODERS}\n  prosody.rate=1.2  prosody.pitch=-2  device=auto"
    )


def _vocode(parser: Parser) -> None:
    """make speech from SPTK's, Merlin's or WORLD's feature files"""
    parser.add_argument("input", type=Path, help="any one of the files, or their name alone")
    _output(parser, "the audio file")
    parser.add_argument("--convention", choices=_CONVENTIONS, required=True)
    keys = "analysis.sample_rate=16000  analysis.frame_shift_ms=5  analysis.warping=0.42"
    _settings(
        parser, f"settings:\n  {keys}\n  analysis.coefficients=35  vocoder=world|mrcc|mixed|pulse"
    )


def _span(parser: Parser, meaning: str) -> None:
    parser.add_argument("--span", type=float, nargs=2, metavar=("START", "END"), help=meaning)


def _glottal(parser: Parser) -> None:
    """measure voice quality in each glottal cycle, and in each voiced phone"""
    parser.add_argument("input", type=Path, help="an audio file, a folder of them or a corpus")
    _output(parser, "a CSV file with a row a cycle; any phones go beside it, in NAME.phones.csv")
    parser.add_argument(
        "--labels", type=Path, metavar="DIR", help="TextGrids or label files, named as the audio"
    )
    parser.add_argument(
        "-v", "--voice", type=Path, help="aligns a corpus's text; by default, the starter voice"
    )
    parser.add_argument(
        "--audio", type=Path, metavar="DIR", help="also write NAME.flow.wav and NAME.fit.wav there"
    )
    parser.add_argument("--plot", type=Path, help="also draw one recording, as PNG, PDF or SVG")
    _span(parser, "the seconds to plot in detail")
    methods = ("closed-phase", "iaif", "pre-emphasis")
    parser.add_argument("--inverse-filter", choices=methods, default=methods[0])
    _settings(parser, "settings:\n  corpus.channel=0  analysis.f0_floor_hz=60  device=auto")


def _continuum(parser: Parser) -> None:
    """make stimuli in even steps of Rd, from pressed to breathy"""
    parser.add_argument("input", type=Path, help="an audio file")
    _output(parser, "a folder for 1.wav, 2.wav, ... and continuum.csv")
    parser.add_argument("--steps", type=int, default=5, metavar="N", help="by default, 5")
    ends, pair = parser.add_mutually_exclusive_group(), ("FIRST", "LAST")
    ends.add_argument(
        "--factors",
        type=float,
        nargs=2,
        default=(0.6, 1.6),
        metavar=pair,
        help="the ends, as multiples of the recording's own Rd; by default 0.6 1.6",
    )
    ends.add_argument("--rd", type=float, nargs=2, metavar=pair, help="the ends' Rd itself")
    _span(parser, "the seconds to change; by default, all")
    _settings(parser, "settings:\n  vocoder.breath=0.1  corpus.channel=0  seed=0")


def _align(parser: Parser) -> None:
    """write TextGrids and HTS labels for a corpus"""
    parser.add_argument("corpus", type=Path, help="a folder of audio with transcripts")
    parser.add_argument("-v", "--voice", type=Path, help="by default, the starter voice")
    _output(parser, "a folder for NAME.TextGrid, NAME.lab and full/NAME.lab")
    parser.add_argument(
        "--features",
        action="store_true",
        help="also write training data: state/NAME.lab, data/NAME.npz and the splits",
    )
    parser.add_argument(
        "--festival-phones",
        action="store_true",
        help="in full-context labels, US English phones as Festival and HTS name them, not IPA",
    )
    _settings(parser, "settings:\n  corpus.channel=0  corpus.labels=FOLDER  lexicon=FILE")


def _phonemize(parser: Parser) -> None:
    """print the words and phones of a text as JSON"""
    parser.add_argument("text")
    _settings(parser, "settings:\n  language=en-us  lexicon=FILE")


def _info(parser: Parser) -> None:
    """describe a voice as JSON"""
    parser.add_argument("voice", type=Path, nargs="?", help="by default, the starter voice")


def _doctor(parser: Parser) -> None:
    """describe this installation, and check a device against the CPU"""
    parser.add_argument("--sentences", type=int, default=16, help="in the batch that is timed")
    parser.add_argument(
        "--benchmark", action="store_true", help="time the solvers on the device and on the CPU"
    )
    parser.add_argument(
        "--operations", action="store_true", help="count the solvers' operations; needs no card"
    )
    _settings(parser, "settings:\n  device=auto|cpu|cuda|cuda:1")


# A command's module in this package has its name, and its docstring here is its help.
COMMANDS: dict[str, Callable[[Parser], None]] = {
    "check": _check,
    "segment": _segment,
    "build": _build,
    "say": _say,
    "edit": _edit,
    "explore": _explore,
    "run": _run,
    "collect": _collect,
    "score": _score,
    "judges": _judges,
    "resynth": _resynth,
    "vocode": _vocode,
    "glottal": _glottal,
    "continuum": _continuum,
    "align": _align,
    "phonemize": _phonemize,
    "info": _info,
    "cache": _cache,
    "doctor": _doctor,
    "listen": listen_arguments.define,
}


def command_parser(command: str) -> Parser:
    define = COMMANDS[command]
    parser = Parser(
        f"hybridtts {command}",
        description=define.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command=command)
    define(parser)
    return parser


def parse(argv: list[str]) -> argparse.Namespace:
    listing = "\n".join(f"  {name:10} {define.__doc__}" for name, define in COMMANDS.items())
    top = Parser(
        "hybridtts",
        description="Hybrid text-to-speech: natural segments woven together with generated ones.",
        epilog=f"commands:\n{listing}\n\n`hybridtts COMMAND --help` says more.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=__version__)
    top.add_argument("command", choices=COMMANDS, metavar="COMMAND")
    command = top.parse_args(argv[:1]).command
    if command == "run":  # Hydra reads these
        return argparse.Namespace(command=command, hydra_arguments=argv[1:])
    parser = command_parser(command)
    if "--" in argv or command == "listen":  # the intermixed parser has no -- and no subcommands
        return parser.parse_args(argv[1:], argparse.Namespace(literal=True))
    return parser.parse_intermixed_args(argv[1:])
