"""Which voice a build starts from."""

from pathlib import Path

from hybridtts.building.parent import Parent, unfit_as_parent
from hybridtts.building.recipe import AUTOMATIC, STARTER, Inputs, Recipe
from hybridtts.corpus import audio_info
from hybridtts.corpus.recordings import Findings, check_lengths
from hybridtts.errors import require
from hybridtts.models.network.adaptation import same_language
from hybridtts.voicefile.file import STARTER_VOICE, read_voice
from hybridtts.voicefile.stored_voice import StoredVoice

_SMALL_CORPUS_MINUTES = 20


def parent_file(recipe: Recipe) -> Path | None:
    """The voice that the build may start from."""
    if recipe.start is None:
        return None
    return STARTER_VOICE if recipe.start in (AUTOMATIC, STARTER) else Path(recipe.start)


def choose_parent(inputs: Inputs, recipe: Recipe) -> Parent | None:
    """The one that `recipe.start` names; or the starter voice, for a small corpus that it suits."""
    path = parent_file(recipe)
    if path is None:
        return None
    stored, _ = read_voice(path)
    name, fault = (
        "the starter voice" if path == STARTER_VOICE else path.name,
        unfit_as_parent(stored, recipe),
    )
    if recipe.start != AUTOMATIC:
        require(fault is None, f"{path}: a build cannot start from it: {fault}")
    elif fault or not _suits(stored, inputs, recipe):
        return None
    return Parent.of(name, stored)


def _suits(starter: StoredVoice, inputs: Inputs, recipe: Recipe) -> bool:
    usable = check_lengths(inputs.training, Findings())
    minutes = sum(audio_info(item.audio).seconds for item in usable) / 60
    return same_language(starter.language, recipe.language) and minutes < _SMALL_CORPUS_MINUTES
