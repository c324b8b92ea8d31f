"""Each system's measures, a row a sentence, as they are saved and compared."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hybridtts.evaluation import PANEL, Estimate, estimates_of, is_result, paired_differences
from hybridtts.reporting import Label, measure_label, write_csv

Measured = list[dict[str, float]]
Scores = Mapping[str, Measured]

SUFFIX = ".sentences.csv"
# A verdict needs this many sentences, so the papers' voices leave as many recordings out.
SENTENCES = 100
WORD_ERROR_RATES = ("wer_wav2vec2", "wer")
# Scores saved before the panel have two judges, who heard the audio unfiltered, and their mean.
# Each is listed with the part that it plays in the rule for a result.
_TWO_JUDGES = {"naturalness": "panel", "filled_mos": "distill_mos", "dnsmos_pro": "dnsmos_pro"}
_NAMES = {
    "naturalness": "Mean of two, unfiltered",
    "filled_mos": "Distill-MOS",
    "cepstral": "Cepstral distance",
    "cepstral_delta": "Distance of Δ cepstra",
    "formants_mel": "Formant distance (mel)",
    "snr_db": "SNR (dB)",
}
_LABELS = {
    "norm": Label("Norm ratio"),
    "norm_ratio": Label("Norm ratio"),
    "voiced_join_db": Label("Step at a voiced join", "dB"),
    "h1_h2_db": Label("H1−H2", "dB"),
    "kl": Label("KL distance"),
    "jumps_up": Label("Jumps a sentence"),
    "pitch": Label("Change of pitch", "%"),
    "duration": Label("Change of duration", "%", decimals=1),
    "log_f0_variance": Label("Variance of log F0", "× 1,000", 1000),
    "spectrum_variance": Label("Variance", "× 1,000", 1000, 3),
}


def label_of(measure: str) -> Label:
    label = _LABELS.get(measure) or measure_label(measure)
    return replace(label, name=_NAMES[measure], unit="") if measure in _NAMES else label


def measures_in(rows: Iterable[Mapping[str, object]], wanted: Sequence[str]) -> list[str]:
    """Those that the rows have. `panel` brings its judges, and `wer` is either recogniser's."""
    present = {name for row in rows for name in row}
    judges = ("panel", *PANEL) if "panel" in present else tuple(_TWO_JUDGES)
    meant = {"panel": judges, "wer": WORD_ERROR_RATES}
    return [name for own in wanted for name in meant.get(own, [own]) if name in present]


def paired(system: Measured, other: Measured, wanted: Sequence[str]) -> dict[str, Estimate]:
    """The mean differences in those measures that enough sentences have for both."""
    if len(system) != len(other):
        return {}
    pairs = list(zip(system, other, strict=True))
    names = [
        name
        for name in measures_in(system, wanted)
        if sum(name in a and name in b for a, b in pairs) >= SENTENCES
    ]
    found = paired_differences([_only(row, [*names, "words"]) for row in system], other)
    return {name: found[name] for name in names}


def is_shown(differences: Mapping[str, Estimate]) -> bool:
    """Whether the first of these differences is a result."""
    parts = {_TWO_JUDGES.get(name, name): own for name, own in differences.items()}
    return is_result(parts, next(iter(parts)))


def save_scores(path: Path, scores: Scores) -> None:
    rows = [
        {"system": system} | {name: float(f"{value:.5g}") for name, value in row.items()}
        for system, own in scores.items()
        for row in own
    ]
    write_csv(path, rows)


def read_scores(path: Path) -> dict[str, Measured]:
    """Each system's rows are in the order of the sentences."""
    scores: dict[str, Measured] = defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            system = row.pop("system")
            values = {name: float(cell) for name, cell in row.items() if cell}
            scores[system].append({k: v for k, v in values.items() if math.isfinite(v)})
    return dict(scores)


def means(rows: Measured, names: Sequence[str]) -> dict[str, Estimate]:
    return estimates_of([_only(row, [*names, "words"]) for row in rows])


def _only(row: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    return {name: row[name] for name in names if name in row}
