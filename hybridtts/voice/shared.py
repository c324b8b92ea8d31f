"""One build shared by every job that asks for the same corpus and recipe."""

from dataclasses import replace
from pathlib import Path

from hybridtts.alignment.recogniser import WEIGHTS
from hybridtts.building.recipe import AUTOMATIC, Recipe
from hybridtts.building.starting import choose_parent, heard_by_starter, parent_file
from hybridtts.corpus.recordings import open_corpus
from hybridtts.corpus.signatures import signatures_of
from hybridtts.errors import HybridTTSError, warn
from hybridtts.models.hmm.training import TrainingLog
from hybridtts.runtime import cache
from hybridtts.runtime.files import file_hash
from hybridtts.runtime.fingerprint import fingerprint, source_digest
from hybridtts.runtime.storage import digest
from hybridtts.selection.inventory.units import DEFAULT_MB, InventorySettings
from hybridtts.text import languages
from hybridtts.voice.voice import Voice
from hybridtts.voicefile.file import read_voice


def shared_voice(corpus: Path, recipe: Recipe, log: TrainingLog | None = None) -> Path:
    """The file of this voice in the cache, built if need be. `hybridtts run` uses the same one.

    Processes that ask at once share one build. So that recipes can share it too, its inventory
    may be larger than the recipe asks: `Voice.load(path, inventory_mb=...)` cuts it to size.
    It is there to be measured, so by default it starts from no voice that has heard its test split.
    """
    path = voice_entry(corpus, recipe)
    with cache.exclusive(path):
        try:
            read_voice(path)
        except HybridTTSError:
            recipe = replace(recipe, inventory=_enough_for(recipe.inventory))
            Voice.build(corpus, _measurable(corpus, recipe), log=log).save(path)
    return path


def recipe_key(recipe: Recipe) -> str:
    """The same for recipes that can share a voice, on whatever device they run."""
    parts = {"vocoder": fingerprint(recipe.vocoder), "acoustic": fingerprint(recipe.acoustic)}
    shared = {"inventory": _enough_for(recipe.inventory), "device": None}
    return digest(vars(recipe) | parts | shared)


def voice_entry(corpus: Path, recipe: Recipe) -> Path:
    """Where the cache keeps a voice. The name is a hash of all that it is built from."""
    utterances = open_corpus(corpus, recipe.corpus, recipe.text_language).utterances
    files = [file for item in utterances for file in (item.audio, item.text_file) if file]
    files += [Path(file) for file in (recipe.lexicon, recipe.corpus.questions) if file]
    files += filter(None, [parent_file(recipe), WEIGHTS])
    # No import names a language's rules, so `source_digest` does not find them.
    rules = Path(languages.__file__).parent.glob("**/*.*")
    files += sorted(file for file in rules if "__pycache__" not in file.parts)
    if recipe.corpus.labels:
        files += sorted(file for file in Path(recipe.corpus.labels).rglob("*") if file.is_file())
    transcript = [(item.name, item.text) for item in utterances]
    key = source_digest(Voice), recipe_key(recipe), transcript, [file_hash(file) for file in files]
    return cache.entry_path("voices", *key).with_suffix(".voice")


def _measurable(corpus: Path, recipe: Recipe) -> Recipe:
    if recipe.start == AUTOMATIC and choose_parent(recipe):
        settings = recipe.corpus
        test = open_corpus(corpus, settings, recipe.text_language).split(settings.test_count)[1]
        if heard_by_starter(signatures_of(test, settings.channel)):
            warn(f"{corpus}: the starter voice has heard its test split, so start=null is taken")
            return replace(recipe, start=None)
    return recipe


def _enough_for(wanted: InventorySettings) -> InventorySettings:
    """The least of the default sizes that will do, so that a sweep over sizes shares its builds."""
    size = wanted.size_mb or 0
    enough = min(
        (default_mb for default_mb in DEFAULT_MB.values() if default_mb >= size), default=size
    )
    return replace(wanted, size_mb=max(enough, DEFAULT_MB[wanted.waveform]))
