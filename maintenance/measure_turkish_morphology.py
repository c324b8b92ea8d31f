"""The Turkish analyser's coverage of a treebank, and its agreement with the treebank's lemmas.

    python maintenance/measure_turkish_morphology.py $HYBRIDTTS_DATA/turkish_text/*.conllu

Words are tokens of letters and apostrophes. The treebank splits off some suffixes as tokens; such
a word is taken whole, with the lemma of its first part. Tune on the development file only.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hybridtts.reporting import markdown
from hybridtts.text.languages.tr.disambiguation import COSTS, ranked_analyses, traits
from hybridtts.text.languages.tr.spelling import plain

_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")


class Annotated(NamedTuple):
    word: str
    lemma: str
    ends_sentence: bool


def read_treebank(path: Path) -> Iterator[Annotated]:
    for block in path.read_text("utf-8").replace("’", "'").split("\n\n"):
        rows = [line.split("\t") for line in block.splitlines() if line[:1].isdigit()]
        tokens, covered = [], 0
        for index, (number, form, lemma, *_) in enumerate(rows):
            if "-" in number:
                tokens.append((form, rows[index + 1][2]))
                covered = int(number.partition("-")[2])
            elif float(number) > covered:
                tokens.append((form, lemma))
        for (form, lemma), (following, _) in zip(tokens, [*tokens[1:], (".", "")], strict=False):
            if _WORD.fullmatch(form):
                yield Annotated(form, plain(lemma), following[0] in ".!?;:…")


def lemmas(item: Annotated) -> list[str]:
    """Of each analysis, best first; an unknown word is its own root."""
    found = ranked_analyses(item.word, item.ends_sentence)
    return [analysis.lemma for analysis in found] or [plain(item.word).partition("'")[0]]


def measure(path: Path) -> dict[str, object]:
    words = list(read_treebank(path))

    def percent(values: Iterator[float]) -> float:
        return round(100 * fmean(values), 1)

    return {
        "file": path.name,
        "words": len(words),
        "analysed %": percent(bool(ranked_analyses(w.word, w.ends_sentence)) for w in words),
        "lemma agrees %": percent(lemmas(w)[0] == w.lemma for w in words),
        "a random analysis %": percent(lemmas(w).count(w.lemma) / len(lemmas(w)) for w in words),
        "the best analysis %": percent(w.lemma in lemmas(w) for w in words),
        "no analysis %": percent(plain(w.word) == w.lemma for w in words),
    }


def fit(words: list[Annotated]) -> dict[str, float]:
    """Costs near the present ones that make analyses with the right lemma likely (log-linear).

    Lemmas cannot tell apart two analyses with one root, so the present costs act as a prior.
    """
    useful = [w for w in dict.fromkeys(words) if w.lemma in lemmas(w) and len(set(lemmas(w))) > 1]
    owner = np.repeat(np.arange(len(useful)), [len(lemmas(w)) for w in useful])
    right = np.array([lemma == w.lemma for w in useful for lemma in lemmas(w)])
    amounts = [
        traits(analysis, w.word, w.ends_sentence)
        for w in useful
        for analysis in ranked_analyses(w.word, w.ends_sentence)
    ]
    names = sorted({*COSTS, *(name for row in amounts for name in row)})
    table = np.array([[row.get(name, 0) for name in names] for row in amounts], float)
    prior = np.array([COSTS.get(name, 0) for name in names])

    def loss(costs: np.ndarray) -> tuple[float, np.ndarray]:
        weights = np.exp(-table @ costs)
        total, wanted = np.bincount(owner, weights), np.bincount(owner, weights * right)
        slope = (weights * right / wanted[owner] - weights / total[owner]) @ table
        change = costs - prior
        return np.log(total / wanted).sum() + change @ change, slope + 2 * change

    costs = minimize(loss, prior, jac=True).x.round(1).tolist()
    return {name: cost for name, cost in zip(names, costs, strict=True) if abs(cost) > 0.2}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--errors", type=int, default=0, help="list the commonest disagreements")
    parser.add_argument("--fit", action="store_true", help="print costs fitted to these files")
    arguments = parser.parse_args()
    print(markdown([measure(path) for path in arguments.files]))
    words = [word for path in arguments.files for word in read_treebank(path)]
    if arguments.fit:
        print(", ".join(f"{trait}={cost}" for trait, cost in fit(words).items()))
    errors = Counter((w.word, lemmas(w)[0], w.lemma) for w in words if lemmas(w)[0] != w.lemma)
    for (word, ours, theirs), count in errors.most_common(arguments.errors):
        print(f"{count} {word}: {ours}, not {theirs}")


if __name__ == "__main__":
    main()
