"""What a figure's data were measured with, so that a stale figure can be told from a current one.

Any change to the code or the inputs makes a figure worth measuring again. The manual asks less,
so that a refactoring costs nothing: that the paper's settings and a probe of its sound still hold.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np

from experiments.corpora import corpus_digest
from experiments.registry import paper_of
from experiments.study import Study, paper
from hybridtts.corpus import read_corpus
from hybridtts.evaluation import frame_movement, long_term_spectrum
from hybridtts.voice import PostFilter, Prosody, Recipe, Synthesis, Voice

SUFFIX = ".made.json"
_PAPERS = ("cabral", "demiroglu", "hamza", "sorin", "tiomkin")
_PEERS = ("headline-piper", "headline-peers")
_PROBE = "She sells fresh fish by the old grey pier."
_PROBE_RANGE_HZ = (100.0, 350.0)
_TOLERANCE_DB = 0.2
# These draw and tabulate, and measure nothing.
_PRESENTATION = ("claims.py", "drawing.py", "manual.py", "pictures.py", "tables.py", "verdicts.py")


@dataclass(frozen=True)
class Record:
    """`made_from` is a digest of the code and the inputs. `corpus` names the study's first."""

    made_from: str
    recognisers: list[str]
    corpus: str
    settings: dict[str, str]
    sound_db: list[float]

    @classmethod
    def of(cls, name: str, study: Study) -> "Record":
        own, corpus = paper_of(name), "its own"
        if own != "headline" and study.corpus.is_dir():
            count = study.learnt_from or len(read_corpus(study.corpus).utterances)
            corpus = f"{count:,} utterances of {study.speaker}"
        return cls(
            made_from(study), list(study.recognisers), corpus, _bearing_on(name), _sound(own)
        )

    @classmethod
    def read(cls, folder: Path, name: str) -> "Record | None":
        path = folder / f"{name}{SUFFIX}"
        return cls(**json.loads(path.read_bytes())) if path.is_file() else None

    def to_json(self) -> str:
        return json.dumps(asdict(self), ensure_ascii=False) + "\n"


def is_stale(folder: Path, name: str) -> bool:
    """Whether a figure's systems no longer have the settings or the sound that it measured."""
    record = Record.read(folder, name)
    if record is None:
        return True
    if name in _PEERS:
        return False
    # A setting that has only been added or renamed changes nothing.
    settings, sound = _bearing_on(name), _sound(paper_of(name))
    if any(settings.get(key, value) != value for key, value in record.settings.items()):
        return True
    is_alike = len(sound) == len(record.sound_db)
    return not (is_alike and np.allclose(sound, record.sound_db, rtol=0, atol=_TOLERANCE_DB))


def made_from(study: Study) -> str:
    corpora = [corpus_digest(own.corpus) for own in study.speakers.values() if own.corpus.is_dir()]
    inputs = corpora, study.language, list(study.scoring_sentences), study.quick, study.learnt_from
    return hashlib.sha256(f"{_code_digest()}{inputs}".encode()).hexdigest()[:16]


@cache
def _code_digest() -> str:
    package, configs = (Path(str(resources.files(f"hybridtts{n}"))) for n in ("", ".configs"))
    files = [*package.rglob("*.py"), *package.rglob("*.voice")]
    files = [file for file in files if not {"reporting", "configs"} & set(file.parent.parts[-2:])]
    files += configs.rglob("*.yaml")
    files += [f for f in Path(__file__).parent.rglob("*.py") if f.name not in _PRESENTATION]
    return hashlib.sha256(b"".join(sorted(map(Path.read_bytes, files)))).hexdigest()


def _system(name: str) -> tuple[Recipe, Synthesis]:
    if name not in _PAPERS:
        return Recipe(), Synthesis()
    settings = paper(name)
    return settings.recipe, settings.synthesis


def _bearing_on(figure: str) -> dict[str, str]:
    """Its paper's settings, less those that cannot change it."""
    idle = "recipe.acoustic.parent_minutes" if figure.endswith("-no-starter") else None
    return {key: value for key, value in _settings(paper_of(figure)).items() if key != idle}


@cache
def _settings(name: str) -> dict[str, str]:
    def leaves(key: str, value: object) -> Iterator[tuple[str, str]]:
        if is_dataclass(value):
            yield key, type(value).__name__
            for part in fields(value):
                yield from leaves(f"{key}.{part.name}", getattr(value, part.name))
        elif isinstance(value, str | int | float | tuple | None) and not key.endswith(".device"):
            yield key, str(value)

    recipe, synthesis = _system(name)
    return dict([*leaves("recipe", recipe), *leaves("synthesis", synthesis)])


@cache
def _sound(name: str) -> list[float]:
    """A sentence of the starter voice by the paper's generator, and its vocoder's copy of that."""
    recipe, synthesis = _system(name)
    settings = Synthesis(generation=synthesis.generation, device="cpu")
    if name in _PAPERS:  # their trees have no equaliser and no melody of their own
        postfilter, prosody = PostFilter(equalise=False), Prosody(range=1.2)
        settings = replace(settings, postfilter=postfilter, prosody=prosody)
    speech = Voice.load().say(_PROBE, settings)
    layout = recipe.analysis.layout(speech.sample_rate, _PROBE_RANGE_HZ)
    features = recipe.vocoder.analyze(speech.waveform, layout)
    copy = recipe.vocoder.synthesize(features, layout)
    pitch = speech.features.f0[speech.features.voiced]
    sizes = len(speech.waveform), frame_movement(speech.features["spectrum"]), float(pitch.mean())
    spectra = (long_term_spectrum([own], speech.sample_rate) for own in (speech.waveform, copy))
    return np.concatenate([20 * np.log10(sizes), *spectra]).round(2).tolist()
