"""The 200 Harvard sentences (IEEE 1969) that the manual's scores are taken on."""

import hashlib
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from experiments.texts import read_sentences
from hybridtts import HybridTTSError

FILE = "harvard_score.txt"
# All 720, one to a line, as the R package stringr keeps them.
SOURCE = "https://raw.githubusercontent.com/tidyverse/stringr/v1.5.0/data-raw/harvard-sentences.txt"
_TIMEOUT_S = 60
_SHA256 = "f4bcd7ef4878d2c3eb618d7ce5738a513759a61a4cbbea206afead6154646586"
# Ours come in neighbouring pairs. These are the first lines of each, from 0.
# fmt: off
_PAIRS = (
    0, 7, 14, 21, 29, 37, 44, 51, 58, 65, 72, 79, 86, 101, 109, 116, 123, 130, 137, 144, 151, 158,
    165, 172, 180, 187, 194, 201, 208, 215, 222, 230, 237, 244, 251, 258, 265, 272, 279, 286, 293,
    300, 307, 314, 321, 328, 335, 342, 349, 356, 363, 370, 377, 384, 391, 398, 405, 412, 419, 426,
    433, 441, 448, 455, 462, 469, 477, 484, 491, 498, 506, 513, 520, 527, 534, 541, 548, 555, 562,
    569, 576, 583, 598, 605, 612, 619, 626, 633, 640, 647, 654, 661, 668, 675, 682, 689, 697, 704,
)
# fmt: on
_APART = (93, 95, 590, 592)
# Where the wording that we scored differs from that copy's.
_WORDING = {101: ("Dogs", "dogs"), 144: ("Those", "These"), 455: ("out", "on")}


def harvard_sentences(data: Path | None) -> list[str]:
    """From the data's folder. Other sentences are refused, since they would give other scores."""
    path = Path(data or "HYBRIDTTS_DATA", FILE)
    if not path.is_file():
        raise HybridTTSError(
            f"{path}: no such file; `python scripts/headline.py --download` fetches it"
        )
    return _checked(read_sentences(path), path)


def download_harvard(data: Path, url: str = SOURCE) -> None:
    try:
        with urlopen(url, timeout=_TIMEOUT_S) as response:
            lines = dict(enumerate(map(str.strip, response.read().decode().splitlines())))
    except (OSError, ValueError, HTTPException) as error:
        raise HybridTTSError(f"{data / FILE}: cannot download {url}: {error}") from error
    numbers = sorted([*_PAIRS, *(n + 1 for n in _PAIRS), *_APART])
    chosen = [lines.get(n, "").replace(*_WORDING.get(n, ("", ""))) for n in numbers]
    text = "\n".join(_checked(chosen, url)) + "\n"
    data.mkdir(parents=True, exist_ok=True)
    (data / FILE).write_text(text, encoding="utf-8")


def _checked(sentences: list[str], source: object) -> list[str]:
    if hashlib.sha256("\n".join(sentences).encode()).hexdigest() != _SHA256:
        raise HybridTTSError(
            f"{source}: does not hold the Harvard sentences that the manual scores"
        )
    return sentences
