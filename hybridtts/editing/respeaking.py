"""A plan that says a new text, and keeps all that it can of a recording of the old."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import groupby

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.alignment import Reference
from hybridtts.dsp.bases import DB_PER_NEPER
from hybridtts.selection import Statistical
from hybridtts.text import PAUSE, Script, Sentence, Word
from hybridtts.text.normalisation.casing import fold_case
from hybridtts.voice import Plan, Synthesis, Voice

NEW = -1
# Of a phone beside a change, for the passage into it. The join is then in its steady middle.
_FREED_SHARE = 0.4
_FREED_PAUSE_S = 0.04
_PACES = (0.6, 1.6)


@dataclass(frozen=True)
class Respeaking:
    """A `plan`, and for each of its (K,) states the `reference`'s that it keeps, or `NEW`."""

    plan: Plan
    reference: Reference
    kept: Tensor

    @classmethod
    def of(
        cls, voice: Voice, reference: Reference, text: str, settings: Synthesis
    ) -> "Respeaking | None":
        """`None` if the words are spoken the same."""
        sentences = (states.script and states.script.sentence for states in voice.predict(text))
        words = [word for sentence in sentences if sentence for word in sentence.words]
        script, old_phones = _new_script(reference.aligned.script, words, voice.language or "")
        if old_phones == list(range(len(reference.states.phones))):
            return None
        size = voice.dimensions.states
        reference = _with_short_pause_edges(reference, size)
        kept = _kept_states(torch.tensor(old_phones), size)
        # A unit from another recording would meet the kept speech with nothing between to bend.
        settings = replace(settings, selection=Statistical())
        (plan,) = voice.plan(voice.predict([script], settings), settings)
        plan, is_kept = plan.edited(rate=_pace(reference)), kept != NEW
        if not (is_kept & plan.states.speech).any():
            plan = plan.edited(plan.states.speech, gain_db=_level_db(reference, voice))
        return cls(plan.pinned(is_kept, reference, kept[is_kept]), reference, kept)


def _new_script(old: Script, words: Sequence[Word], language: str) -> tuple[Script, list[int]]:
    """With the recording's own sounds and pauses where it can, and each phone's old number."""
    assert old.sentence is not None
    old_words, numbers = old.sentence.words, range(len(old.phones))
    phones_of = {word: list(own) for word, own in groupby(numbers, old.words.__getitem__)}
    # Each pause by the number of words before it.
    pauses = {old.words[n - 1] + 1 if n else 0: n for n in numbers if old.phones[n] == PAUSE}
    was, now = ([fold_case(word.text, language) for word in own] for own in (old_words, words))
    origins: list[int | None] = [None] * len(words)
    new_pauses: dict[int, int] = {}
    for kind, start, end, first, last in SequenceMatcher(None, was, now, False).get_opcodes():
        if kind == "equal":
            origins[first:last] = range(start, end)
            new_pauses |= {n - start + first: pauses[n] for n in pauses if start < n < end}
            continue
        new_pauses |= {n + 1: NEW for n in range(first, last - 1) if words[n].break_after}
        if start == end and start in pauses:  # inserted on one side of a pause
            is_after = first > 0 and bool(words[first - 1].break_after)
            new_pauses |= {last: NEW} if words[last - 1].break_after else {}
            new_pauses[first if is_after or start == 0 else last] = pauses[start]
        else:
            new_pauses |= {at: pauses[n] for at, n in ((last, end), (first, start)) if n in pauses}
    ends = {0: pauses[0], len(words): pauses[len(old_words)]}
    new_pauses = {at: NEW if n in ends.values() else n for at, n in new_pauses.items()} | ends
    spoken, old_phones = list[Word](), [ends[0]]
    for number, (word, origin) in enumerate(zip(words, origins, strict=True), 1):
        if origin is not None:
            word = replace(old_words[origin], break_after=word.break_after, rising=word.rising)
        at = spoken[-1].span[1] + 1 if spoken else 0
        spoken.append(replace(word, span=(at, at + len(word.text))))
        old_phones += [NEW] * len(word.phones) if origin is None else phones_of[origin]
        old_phones += [new_pauses[number]] if number in new_pauses else []
    sentence = Sentence(" ".join(word.text for word in spoken), tuple(spoken))
    return Script.from_sentence(sentence, [at - 1 for at in new_pauses]), old_phones


def _kept_states(old_phones: Tensor, size: int) -> Tensor:
    """A phone gives up the states on any side where its neighbour has changed."""
    is_seam = (old_phones.diff() != 1) | (old_phones[1:] == NEW) | (old_phones[:-1] == NEW)
    state, freed = torch.arange(size), max(1, round(_FREED_SHARE * size))
    is_new = (old_phones == NEW)[:, None] | (pad(is_seam, (1, 0))[:, None] & (state < freed))
    is_new |= pad(is_seam, (0, 1))[:, None] & (state >= size - freed)
    is_new[0, 0] = is_new[-1, -1] = False
    return (old_phones[:, None] * size + state).masked_fill(is_new, NEW).ravel()


def _with_short_pause_edges(reference: Reference, size: int) -> Reference:
    """Each pause with its time in the middle state, so that little of it is ever given up."""
    durations = reference.durations.view(-1, size).clone()
    edge = _FREED_PAUSE_S / reference.layout.frame_shift_s / max(1, round(_FREED_SHARE * size))
    for row in (durations[n] for n, own in enumerate(reference.states.phones) if own == PAUSE):
        total = int(row.sum())
        row.fill_(max(1, min(round(edge), total // size)))
        row[size // 2] += total - row.sum()
    return replace(reference, aligned=replace(reference.aligned, ends=durations.ravel().cumsum(0)))


def _pace(reference: Reference) -> float:
    """How many times as fast as the model the recording speaks."""
    speech = reference.states.speech
    pace = reference.states.duration.mean[speech].sum() / reference.durations[speech].sum()
    return float(pace.clamp(*_PACES))


def _level_db(reference: Reference, voice: Voice) -> float:
    """How much louder than the model the recording is."""
    states = reference.states
    modelled = voice.dimensions.scales["energy"].restore(states.static_mean("energy"))
    excess = reference.features["energy"] - modelled.repeat_interleave(reference.durations, 0)
    return DB_PER_NEPER * float(excess[reference.speech].mean())
