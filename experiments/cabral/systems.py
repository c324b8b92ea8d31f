"""The thesis's systems (§7.4.1, §8.4.1), and the cures that it proposes (§10.3.1.1)."""

from collections.abc import Sequence
from dataclasses import replace

from experiments.scores import Measured
from experiments.study import Study, paper
from hybridtts.vocoders import (
    GPF,
    Mixed,
    Straight,
    ThesisGSS,
    TwoSpaceGSS,
    TwoStreamGSS,
    Vocoder,
    World,
)
from hybridtts.voice import Recipe

THESIS, SPEAKING = paper("cabral").recipe, paper("cabral").synthesis
FIRST = "first HTS-LF"
_FIRST_GSS = ThesisGSS(inverse_filter="pre-emphasis", power_correction=False)


def _system(analyser: Vocoder, synthesiser: Vocoder | None = None) -> tuple[Recipe, Vocoder]:
    return replace(THESIS, vocoder=analyser), synthesiser or analyser


SYSTEMS = {
    "HTS-STRAIGHT": _system(Straight()),
    "HTS-STR-PR": _system(Straight(), Straight(noise=False)),
    "HTS-FFT": _system(Straight(), Mixed()),
    "HTS-GPF": _system(Straight(), GPF()),
    # HTS-FFT on the envelope that HTS-LF starts from here.
    "HTS-WORLD": _system(World(), Mixed()),
    FIRST: _system(_FIRST_GSS),
    "HTS-LF": _system(ThesisGSS()),
    "HTS-LF-PR": _system(ThesisGSS(), ThesisGSS(noise=False)),
    "HTS-LF, no power correction": _system(ThesisGSS(), ThesisGSS(power_correction=False)),
    "HTS-LF, two streams": _system(TwoStreamGSS()),
    "HTS-LF, two spaces": _system(TwoSpaceGSS()),
}


def scored(study: Study, system: str, sentences: Sequence[str] = ()) -> Measured:
    recipe, vocoder = SYSTEMS[system]
    return study.score(study.voice(recipe), replace(SPEAKING, vocoder=vocoder), sentences)
