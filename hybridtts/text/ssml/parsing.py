"""Reading and writing SSML, the W3C's markup for speech synthesis."""

import re
from dataclasses import replace
from html import escape
from itertools import pairwise
from typing import NoReturn
from xml.parsers import expat

from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.text.normalisation.layout import without_layout
from hybridtts.text.normalisation.rewriting import Rewritten
from hybridtts.text.sentence import Style
from hybridtts.text.ssml.markup import Markup, Run
from hybridtts.text.ssml.values import break_seconds, emphasised, with_prosody

MAX_SSML_CHARS = 1_000_000
MAX_DEPTH = 32

_OPENING = re.compile(
    r"[\s\ufeff]*(?:<!--.{0,1000}?-->\s*)?<(?:(?:[\w.-]{1,40}:)?speak[\s/>]|\?xml|!DOCTYPE speak)",
    re.S,
)
# The attribute that each must have.
_READINGS = {"sub": "alias", "phoneme": "ph", "say-as": "interpret-as"}
_UNSPOKEN = ("desc", "meta", "metadata")
_ONE_WORD = ("w", "token")


def read_markup(text: str, language: str) -> Markup:
    """SSML if the text opens with `<speak>`, and plain text otherwise."""
    if not _OPENING.match(text):
        return Markup([Run(text)])
    require(
        len(text) <= MAX_SSML_CHARS,
        f"SSML of {len(text)} characters is over the limit of {MAX_SSML_CHARS}",
    )
    return _Reader(language).read(text)


def written(markup: Markup) -> str:
    """A text that `read_markup` reads as the same runs."""
    if not markup.is_ssml:
        return " ".join(without_layout(Rewritten.of(markup.text)).text.split())
    body = "".join(map(_written_run, markup.runs))
    edges = (a.text[-1:] + b.text[:1] for a, b in pairwise(markup.runs) if a.element == b.element)
    has_tag_in_word = any(len(edge) == 2 and edge.isalnum() for edge in edges)
    return f"<speak><w>{body}</w></speak>" if has_tag_in_word else f"<speak>{body}</speak>"


def _written_run(run: Run) -> str:
    text, style = escape(run.text, quote=False), run.style
    if run.element:
        given = {name: value + "s" * (name == "time") for name, value in run.attributes.items()}
        attributes = "".join(f' {name}="{escape(value)}"' for name, value in given.items())
        text = f"<{run.element}{attributes}>{text}</{run.element}>"
    if style == Style():
        return text
    if style.hz:
        text = f'<prosody pitch="{style.hz:+f}Hz">{text}</prosody>'
    level = f'rate="{100 * style.rate:f}%" volume="{style.db:+f}dB"'
    text = f'<prosody {level} pitch="{style.semitones:+f}st">{text}</prosody>'
    return f'<prosody pitch="{style.base_hz:f}Hz">{text}</prosody>' if style.base_hz else text


class _Reader:
    """Parses SSML into runs. Expat is given no handler that could fetch anything."""

    def __init__(self, language: str) -> None:
        self._language = language
        self._runs: list[Run] = []
        self._open: list[tuple[str, Style]] = []
        self._pieces: list[str] = []
        self._prefix = ""  # the root's, which is SSML's
        self._word_ends = False
        # The element that has a reading of its own, and its depth, while inside one.
        self._reading: tuple[Run, int] | None = None
        self._warnings: dict[str, None] = {}
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._entity

    def read(self, text: str) -> Markup:
        # Space before an XML declaration is not allowed, but people leave it there.
        body = re.sub(r"\A[\s\ufeff]+(?=<\?xml)|\A\ufeff", "", text)
        try:
            self._parser.Parse(body.encode(errors="replace").decode(), True)
        except expat.ExpatError as error:
            place = f"line {error.lineno}, column {error.offset + 1}"
            raise HybridTTSError(f"SSML, {place}: {expat.ErrorString(error.code)}") from error
        for message in self._warnings:
            warn(f"SSML: {message}")
        return Markup(self._runs, is_ssml=True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open:
            self._prefix = name[: name.find(":") + 1]
        name = name.removeprefix(self._prefix)
        try:
            require(len(self._open) < MAX_DEPTH, f"elements nest deeper than {MAX_DEPTH}")
            require(bool(self._open) or name == "speak", f"the root is <{name}>, not <speak>")
            style = self._open[-1][1] if self._open else Style()
            if self._reading is None:
                self._flush(name)
                style = self._opened(name, attributes, style)
            else:
                self._note(f"<{name}> inside <{self._reading[0].element}> is ignored")
        except HybridTTSError as error:
            self._refuse(str(error))
        self._open.append((name, style))

    def _opened(self, name: str, attributes: dict[str, str], style: Style) -> Style:
        """The style within the element."""
        wanted = attributes.get("xml:lang", self._language)
        if wanted.lower().partition("-")[0] != self._language.partition("-")[0]:
            self._note(f"xml:lang={wanted!r} is ignored; this voice speaks {self._language}")
        if name == "prosody":
            for ignored in sorted(attributes.keys() - {"rate", "pitch", "volume"}):
                self._note(f"<prosody {ignored}> is ignored")
            return with_prosody(style, attributes)
        if name == "emphasis":
            return emphasised(style, attributes.get("level", "moderate"))
        if name in _READINGS:
            require(_READINGS[name] in attributes, f"<{name}> needs {_READINGS[name]}")
            self._reading = Run("", style, name, attributes), len(self._open)
        elif name == "break":
            self._runs.append(Run("", style, name, {"time": f"{break_seconds(attributes):f}"}))
        elif name == "mark":
            require("name" in attributes, "<mark> needs name")
            self._runs.append(Run("", style, name, {"name": attributes["name"]}))
        elif name in ("s", "p"):
            self._runs += [Run(element="s"), Run(" ")]
        elif name not in ("speak", *_UNSPOKEN, *_ONE_WORD):
            self._note(f"<{name}> is not supported, so only its text is spoken")
        return style

    def _end(self, name: str) -> None:
        name = name.removeprefix(self._prefix)
        if self._reading is None:
            self._flush(name)
            self._runs += [Run(element="s"), Run(" ")] if name in ("s", "p") else []
        elif self._reading[1] == len(self._open) - 1:
            # An empty element still has a reading, which needs a place in the text.
            self._runs.append(replace(self._reading[0], text="".join(self._pieces) or " "))
            self._pieces, self._reading = [], None
        self._open.pop()

    def _characters(self, text: str) -> None:
        if not any(name in _UNSPOKEN for name, _ in self._open):
            self._pieces.append(text.replace("\n", " "))  # a blank line means nothing in XML

    def _flush(self, tag: str) -> None:
        """The text before a tag. Any tag ends a word, except inside `<w>`."""
        if text := "".join(self._pieces):
            last = self._runs[-1] if self._runs else Run()
            joins = self._word_ends and not last.element and (last.text[-1:] + text[0]).isalnum()
            self._runs.append(Run(" " * bool(joins and last.text) + text, self._open[-1][1]))
            self._pieces, self._word_ends = [], False
        self._word_ends |= tag in _ONE_WORD or all(name not in _ONE_WORD for name, _ in self._open)

    def _entity(self, name: str, *_: object) -> NoReturn:
        self._refuse(f"the entity {name!r} is not one of XML's own, and is not expanded")

    def _note(self, message: str) -> None:
        self._warnings[message] = None

    def _refuse(self, cause: str) -> NoReturn:
        line, column = self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 1
        raise HybridTTSError(f"SSML, line {line}, column {column}: {cause}")
