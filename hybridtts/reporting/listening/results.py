"""From answer files to tables of means, intervals and significance."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from hybridtts.errors import warn
from hybridtts.reporting.listening.answers import Sitting, read_sittings
from hybridtts.reporting.listening.key import Key
from hybridtts.reporting.listening.kinds import KINDS
from hybridtts.reporting.listening.statistics import Scores, holm, infer_mean
from hybridtts.reporting.tables import write_csv

_Row = dict[str, Any]
_ALPHA = 0.05


@dataclass(frozen=True)
class Results:
    """Rows for each system (none in an A/B test), each pair of systems, and each answer."""

    systems: list[_Row]
    comparisons: list[_Row]
    ratings: list[_Row]

    def save(self, folder: Path) -> None:
        """Write each table that has rows as a CSV file of its name."""
        for name, rows in vars(self).items():
            if rows:
                write_csv(folder / f"{name}.csv", rows)


def analyse_answers(key_path: Path, answers: Sequence[Path]) -> Results:
    """Analyse answer files, or folders of them, with the key that `create_test` wrote."""
    key = Key.load(key_path)
    sittings = read_sittings(answers, key)
    ratings = [row for sitting in sittings for row in _ratings(sitting, key)]
    for column in ("listener", "sentence"):
        if len({row[column] for row in ratings}) == 1:
            warn(f"with one {column}, the intervals and p-values hold for that {column} only")
    scores: dict[tuple[str, ...], dict[tuple[str, str], int]] = defaultdict(dict)
    for row in ratings:
        judged = tuple(row[name] for name in ("system", "versus") if name in row)
        scores[judged][row["listener"], row["sentence"]] = row["score"]

    systems: list[_Row] = []
    pairs, scale = list(combinations(key.folders, 2)), KINDS[key.kind].scores
    if key.kind == "ab":
        comparisons = [_preference(scores[pair]) for pair in pairs]
    else:
        for name in key.folders:
            summary = _summary(scores[name,], "mean", min(scale), max(scale))
            del summary["p"]
            systems.append({"system": name, **summary})
        span = max(scale) - min(scale)
        comparisons = [_difference(scores[one,], scores[other,], span) for one, other in pairs]
    return Results(systems, _with_verdicts(pairs, comparisons), ratings)


def _ratings(sitting: Sitting, key: Key) -> list[_Row]:
    rows = []
    for position, (name, score) in enumerate(sitting.scores.items(), 1):
        trial = key.trials[name]
        row: _Row = {"listener": sitting.listener, "position": position, "sentence": trial.sentence}
        if key.kind == "ab":
            system, versus = sorted(trial.systems, key=list(key.folders).index)
            played_as_a = trial.systems[sitting.swapped]
            row |= {"system": system, "versus": versus, "played_as_a": played_as_a}
            score = score if played_as_a == system else -score
        else:
            row["system"] = trial.systems[0]
        rows.append(row | {"score": score, "text": trial.text, "file": sitting.path.name})
    return rows


def _summary(scores: Scores, mean_name: str, lowest: float, highest: float) -> _Row:
    inference = infer_mean(scores)
    return {
        "listeners": len({listener for listener, _ in scores}),
        "ratings": len(scores),
        mean_name: inference.mean,
        # The estimate comes first, so that a NaN survives max and min.
        "low": max(inference.low, float(lowest)),
        "high": min(inference.high, float(highest)),
        "p": inference.p,
    }


def _difference(one: Scores, other: Scores, span: int) -> _Row:
    paired = {cell: score - other[cell] for cell, score in one.items() if cell in other}
    return _summary(paired, "difference", -span, span)


def _preference(scores: Scores) -> _Row:
    votes = list(scores.values())
    shares = {
        name: votes.count(vote) / len(votes) if votes else math.nan
        for name, vote in (("better", 1), ("same", 0), ("worse", -1))
    }
    return shares | _summary(scores, "preference", -1, 1)


def _with_verdicts(pairs: list[tuple[str, str]], rows: list[_Row]) -> list[_Row]:
    adjusted = holm([row["p"] for row in rows])
    return [
        {"system": system, "versus": versus, **row, "p_holm": p, "significant": p < _ALPHA}
        for (system, versus), row, p in zip(pairs, rows, adjusted, strict=True)
    ]
