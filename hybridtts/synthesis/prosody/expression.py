"""What a text asks of its delivery beyond its words: a question's rise, and SSML's prosody."""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.filters import gaussian_taps, smoothed
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.selection import MODEL, Choice
from hybridtts.text import Break, Script, Style

# Enough to undo a statement's fall, and to end above where the last accent began.
_RISE_SEMITONES = 8.0
_PITCH_FADE_S, _LEVEL_FADE_S = 0.015, 0.01
# A model has never seen a longer pause, so the middle of this one is drawn out.
_LONGEST_PREDICTED_PAUSE_S = 0.3
_PER_SEMITONE = math.log(2) / 12


@dataclass(frozen=True)
class Expression:
    """For each of K states.

    Attributes:
        pace: what the speaking rate is multiplied by.
        pitch: what is added to log F0, and `db` to the level.
        pause_s: the length of the whole pause that the state is in, if one is given; else NaN.
        rises: spans of states, from a question's last accent to its end.
    """

    pace: Tensor
    pitch: Tensor
    db: Tensor
    pause_s: Tensor
    rises: tuple[slice, ...]
    frame_shift_s: float

    @classmethod
    def of(cls, states: StateSequence, usual_hz: float, shift_s: float) -> "Expression | None":
        """`None` if nothing is asked for. `usual_hz` is the speaker's pitch."""
        script = states.script
        if script is None or (sentence := script.sentence) is None:
            return None
        size, plain = states.states_per_phone, Style()
        rises = tuple(slice(size * a, size * b) for a, b in _rises(script))
        if not (rises or sentence.pauses or any(word.style != plain for word in sentence.words)):
            return None
        rows, spoken, pauses = [], 0, dict(sentence.pauses)
        for word in script.words:
            spoken = max(spoken, word + 1)
            style = sentence.words[max(0, spoken - 1)].style
            if word < 0:  # a pause keeps the style only between two words that share it
                shared = 0 < spoken < len(sentence.words) and sentence.words[spoken].style == style
                style = style if shared else plain
            hz = max((style.base_hz or usual_hz) + style.hz, usual_hz / 2)
            pitch = style.semitones * _PER_SEMITONE + math.log(hz / usual_hz)
            pause = pauses.get(spoken, math.nan) if word < 0 else math.nan
            rows.append((style.rate, min(max(pitch, -math.log(2)), math.log(2)), style.db, pause))
        pace, pitch_shift, db, pause_s = torch.tensor(rows).repeat_interleave(size, 0).T
        return cls(pace, pitch_shift, db, pause_s, rises, shift_s)

    @property
    def timed(self) -> Tensor:
        """(K,) bool, the states of pauses whose length is given."""
        return ~self.pause_s.isnan()

    def altered(self, voiced: Tensor) -> Tensor:
        """(K,) bool, the states that cannot be heard as recorded, given those with any voicing."""
        repitched = self.pitch != 0
        for span in self.rises:
            repitched[span] = True
        return (self.pace != 1) | (repitched & voiced)

    def permitted(self, choice: Choice) -> Choice:
        """A recorded pause has a length of its own."""
        return replace(choice, units=choice.units.masked_fill(self.timed, MODEL))

    def durations(self, frames: Tensor, states_per_phone: int) -> tuple[Tensor, Tensor]:
        """(K,) frames as they are to be heard, and as the acoustic model is to predict them."""
        by_phone = (frames / self.pace).view(-1, states_per_phone)
        share = (by_phone / by_phone.sum(1, keepdim=True)).ravel()
        pause = self.pause_s.clamp(max=_LONGEST_PREDICTED_PAUSE_S) / self.frame_shift_s
        least = (pause - states_per_phone).clamp(min=0) * share + 1
        predicted = whole_frames(torch.where(self.timed, least, by_phone.ravel()))
        rest = (self.pause_s.nan_to_num() - _LONGEST_PREDICTED_PAUSE_S).clamp(min=0)
        middle = torch.arange(len(frames)) % states_per_phone == states_per_phone // 2
        return predicted + (rest / self.frame_shift_s).round().long() * middle, predicted

    def pitch_shift(self, durations: Tensor, voiced: Tensor) -> Tensor:
        """(T, 1), to add to log F0. A rise runs over the `voiced` frames of its span."""
        deviation = _PITCH_FADE_S / self.frame_shift_s
        taps = gaussian_taps(deviation, math.ceil(4 * deviation))
        shift = smoothed(self.pitch.repeat_interleave(durations)[:, None], taps)
        edges = [0, *durations.cumsum(0).tolist()]
        for span in self.rises:
            heard = voiced[edges[span.start] : edges[span.stop]]
            progress = heard.cumsum(0) / heard.sum().clamp(min=1)
            rise = (progress * (math.pi / 2)).sin().square() * _RISE_SEMITONES * _PER_SEMITONE
            shift[edges[span.start] : edges[span.stop], 0] += rise
            # Voicing may ring on into the pause, and must not drop there.
            ringing = voiced[edges[span.stop] :].int().cummin(0).values.sum()
            shift[edges[span.stop] : edges[span.stop] + int(ringing)] += rise[-1]
        return shift

    def at_level(self, waveform: np.ndarray, durations: Tensor) -> np.ndarray:
        if not self.db.any():
            return waveform
        gains = (10 ** (self.db / 20)).repeat_interleave(durations).numpy()
        reach = max(1, round(_LEVEL_FADE_S / self.frame_shift_s / 2))
        faded = np.convolve(np.pad(gains, reach, "edge"), np.ones(2 * reach + 1), "valid")
        frames = np.arange(len(waveform)) * len(gains) / len(waveform)
        return waveform * np.interp(frames, np.arange(len(gains)), faded / (2 * reach + 1))


def drawn_out(states: StateSequence, durations: Tensor) -> StateSequence:
    """A frame-level prediction, with its frames repeated to last these (K,) frames."""
    before = states.frame_durations
    if states.frames is None or before is None or before.equal(durations):
        return states
    state = torch.arange(len(durations)).repeat_interleave(durations)
    elapsed = torch.arange(len(state)) - (durations.cumsum(0) - durations)[state]
    source = (before.cumsum(0) - before)[state] + elapsed * before[state] // durations[state]
    frames = {name: own[source] for name, own in states.frames.items()}
    return replace(states, frames=frames, frame_durations=durations)


def _rises(script: Script) -> list[tuple[int, int]]:
    """The phones of each question that is spoken as a statement, from its last stressed vowel."""
    assert script.sentence is not None
    spans, words = [], script.sentence.words
    for index, word in enumerate(words):
        if word.rising and word.break_after != Break.QUESTION:
            # "Is it far from here?" rises over its last accent, which may be a word or two back.
            near = range(index, max(index - 3, -1), -1)
            accent = next((n for n in near if words[n].accented), index)
            syllables = words[accent].syllables
            stressed = max(range(len(syllables)), key=lambda n: (syllables[n].stress, n))
            onset = sum(len(own.phones) for own in syllables[:stressed])
            first = script.words.index(accent) + onset + (syllables[stressed].nucleus or 0)
            spans.append((first, script.words.index(index) + len(word.phones)))
    return spans
