"""Compare full-context labels with Festival's, field by field.

Festival's own phones, syllables and pauses are read back from its labels, so that a difference is
the labels' and not the dictionary's. With `--own`, the front end pronounces the text instead, and
the sentences in which it finds as many phones are compared.
"""

import argparse
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from hybridtts.corpus import read_corpus, read_labels
from hybridtts.text import PAUSE, Break, FrontEnd, Script, Sentence, Syllable, Word, hts_labels

# The names are those of the HTS demo's description of the format.
LAYOUT = (
    "p1^p2-p3+p4=p5@p6_p7/A:a1_a2_a3/B:b1-b2-b3@b4-b5&b6-b7#b8-b9$b10-b11!b12-b13;b14-b15|b16"
    "/C:c1+c2+c3/D:d1_d2/E:e1+e2@e3+e4&e5+e6#e7+e8/F:f1_f2/G:g1_g2/H:h1=h2@h3=h4|h5/I:i1=i2"
    "/J:j1+j2-j3"
)
_LABEL = re.compile(re.sub(r"[a-p]\d+", r"(?P<\g<0>>.+?)", re.escape(LAYOUT)))
_PHONES = (
    "aa=ɑː ae=æ ah=ʌ ao=ɔː aw=aʊ ax=ə ay=aɪ eh=ɛ er=ɚ ey=eɪ ih=ɪ iy=iː ow=oʊ oy=ɔɪ uh=ʊ uw=uː "
    "ch=tʃ dh=ð g=ɡ hh=h jh=dʒ ng=ŋ r=ɹ sh=ʃ th=θ y=j zh=ʒ"
)
# Festival's other phones have their IPA names.
_IPA = dict(pair.split("=") for pair in _PHONES.split())
Fields = dict[str, str]


def fields(label: str) -> Fields:
    """Some versions of the demo write `^` in `/H:`, though its questions ask for `@`."""
    match = _LABEL.fullmatch(re.sub(r"(/H:\w+=\w+)\^", r"\1@", label))
    if match is None:
        raise ValueError(f"not a full-context label: {label}")
    return match.groupdict()


def read_back(theirs: Sequence[Fields], spellings: Sequence[str]) -> Script:
    words, pauses = list[list[Syllable]](), set()
    for index, own in enumerate(theirs):
        if own["p3"] == PAUSE:
            pauses.add(len(words) - 1)
        elif own["p6"] == "1":
            names = [each["p3"] for each in theirs[index : index + int(own["b3"])]]
            nucleus = names.index(own["b16"]) if own["b16"] in names else None
            phones = tuple(_IPA.get(name, name) for name in names)
            words += [[]] if own["b4"] == "1" else []
            words[-1].append(Syllable(phones, nucleus, int(own["b1"]) * (1 + int(own["b2"]))))
    pairs = zip(spellings, words, strict=True)
    spoken = tuple(Word(text, tuple(own), Break.NONE, (text,)) for text, own in pairs)
    return Script.from_sentence(Sentence("", spoken), pauses)


def label_pairs(
    corpus: Path, own: bool, count: int | None = None
) -> Iterator[tuple[Fields, Fields]]:
    front_end = FrontEnd()
    for item in read_corpus(corpus).utterances[:count]:
        theirs = [fields(x.name) for x in read_labels(corpus / "labels/full" / f"{item.name}.lab")]
        # Festival gives the first of two pauses no neighbours.
        runs = (list(run) for _, run in groupby(theirs, lambda x: x["p3"] == PAUSE or id(x)))
        theirs, sentence = [run[-1] for run in runs], front_end.analyse(item.text)
        if len(sentence.words) != sum((x["p6"], x["b4"]) == ("1", "1") for x in theirs):
            continue
        script = read_back(theirs, [word.text for word in sentence.words])
        if own:
            pauses = {script.words[n - 1] for n, word in enumerate(script.words) if word < 0}
            script, words = Script.from_sentence(sentence, pauses), script.words
            if script.words != words:
                continue
        ours = list(map(fields, hts_labels(script, festival_phones=True)))
        # Festival also predicts phrase breaks, at which the speaker need not have paused.
        if [x["h2"] for x in ours] == [x["h2"] for x in theirs]:
            yield from zip(ours, theirs, strict=True)


def agreement(corpus: Path, own: bool = False, count: int | None = None) -> dict[str, float]:
    """Without the quinphone's outer phones, which differ beside Festival's doubled pauses."""
    pairs = list(label_pairs(corpus, own, count))
    same = Counter(name for ours, theirs in pairs for name in ours if ours[name] == theirs[name])
    return {name: same[name] / len(pairs) for name in pairs[0][0] if name not in ("p1", "p5")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="with labels/full")
    parser.add_argument("--own", action="store_true")
    arguments = parser.parse_args()
    shares = agreement(arguments.corpus, arguments.own)
    print(", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


if __name__ == "__main__":
    main()
