"""Another voice, as the starting point of a build."""

from dataclasses import dataclass, replace

from torch import Tensor

from hybridtts.building.recipe import Recipe
from hybridtts.models import Dimensions, SequenceModel
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.models.network.model import widths_of
from hybridtts.models.trained import name_of
from hybridtts.text import FeatureQuestions, questions_from_json
from hybridtts.voicefile.stored_voice import StoredVoice


@dataclass(frozen=True)
class Parent:
    """What a build takes over: the aligner, the questions and the acoustic model's tensors."""

    name: str
    credit: str
    monophones: Monophones
    questions: FeatureQuestions
    tensors: dict[str, Tensor]
    dimensions: Dimensions

    @classmethod
    def of(cls, name: str, voice: StoredVoice) -> "Parent":
        questions, stored = questions_from_json(voice.questions), voice.acoustic
        assert voice.monophones is not None and isinstance(questions, FeatureQuestions)
        dimensions = replace(stored.dimensions(questions, voice.layout), language=voice.language)
        credit = voice.provenance.credit
        return cls(name, credit, voice.monophones, questions, stored.tensors, dimensions)


def unfit_as_parent(voice: StoredVoice, recipe: Recipe) -> str | None:
    """Why this recipe cannot start from a voice, if it cannot."""
    stored, acoustic = voice.acoustic, recipe.acoustic
    if voice.monophones is None or not recipe.reads_text:
        return "both voices must be built from text, and not from labels' own phones"
    if stored.name == "trees":
        return "it has decision trees, and no network to go on training"
    takes_network = isinstance(acoustic, SequenceModel) and stored.name == name_of(SequenceModel())
    kind = stored.name if takes_network else name_of(acoustic)
    pairs = {
        "acoustic": (stored.name, kind),
        "model.states": (stored.states, recipe.model.states),
        "analysis.frame_shift_ms": (voice.layout.frame_shift_ms, recipe.analysis.frame_shift_ms),
        "analysis.basis": (voice.layout.basis, recipe.analysis.basis),
    }
    if stored.name == kind and isinstance(acoustic, SequenceModel):
        phone_width, frame_width = widths_of(stored.tensors)
        pairs["acoustic.phone_width"] = phone_width, acoustic.phone_width
        pairs["acoustic.frame_width"] = frame_width, acoustic.frame_width
    faults = (
        f"its {key} is {its}, not {wanted}" for key, (its, wanted) in pairs.items() if its != wanted
    )
    return next(faults, None)
