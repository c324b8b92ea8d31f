"""Fetching a CMU ARCTIC voice."""

import re
import shutil
import tarfile
import tempfile
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from hybridtts.audio.reading import audio_info
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.parallel import progress

_ARCHIVES = "http://www.festvox.org/cmu_arctic/packed"
_TIMEOUT_S = 60
# The starter voice has learnt slt, so it could hold out almost nothing of five minutes of her.
_SAMPLE = "http://www.festvox.org/cmu_arctic/cmu_arctic/cmu_us_bdl_arctic"
_SAMPLE_UTTERANCES = 110
SAMPLE_CREDIT = (
    "From the CMU ARCTIC bdl recordings (Kominek and Black), copyright 2003 Carnegie Mellon "
    "University. A derived work, not the original voice."
)
_PROMPT = re.compile(r'^\( *(arctic_[ab]\d{4}) ".*" *\)', re.MULTILINE)
# Of each speaker's archive, as torchaudio lists them.
_SHA256 = {
    "aew": "645cb33c0f0b2ce41384fdd8d3db2c3f5fc15c1e688baeb74d2e08cab18ab406",
    "ahw": "024664adeb892809d646a3efd043625b46b5bfa3e6189b3500b2d0d59dfab06c",
    "aup": "2c55bc3050caa996758869126ad10cf42e1441212111db034b3a45189c18b6fc",
    "awb": "d74a950c9739a65f7bfc4dfa6187f2730fa03de5b8eb3f2da97a51b74df64d3c",
    "axb": "dd65c3d2907d1ee52f86e44f578319159e60f4bf722a9142be01161d84e330ff",
    "bdl": "26b91aaf48b2799b2956792b4632c2f926cd0542f402b5452d5adecb60942904",
    "clb": "3f16dc3f3b97955ea22623efb33b444341013fc660677b2e170efdcc959fa7c6",
    "eey": "8a0ee4e5acbd4b2f61a4fb947c1730ab3adcc9dc50b195981d99391d29928e8a",
    "fem": "3fcff629412b57233589cdb058f730594a62c4f3a75c20de14afe06621ef45e2",
    "gka": "dc82e7967cbd5eddbed33074b0699128dbd4482b41711916d58103707e38c67f",
    "jmk": "3a37c0e1dfc91e734fdbc88b562d9e2ebca621772402cdc693bbc9b09b211d73",
    "ksp": "8029cafce8296f9bed3022c44ef1e7953332b6bf6943c14b929f468122532717",
    "ljm": "b23993765cbf2b9e7bbc3c85b6c56eaf292ac81ee4bb887b638a24d104f921a0",
    "lnh": "4faf34d71aa7112813252fb20c5433e2fdd9a9de55a00701ffcbf05f24a5991a",
    "rms": "c6dc11235629c58441c071a7ba8a2d067903dfefbaabc4056d87da35b72ecda4",
    "rxr": "1fa4271c393e5998d200e56c102ff46fcfea169aaa2148ad9e9469616fbfdd9b",
    "slp": "54345ed55e45c23d419e9a823eef427f1cc93c83a710735ec667d068c916abf1",
    "slt": "7c173297916acf3cc7fcab2713be4c60b27312316765a90934651d367226b4ea",
}


def download_arctic(
    folder: str | PathLike[str],
    speaker: str = "slt",
    url: str | None = None,
    *,
    sha256: str | None = None,
) -> Path:
    """Download and unpack a speaker, unless it is there already, and return its corpus folder.

    Args:
        url: A mirror's `cmu_us_<speaker>_arctic.tar.bz2`, in place of festvox.org.
        sha256: What the archive must have. By default a download must match the published
            archive, and a `file:` URL is taken as it is.
    """
    require(speaker.isalpha() and len(speaker) == 3, f"{speaker!r} is not a CMU ARCTIC speaker")
    corpus = Path(folder, f"cmu_us_{speaker}_arctic")
    if corpus.is_dir():
        return corpus
    url = url or f"{_ARCHIVES}/{corpus.name}.tar.bz2"
    if sha256 is None and not url.startswith("file:"):
        require(speaker in _SHA256, f"no checksum is known for speaker {speaker!r}; give sha256")
        sha256 = _SHA256[speaker]
    return _filled(corpus, url, lambda into: _unpack(_fetch(url, sha256, into / "archive"), into))


def download_arctic_sample(folder: str | PathLike[str], url: str | None = None) -> Path:
    """Download the first five minutes of bdl, unless they are there, and return their folder.

    They come file by file, and no checksums of single files are known.

    Args:
        url: A mirror's unpacked `cmu_us_bdl_arctic`, in place of festvox.org.
    """
    corpus, source = Path(folder, "cmu_us_bdl_arctic_sample"), (url or _SAMPLE).rstrip("/")

    def fill(scratch: Path) -> None:
        def fetch(name: str) -> Path:
            path = scratch / corpus.name / name
            path.parent.mkdir(parents=True, exist_ok=True)
            _download(f"{source}/{name}", path)
            return path

        listing = fetch("etc/txt.done.data")
        prompts = list(_PROMPT.finditer(listing.read_text("latin-1")))[:_SAMPLE_UTTERANCES]
        require(bool(prompts), "its etc/txt.done.data lists no sentence of CMU ARCTIC")
        listing.write_text("".join(f"{prompt[0]}\n" for prompt in prompts), "latin-1")
        fetch("COPYING")
        for prompt in progress(prompts, "Downloading"):
            audio_info(fetch(f"wav/{prompt[1]}.wav"))  # refuses a page that came in its place

    return corpus if corpus.is_dir() else _filled(corpus, source, fill)


def _filled(corpus: Path, url: str, fill: Callable[[Path], None]) -> Path:
    """`fill` makes a folder of the corpus's name inside the one that it is given."""
    try:
        corpus.parent.mkdir(parents=True, exist_ok=True)
        # Unpacked aside, so that an interrupted download never passes for a corpus.
        with tempfile.TemporaryDirectory(dir=corpus.parent, prefix=".download") as scratch:
            fill(Path(scratch))
            Path(scratch, corpus.name).rename(corpus)
    except (OSError, EOFError, ValueError, tarfile.TarError) as error:
        # Another job may have finished the same download first.
        if not corpus.is_dir():
            raise HybridTTSError(f"{corpus}: cannot download {url}: {error}") from error
    return corpus


def _download(url: str, path: Path) -> None:
    import pooch  # slow to load
    from requests.exceptions import ChunkedEncodingError

    try:
        pooch.HTTPDownloader(timeout=_TIMEOUT_S)(url, path, None)
    except ChunkedEncodingError as error:
        raise HybridTTSError("the connection closed early, so it was cut short") from error


def _fetch(url: str, sha256: str | None, path: Path) -> Path:
    import pooch

    if url.startswith("file:"):
        path = Path(url2pathname(urlsplit(url).path))
    else:
        _download(url, path)
    found = pooch.file_hash(path)
    require(found == (sha256 or found).lower(), f"its SHA-256 is {found}, not {sha256}")
    return path


# Before Python 3.12 pooch.Untar lets an archive write anywhere, and 3.11.2 has no tarfile filter.
def _unpack(path: Path, folder: Path) -> None:
    with tarfile.open(path) as archive:
        for member in archive:
            target = Path(folder, member.name).resolve()
            inside = target.is_relative_to(folder.resolve())
            require(inside, f"{member.name} is outside the destination")
            if member.isfile() and (content := archive.extractfile(member)):
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    shutil.copyfileobj(content, file)
