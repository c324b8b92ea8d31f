"""Which legacy encoding some bytes are likely to be in. It is only ever suggested, never used."""

import re
from collections.abc import Callable
from functools import partial

_SAMPLE_BYTES = 20_000
# As in ¿Él? and AÇÃO.
_WESTERN_PAIRS = re.compile(
    rb"(?<![\x80-\xff])(?:[\xa1\xbf][\xc0-\xdf](?=[a-z])|\xc7[\xc3\xd5][OE])"
)


def _is_everyday(codec: str, first_bytes: bytes, character: str) -> bool:
    """Whether a character lies in the rows that an East Asian standard keeps for common ones."""
    code = character.encode(codec, "ignore")
    return len(code) == 2 and code[0] in first_bytes


def _rows(codec: str, *spans: tuple[int, int]) -> Callable[[str], bool]:
    return partial(_is_everyday, codec, b"".join(bytes(range(a, b + 1)) for a, b in spans))


# Korean's bytes are also everyday Chinese, but not the other way round, so it comes first.
_TWO_BYTE = {
    "cp949": _rows("euc_kr", (0xA1, 0xA3), (0xB0, 0xC8)),
    "gbk": _rows("gb2312", (0xA1, 0xA3), (0xB0, 0xD7)),
    "cp932": _rows("cp932", (0x81, 0x83), (0x88, 0x91)),
    "big5": _rows("big5", (0xA1, 0xC6)),
}
_COMMONEST_LETTERS = {
    "cp1251": "оеаинтсрвлкм",
    "koi8_r": "оеаинтсрвлкм",
    "cp1253": "αοιετνσηυρςάίέό",
    "cp1255": "יוהלארתבמש",
    "cp1256": "اليمونهرتب",
    "cp1250": "ąćęłńóśźżčěřšžůőűăşţ",
}


def likely_encoding(content: bytes) -> str | None:
    """The encoding under which most of what is not ASCII is a language's commonest letters."""
    tests = _TWO_BYTE | {page: common.__contains__ for page, common in _COMMONEST_LETTERS.items()}
    shares = {page: _share(content, page, test) for page, test in tests.items()}
    # A few letters of an alphabet may pair up by chance, so two-byte codes must do better.
    usable = [
        page for page, share in shares.items() if share >= (0.7 if page in _TWO_BYTE else 0.5)
    ]
    return max(usable, key=shares.__getitem__, default=None)


def looks_east_asian(content: bytes) -> bool:
    """Whether bytes seem Chinese, Japanese or Korean, even if valid Windows-1252 (`ÄãºÃ`)."""
    content = _WESTERN_PAIRS.sub(b"", content)
    apart_from_letters = re.search(rb"(?<![A-Za-z\x80-\xff])[\xa1-\xfe]{2}|[\xa1-\xfe]{4}", content)
    shares = [_share(content, page, test) for page, test in _TWO_BYTE.items()]
    return max(shares[:2]) == 1 or (max(shares) > 0.5 and apart_from_letters is not None)


def _share(content: bytes, page: str, is_common: Callable[[str], bool]) -> float:
    lines = b"\n".join(line for line in content.split(b"\n") if not line.isascii())
    text = lines[:_SAMPLE_BYTES].decode(page, "replace")
    foreign = [character for character in text if not character.isascii()]
    if "\ufffd" in text[: -1 if len(lines) > _SAMPLE_BYTES else None] or not foreign:
        return 0.0
    return sum(map(is_common, foreign)) / len(foreign)
