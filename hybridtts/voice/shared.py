"""One build shared by every job that asks for the same corpus and recipe."""

import hashlib
from dataclasses import replace
from pathlib import Path

from hybridtts import cache
from hybridtts.building.recipe import Recipe
from hybridtts.corpus.recordings import open_corpus
from hybridtts.errors import HybridTTSError
from hybridtts.fingerprint import fingerprint, source_digest
from hybridtts.models.training import TrainingLog
from hybridtts.selection.database import LARGEST_DEFAULT_INVENTORY_MB
from hybridtts.voice.file import read_voice
from hybridtts.voice.voice import Voice


def shared_voice(corpus: Path, recipe: Recipe, log: TrainingLog | None = None) -> Path:
    """The cached voice file, built if need be. Its inventory is whole, for the job to cut."""
    if (recipe.inventory.size_mb or 0) <= LARGEST_DEFAULT_INVENTORY_MB:
        recipe = replace(recipe, inventory=replace(recipe.inventory, size_mb=None))
    utterances = open_corpus(corpus, recipe.corpus, recipe.reads_text).utterances
    files = [item.audio for item in utterances]
    files += [Path(file) for file in (recipe.lexicon, recipe.corpus.questions) if file]
    if recipe.corpus.labels:
        files += sorted(file for file in Path(recipe.corpus.labels).rglob("*") if file.is_file())
    transcript = [(item.name, item.text) for item in utterances]
    parts = {"vocoder": fingerprint(recipe.vocoder), "acoustic": fingerprint(recipe.acoustic)}
    key = source_digest(Voice), vars(recipe) | parts, transcript, [_hash(file) for file in files]
    path = cache.entry_path("voices", *key).with_suffix(".voice")
    with cache.exclusive(path):
        try:
            read_voice(path)
        except HybridTTSError:
            Voice.build(corpus, recipe, log=log).save(path)
    return path


def _hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"  # the build says why
