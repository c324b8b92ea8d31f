"""Fetching a CMU ARCTIC voice."""

import tarfile
import tempfile
from http.client import HTTPException
from os import PathLike
from pathlib import Path

from hybridtts.errors import HybridTTSError, require


def download_arctic(
    folder: str | PathLike[str], speaker: str = "slt", url: str | None = None
) -> Path:
    """Download and unpack a speaker, unless it is there already, and return its corpus folder.

    Args:
        url: A mirror's `cmu_us_<speaker>_arctic.tar.bz2`, in place of festvox.org.
    """
    require(speaker.isalpha() and len(speaker) == 3, f"{speaker!r} is not a CMU ARCTIC speaker")
    corpus = Path(folder, f"cmu_us_{speaker}_arctic")
    if corpus.is_dir():
        return corpus
    # Imported late: it loads torch.
    from torchaudio.datasets import CMUARCTIC

    try:
        corpus.parent.mkdir(parents=True, exist_ok=True)
        # Unpacked aside, so that an interrupted download never passes for a corpus.
        with tempfile.TemporaryDirectory(dir=folder, prefix=".download") as scratch:
            CMUARCTIC(scratch, url or speaker, folder_in_archive="unpacked", download=True)
            Path(scratch, "unpacked", corpus.name).rename(corpus)
    except (OSError, EOFError, RuntimeError, ValueError, HTTPException, tarfile.TarError) as error:
        # Another job may have finished the same download first.
        if not corpus.is_dir():
            raise HybridTTSError(f"{corpus}: cannot download {url or speaker}: {error}") from error
    return corpus
