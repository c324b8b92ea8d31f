"""§7.1: how many kinds of suffix Turkish text holds, and whether a small sample shows them."""

import re
import warnings
from collections import Counter
from functools import cache
from pathlib import Path

from experiments.charts import Chart, dots, lines
from experiments.registry import figure
from experiments.study import Study
from experiments.texts import read_text
from hybridtts import HybridTTSError, HybridTTSWarning
from hybridtts.selection import Suffixes
from hybridtts.text import FrontEnd, Script, find_suffixes

_QUICK_SENTENCES = 60
_SAMPLE_STEP = 4
_RANKS_SHOWN = 30

Kind = tuple[str, tuple[str, ...]]


def _by_sentence(study: Study) -> list[list[Kind]]:
    if study.data is None or not (study.data / "turkish_text").is_dir():
        raise HybridTTSError("needs a Turkish treebank's .conllu files in DATA/turkish_text")
    return _suffixes(study.data / "turkish_text", _QUICK_SENTENCES if study.quick else None)


@cache
def _suffixes(treebank: Path, limit: int | None) -> list[list[Kind]]:
    """Each sentence's suffixes, by spelling and phones."""
    whole = "\n".join(map(read_text, sorted(treebank.glob("*.conllu"))))
    texts = re.findall(r"^# text = (.*\w.*)", whole, re.MULTILINE)[:limit]
    front_end = FrontEnd("tr")
    with warnings.catch_warnings(action="ignore", category=HybridTTSWarning):
        scripts = [Script.from_sentence(front_end.analyse(text)) for text in texts]
    return [
        [(s.text, script.phones[s.first : s.first + s.count]) for s in find_suffixes(script)]
        for script in scripts
    ]


@figure("demiroglu-table-2")
def kinds_of_suffix(study: Study) -> Chart:
    """Kinds of suffix in the Turkish treebank, and those that pass the inventory's limits."""
    counts = Counter(kind for sentence in _by_sentence(study) for kind in sentence)
    long = {kind: n for kind, n in counts.items() if len(kind[1]) >= Suffixes.min_phones}
    usable = {kind: n for kind, n in long.items() if n >= Suffixes.min_instances}
    groups = {"all": counts, "two phones or more": long, "and 15 instances or more": usable}
    shares = [100 * sum(own.values()) / counts.total() for own in groups.values()]
    kinds = [float(len(own)) for own in groups.values()]
    columns = {"Kinds of suffix": kinds, "Of all suffixes (%)": shares}
    return dots(list(groups), columns, "Suffixes")


@figure("demiroglu-4")
def distribution(study: Study) -> Chart:
    """The commonest suffixes in a quarter of the treebank, and in the rest scaled to match."""
    small: Counter[Kind] = Counter()
    large: Counter[Kind] = Counter()
    for number, sentence in enumerate(_by_sentence(study)):
        (large if number % _SAMPLE_STEP else small).update(sentence)
    kinds = [kind for kind, _ in large.most_common(_RANKS_SHOWN)]
    counts = {
        "large text, scaled": [large[kind] * small.total() / large.total() for kind in kinds],
        "small text": [float(small[kind]) for kind in kinds],
    }
    ticks = [(float(rank), text) for rank, (text, _) in enumerate(kinds)]
    return lines("Suffix", range(len(kinds)), "Instances", counts, wide=True, ticks=ticks)
