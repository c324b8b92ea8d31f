"""What a table's headings, or a manifest's keys, say of what lies under them."""

import re
from collections.abc import Sequence

# From the most wanted to the least.
_TEXTS = (
    r"normali[sz]ed(text|transcript|transcription|sentence)?|(text|transcript)normali[sz]ed",
    "sentences?", "texts?", "transcripts?|transcriptions?", "prompts?", "utterance", "words",
)  # fmt: skip
_SPEAKER = "(speaker|spk|spkr|reader|narrator)(id|name)?|clientid"
_NEVER_TEXT = re.compile(
    f"{_SPEAKER}|.*(duration|length|size|rate|votes|translation|description).*|seconds|start|end"
    "|offset|gender|sex|age|accents?|emotion|style|split|language|lang|locale|notes?|comments?"
)


def text_headings(headings: Sequence[str]) -> list[int]:
    return [n for pattern in _TEXTS for n in _matching(pattern, headings)]


def speaker_heading(headings: Sequence[str]) -> int | None:
    return next(iter(_matching(_SPEAKER, headings)), None)


def other_headings(headings: Sequence[str]) -> list[int]:
    """The indices of the headings that surely head something other than the text."""
    return _matching(_NEVER_TEXT, headings)


def _matching(pattern: str | re.Pattern[str], headings: Sequence[str]) -> list[int]:
    names = (re.sub("[^a-z]", "", heading.lower()) for heading in headings)
    return [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
