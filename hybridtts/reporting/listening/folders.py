"""Naming systems, and matching their files by stem."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from hybridtts.corpus import find_audio
from hybridtts.errors import require, warn


def name_systems(folders: Sequence[Path], names: Sequence[str] | None) -> dict[str, Path]:
    """Each folder by its given name, or by as much of its path as tells it from the others."""
    for index, folder in enumerate(folders):
        earlier = [other.resolve() for other in folders[:index]]
        require(folder.resolve() not in earlier, f"{folder}: is given twice")
    if names is None:
        # Not resolved: a link's own name is the one that the user chose.
        paths = [Path(os.path.normpath(folder.absolute())) for folder in folders]
        parts = [(path.parent if path.name == "audio" else path).parts for path in paths]
        for depth in range(1, max(map(len, parts)) + 1):
            names = ["/".join(each[-depth:]) for each in parts]
            if len(set(names)) == len(names):
                break
    names = [printable(name) for name in names or ()]
    require(
        len(set(names)) == len(names) == len(folders) and all(names),
        f"{len(folders)} folders need as many different names, not {names}",
    )
    return dict(zip(names, folders, strict=True))


def match_files(folders: Sequence[Path]) -> dict[str, list[Path]]:
    """For each stem that every folder has, in name order, its file in each folder."""
    found = [_files_by_stem(folder) for folder in folders]
    everywhere = set(found[0]).intersection(*found)
    examples = "; ".join(f"{f} has {min(files)}" for f, files in zip(folders, found, strict=True))
    require(bool(everywhere), f"no file name is in every folder: {examples}")
    for folder, files in zip(folders, found, strict=True):
        if unmatched := sorted(files.keys() - everywhere):
            warn(
                f"{folder}: left out {len(unmatched)} of {len(files)} files, which another folder "
                f"lacks: {some_of(unmatched)}"
            )
    return {stem: [files[stem] for files in found] for stem in sorted(everywhere)}


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


def printable(name: str) -> str:
    """A file's name with accents composed, and bytes that are not UTF-8 spelt out."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", text)


def _files_by_stem(folder: Path) -> dict[str, Path]:
    require(folder.is_dir(), f"{folder}: is not a folder")
    if (folder / "audio").is_dir():
        folder = folder / "audio"
    files: dict[str, Path] = {}
    for path in find_audio(folder):
        other = files.setdefault(printable(path.stem), path)
        require(other == path, f"{path}: has the same stem as {other}; keep one of them")
    require(bool(files), f"{folder}: holds no audio")
    return files
