"""Question files of HTS and Merlin, answered from full-context labels."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from hybridtts.errors import HybridTTSError, naming, require
from hybridtts.runtime.textfile import read_text
from hybridtts.text.script import Script

THRESHOLDS = (0, 1, 2, 3, 4, 5, 7, 10, 14, 20, 30)
MAX_QUESTIONS = 20_000
MAX_QUESTION_MB = 4

_LINE = re.compile(r"""(C?QS)\s+("[^"]+"|'[^']+'|[^\s{]+)\s*\{(.*?)\}\s*+(?:(?:#|//).*)?""")
_CAPTURE = re.compile(r"\((?:\\d\+|\[-?\\d\\?\.?\]\+)\)")
_PLAIN_QUOTES = str.maketrans("“”", '""')
_DELIMITER, _DELIMITED = re.compile(r"[\W_]"), re.compile(r"[\W_].*[\W_]", re.S)
# Stands at both ends of a label, so that an anchored pattern is a plain substring too.
_EDGE = "\n"


class HedQuestions:
    """`QS` patterns, and `CQS` numbers as a ladder of thresholds.

    Args:
        questions: The kind ("QS" or "CQS"), name and patterns of each.
    """

    def __init__(self, questions: Sequence[Sequence[Any]]) -> None:
        self._questions: list[Any] = [[kind, name, [*given]] for kind, name, given in questions]
        # Nearly every pattern is a value between delimiters: looked up, not searched for.
        self._literals: dict[str, list[int]] = defaultdict(list)
        self._searches: dict[re.Pattern[str], list[int]] = defaultdict(list)
        self._numbers: list[tuple[re.Pattern[str], int]] = []
        names: list[str] = []
        for kind, name, patterns in self._questions:
            if kind == "CQS":
                self._numbers.append((_number_search(name, patterns), len(names)))
                names += [f"{name}<={limit}" for limit in THRESHOLDS]
            else:
                for pattern in patterns:
                    self._index(_anchored(pattern, name), len(names))
                names.append(name)
        self.names = tuple(names)
        self._reach = max((len(_DELIMITER.findall(text)) for text in self._literals), default=0)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "HedQuestions":
        """Read a `.hed` file. Comments and other HHEd commands are passed over."""
        questions = []
        lines = read_text(path, limit_mb=MAX_QUESTION_MB).translate(_PLAIN_QUOTES).split("\n")
        for number, line in enumerate(map(str.strip, lines), 1):
            if re.match(r"C?QS\b", line):
                match = _LINE.fullmatch(line)
                if match is None:
                    raise HybridTTSError(f'{path}: line {number}: expected QS "name" {{patterns}}')
                patterns = [pattern.strip('"') for pattern in re.split(r"[,\s]", match[3])]
                questions.append((match[1], match[2].strip("\"'"), list(filter(None, patterns))))
        require(bool(questions), f"{path}: has no QS or CQS line")
        is_within = len(questions) <= MAX_QUESTIONS
        require(is_within, f"{path}: is over the limit of {MAX_QUESTIONS} questions")
        with naming(path):
            return cls(questions)

    def answer(self, script: Script) -> np.ndarray:
        """(phones, questions) bool: each question's answer for each full-context label."""
        if script.labels is None:
            raise HybridTTSError("questions from a .hed file need full-context labels, not text")
        require(
            any("-" in label and "+" in label for label in script.labels),
            "questions from a .hed file need full-context labels, and these name only phones",
        )
        answers = np.zeros((len(script.labels), len(self.names)), bool)
        for row, label in zip(answers, script.labels, strict=True):
            row[self._answered_yes(f"{_EDGE}{label}{_EDGE}")] = True
        return answers

    def to_json(self) -> dict[str, Any]:
        """These questions as JSON data, which `questions_from_json` restores."""
        return {"kind": "hed", "format": 1, "questions": self._questions}

    def _index(self, pattern: str, column: int) -> None:
        if "*" in pattern:
            # fnmatch's translation does not backtrack exponentially over several stars.
            glob = f"*{pattern}*".replace("[", "[[]")
            self._searches[re.compile(rf"\A{fnmatch.translate(glob)}")].append(column)
        elif "?" not in pattern and _DELIMITED.fullmatch(pattern):
            self._literals[pattern].append(column)
        else:
            self._searches[re.compile(_escape(pattern))].append(column)

    def _answered_yes(self, label: str) -> list[int]:
        cuts = [match.start() for match in _DELIMITER.finditer(label)]
        pieces = {
            label[start : end + 1]
            for step in range(1, self._reach)
            for start, end in zip(cuts, cuts[step:], strict=False)
        }
        yes = [column for text in self._literals.keys() & pieces for column in self._literals[text]]
        for search, columns in self._searches.items():
            if search.search(label):
                yes += columns
        for search, first in self._numbers:
            if match := search.search(label):
                value = float(match[1])
                yes += [first + i for i, limit in enumerate(THRESHOLDS) if value <= limit]
        return yes


def _escape(pattern: str) -> str:
    return re.escape(pattern).replace(r"\?", ".")


def _anchored(pattern: str, name: str) -> str:
    """The substring to find. HTS matches whole labels; Merlin's starless patterns float."""
    if "*" not in pattern:
        return _EDGE + pattern if name.startswith("LL-") else pattern
    start, end = ("" if edge == "*" else _EDGE for edge in (pattern[0], pattern[-1]))
    return start + pattern.strip("*") + end


def _number_search(name: str, patterns: list[str]) -> re.Pattern[str]:
    sides = _CAPTURE.split(_anchored(patterns[0], "")) if len(patterns) == 1 else []
    require(
        len(sides) == 2 and "*" not in "".join(sides),
        rf"CQS {name!r} needs one pattern with one (\d+), and stars only at its ends",
    )
    sign = "-?" if "[-" in patterns[0] else ""
    fraction = r"(?:\.\d+)?" if ".]" in patterns[0] else ""
    return re.compile(rf"{_escape(sides[0])}({sign}\d+{fraction}){_escape(sides[1])}")
