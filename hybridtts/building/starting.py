"""Which voice a build starts from, and which recordings that voice knows already."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hybridtts.building.parent import Parent, unfit_as_parent
from hybridtts.building.recipe import AUTOMATIC, STARTER, Recipe
from hybridtts.corpus import Utterance
from hybridtts.corpus.signatures import same_recording, signatures_of
from hybridtts.errors import require
from hybridtts.models.dataset import split_names
from hybridtts.models.network.adaptation import same_language
from hybridtts.voicefile.file import STARTER_VOICE, read_voice

STARTER_SIGNATURES = STARTER_VOICE.with_suffix(".npy")


def parent_file(recipe: Recipe) -> Path | None:
    """The voice that the build may start from."""
    if recipe.start is None:
        return None
    return STARTER_VOICE if recipe.start in (AUTOMATIC, STARTER) else Path(recipe.start)


def choose_parent(recipe: Recipe) -> Parent | None:
    """The one that `recipe.start` names; or the starter voice, if that suits the recipe."""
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
    elif fault or not same_language(stored.language, recipe.language):
        return None
    return Parent.of(name, stored)


def heard_by_starter(signatures: Mapping[str, str]) -> list[str]:
    """The names of the recordings that the starter voice was built from."""
    return _among(signatures, _starter_signatures())


def unlearnt_validation(
    utterances: Sequence[Utterance], parent: Parent | None, channel: int | None
) -> frozenset[str] | None:
    """Another validation split, if `parent` has learnt some of the usual one as the starter voice.

    It may be smaller: of the starter's own recordings, its network left only its validation split.
    """
    # A voice carries the credit of every voice that it descends from.
    if parent is None or read_voice(STARTER_VOICE)[0].provenance.credit not in parent.credit:
        return None
    learnt = split_names(_starter_signatures(), ())["train"]
    usual = split_names([item.name for item in utterances], ())["validation"]
    if not _among(signatures_of((u for u in utterances if u.name in usual), channel), learnt):
        return None
    known = set(_among(signatures_of(utterances, channel), learnt))
    new = [item.name for item in utterances if item.name not in known]
    count = min(len(usual), len(new))
    return frozenset(new[n * len(new) // count] for n in range(count))


def _starter_signatures() -> list[str]:
    """In its corpus's order."""
    return [row.tobytes().hex() for row in np.load(STARTER_SIGNATURES)]


def _among(signatures: Mapping[str, str], known: Sequence[str]) -> list[str]:
    return [name for name, own in signatures.items() if any(same_recording(own, s) for s in known)]
