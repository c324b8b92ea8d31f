"""Every analysis of a Turkish word, from zeyrek's dictionaries and its graph of suffixes.

zeyrek 0.1.3's own search logs each result, fails on words with over 30 candidate roots, and edits
sets that it has cached, so that one word changes the analyses of the next. This module walks the
graph itself, and parses only the dictionary lines that a word needs.
"""

import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from functools import cache
from typing import Any, NamedTuple

from hybridtts.errors import import_extra
from hybridtts.text.languages.tr.spelling import plain

# Derivations can follow one another for ever; no real word comes near this many partial paths.
_MOST_PATHS = 5000


class Analysis(NamedTuple):
    """One reading of a word.

    Attributes:
        lemma: The root as a dictionary has it, in lower case; a verb's lacks -mek.
        kind: The root's part of speech, or "Prop" for a name and "Abbrv" for an abbreviation.
        parts: Zemberek's tag and the letters (often none) of each morpheme, root first.
    """

    lemma: str
    kind: str
    parts: tuple[tuple[str, str], ...]

    @property
    def surfaces(self) -> tuple[str, ...]:
        return tuple(letters for _, letters in self.parts if letters)


class Analyser:
    """Analyses Turkish words. It is also the `RootLexicon` that zeyrek's graph asks for roots."""

    items = ()

    def __init__(self) -> None:
        self._zeyrek = import_extra("zeyrek", "turkish")
        self._lock = threading.RLock()
        self._lines: dict[str, list[str]] = defaultdict(list)
        for resource in self._zeyrek.lexicon.RootLexicon.DEFAULT_DICTIONARY_RESOURCES:
            for line in self._read(resource):
                self._lines[_key(line)].append(line)
        names = self._names("tr/proper.dict")
        # That list has places, but also peoples (İngiliz) and their languages (İngilizce).
        peoples = {name[:-2] for name in names if re.search("[cç][ae]$", name)}
        self.places = names - peoples
        self.villages = self._names("tr/locations-tr.dict")
        common = self._read("tr/first-10K")
        self.ranks = {plain(word): rank for rank, word in reversed(list(enumerate(common, 1)))}
        self._stems: dict[str, list[Any]] = {}
        self._graph = self._zeyrek.morphotactics.TurkishMorphotactics(self)

    def get_item_by_id(self, identity: str) -> Any:
        return self._parse(self._lines[_key(identity.partition("_")[0])]).get_item_by_id(identity)

    def analyses(self, word: str) -> set[Analysis]:
        """Every analysis of a word in lower case, without apostrophes or circumflexes."""
        keys = (word[:end] for end in range(1, len(word) + 1))
        return self._search(word, [stem for key in keys for stem in self._stems_under(key)])

    def after_name(self, name: str, suffixes: str) -> set[Analysis]:
        """The analyses of suffixes on a noun that sounds like `name`."""
        stems = self._stems_of([f"{name} [P:Noun,Prop]"])
        return self._search(name + suffixes, stems)

    def _read(self, resource: str) -> list[str]:
        path = self._zeyrek.lexicon.RootLexicon.RESOURCES_DIR / resource
        return [line for line in path.read_text("utf-8").splitlines() if line[:1].isalpha()]

    def _names(self, resource: str) -> frozenset[str]:
        return frozenset(plain(" ".join(line.split()[0] for line in self._read(resource))).split())

    def _parse(self, lines: list[str]) -> Any:
        # A reference is never used, but zeyrek prints a complaint if it is not among the lines.
        lines = [re.sub(r"Ref:[^;\]]*", "Index:9", line) for line in lines]
        return self._zeyrek.lexicon.RootLexicon.from_lines(lines)

    def _stems_under(self, key: str) -> list[Any]:
        if key in self._lines and key not in self._stems:
            self._stems[key] = self._stems_of(self._lines[key])
        return self._stems.get(key, [])

    def _stems_of(self, lines: list[str]) -> list[Any]:
        stems, order = [], list(self._zeyrek.attributes.RootAttribute)
        with self._lock:
            for item in self._parse(lines).id_dict.values():
                # They apply in turn (ret, red, redd), and a set's order changes with each run.
                item.attributes = dict.fromkeys(sorted(item.attributes, key=order.index)).keys()
                self._zeyrek.attributes.calculate_phonetic_attributes.cache_clear()
                stems += self._graph.stem_transitions.generate_transitions(item)
        return stems

    def _search(self, word: str, stems: list[Any]) -> set[Analysis]:
        start = self._zeyrek.morphotactics.SearchPath.initial
        paths = [
            start(stem, word[len(stem.surface) :])
            for stem in stems
            if word.startswith(plain(stem.surface))
        ]
        unfinished = self._zeyrek.attributes.PhoneticAttribute.CannotTerminate
        found = set()
        for path in paths:
            if not path.tail and path.is_terminal and unfinished not in path.phonetic_attributes:
                found.add(_analysis(path))
            elif len(paths) < _MOST_PATHS:
                paths += self._steps(path)
        return found

    def _steps(self, path: Any) -> Iterator[Any]:
        graph, attributes = self._zeyrek.morphotactics, self._zeyrek.attributes
        flags = attributes.PhoneticAttribute
        for step in path.current_state.outgoing:
            sound = path.phonetic_attributes
            letters = graph.generate_surface(step, sound) if step.token_list else ""
            if (step.token_list and not path.tail) or not path.tail.startswith(letters):
                continue
            if not self._permits(step, path):
                continue
            if step.token_list:
                sound = attributes.calculate_phonetic_attributes.__wrapped__(letters, sound)
                sound.discard(flags.CannotTerminate)
                # As in -cik and -ciğ, the last letter says what may follow.
                if step.token_list[-1].type_ == "LAST_VOICED":
                    sound.add(flags.ExpectsConsonant)
                elif step.token_list[-1].type_ == "LAST_NOT_VOICED":
                    sound |= {flags.ExpectsVowel, flags.CannotTerminate}
            yield path.copy(graph.SurfaceTransition(letters, step), sound)

    def _permits(self, step: Any, path: Any) -> bool:
        if not re.match(r"\+y[^AI]", step.surface_template):
            return bool(step.can_pass(path))
        # zeyrek takes -(y)lA and -(y)DI to begin with a vowel, and so misses "işçilikle".
        flags, probe = self._zeyrek.attributes.PhoneticAttribute, copy(path)
        probe.phonetic_attributes = path.phonetic_attributes - {flags.ExpectsConsonant}
        return flags.ExpectsVowel not in path.phonetic_attributes and step.can_pass(probe)


@cache
def shared_analyser() -> Analyser:
    """zeyrek's graph is made of globals, so one analyser serves the process."""
    return Analyser()


def _key(line: str) -> str:
    """What every form of the line's root starts with: its last two letters can change."""
    word = line.partition(" ")[0]
    root = plain(word).replace("-", "").replace("'", "")
    if word.islower() and word.endswith(("mek", "mak")):
        root = root[:-3] or root
    return root[: max(1, len(root) - (3 if "Roots" in line else 2))]


def _analysis(path: Any) -> Analysis:
    item = path.dict_item
    secondary = item.secondary_pos.value
    kind = secondary if secondary in ("Prop", "Abbrv") else item.primary_pos.value
    lemma = getattr(item, "reference_item", item).root
    parts = [(step.morpheme.id_, step.surface) for step in path.transitions]
    # zeyrek gives a verb's last vowel to -Iyor even where the root is spelled whole: oku-yor.
    if len(parts) > 1 and parts[1][0] == "Prog1" and parts[0][1] + parts[1][1][0] == lemma:
        parts[:2] = (parts[0][0], lemma), ("Prog1", parts[1][1][1:])
    return Analysis(lemma, kind, tuple(parts))
