"""From recordings to phones with state boundaries, by their text or by their label files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hybridtts.alignment.analysis import Recording
from hybridtts.audio.rates import is_narrow_band
from hybridtts.audio.reading import audio_info
from hybridtts.corpus import Label, Utterance, find_label, label_frames, read_labels
from hybridtts.corpus.recordings import CorpusSettings, Findings
from hybridtts.dsp.bases import DB_PER_NEPER
from hybridtts.errors import HybridTTSError, require
from hybridtts.models.dataset import AlignedUtterance, Dimensions
from hybridtts.models.hmm.correspondence import Correspondence, Segmentation
from hybridtts.models.hmm.embedded import ALIGNING_STREAMS, band_reach, log_densities
from hybridtts.models.hmm.flat_start import Monophones, increasing_ends
from hybridtts.models.hmm.hsmm import Trellis
from hybridtts.models.observations import frame_rows, observe_batch
from hybridtts.models.states import StateSequence
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.flat_corpus import padded_rows
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.transfers import moved
from hybridtts.text import PAUSE, Script, Sentence
from hybridtts.vocoders import Layout

_ALIGNMENT_CEPSTRA = 13
_REFINING_PASSES = 2
# Over the median misfit of slt, its own recordings reach 1.64.
_MISFIT_LIMIT = 1.85
# A silent end longer than the first is cut to the second.
_LONG_END_S, _USUAL_END_S = 0.45, 0.25


@dataclass(frozen=True)
class Transcribed:
    """A recording with its words and, as `script`, a possible pause between every two."""

    recording: Recording
    sentence: Sentence
    script: Script
    cepstra: Tensor


@dataclass(frozen=True)
class Aligned:
    """A recording with the phones spoken in it and the frame after each state's last.

    `first_frame` is where in the audio file its features start.
    """

    recording: Recording
    sentence: Sentence | None
    script: Script
    ends: Tensor
    labelled: bool = False
    first_frame: int = 0

    @property
    def segmentation(self) -> Segmentation:
        states = len(self.ends) // len(self.script.phones)
        return Segmentation(self.script.phones, self.ends[states - 1 :: states].tolist())

    def with_contexts(self, linguistic: Tensor) -> AlignedUtterance:
        """As training data, given its phones' (N, Q) linguistic features."""
        name, features = self.recording.utterance.name, self.recording.features
        return AlignedUtterance(
            name,
            features,
            self.script.phones,
            linguistic,
            self.ends,
            self.labelled,
            self.first_frame,
        )


def transcribe(
    recordings: Sequence[Recording],
    sentences: Mapping[Utterance, Sentence],
    layout: Layout,
    states: int,
    findings: Findings,
) -> list[Transcribed]:
    """Each recording with its sentence, if it has a frame for each state."""

    def read(recording: Recording) -> Transcribed:
        sentence = sentences[recording.utterance]
        script = Script.with_optional_pauses(sentence)
        phones = script.optional.count(False)
        require(
            phones * states <= len(recording.features),
            f"{recording.utterance.audio}: too short for the {phones} phones of its transcript",
        )
        cepstra = layout.mel_cepstra(recording.features, _ALIGNMENT_CEPSTRA)
        return Transcribed(recording, sentence, script, cepstra)

    results = thread_map(lambda x: findings.attempt(x.utterance.name, partial(read, x)), recordings)
    return [item for item in results if item is not None]


def align_by_text(
    transcribed: Sequence[Transcribed],
    monophones: Monophones,
    layout: Layout,
    findings: Findings,
    device: torch.device = CPU,
) -> list[Aligned]:
    """Forced alignment, which also decides where the speaker paused."""
    utterances = [(item.cepstra, item.script) for item in transcribed]
    rough = monophones.align(utterances, layout.frame_shift_s, device)
    typical = float(np.nanmedian([item.misfit for item in rough])) if rough else 0.0
    aligned = []
    for item, found in zip(transcribed, rough, strict=True):
        utterance = item.recording.utterance
        if found.misfit > _MISFIT_LIMIT * typical and is_narrow_band(
            rate := audio_info(utterance.audio).sample_rate, layout.sample_rate
        ):
            findings.skipped[utterance.name] = (
                f"{utterance.audio}: will not align; it was recorded at {rate} Hz, and so lacks "
                f"the band from {rate // 2} to {layout.sample_rate // 2} Hz that the others have"
            )
        else:
            script = _with_pauses(item.sentence, item.script, found.kept.tolist())
            aligned.append(Aligned(item.recording, item.sentence, script, found.ends))
    return aligned


def align_by_labels(
    recordings: Sequence[Recording],
    settings: CorpusSettings,
    layout: Layout,
    states: int,
    findings: Findings,
) -> list[Aligned]:
    """The label files' own phones and boundaries."""

    def read(recording: Recording) -> Aligned:
        frames, name = len(recording.features), recording.utterance.name
        level_db = DB_PER_NEPER * layout.log_rms(recording.features)[:, 0].numpy()
        labels, phone_ends = fitted_labels(name, level_db, settings, layout.frame_shift_s, states)
        ends = _even_states(phone_ends, states)
        state_ends = [end for label in labels for end in label.state_ends or ()]
        if len(state_ends) == len(ends):
            ends = torch.tensor(state_ends) / layout.frame_shift_s
        script = Script.from_labels([label.name for label in labels])
        return Aligned(recording, None, script, increasing_ends(ends, frames), labelled=True)

    results = (findings.attempt(item.utterance.name, partial(read, item)) for item in recordings)
    return [item for item in results if item is not None]


def fitted_labels(
    name: str, level_db: np.ndarray, settings: CorpusSettings, frame_shift_s: float, states: int
) -> tuple[list[Label], list[int]]:
    """An utterance's labels, and the frame at which each ends, given each frame's level."""
    folder = Path(settings.labels or "")
    path = find_label(folder, name)
    if path is None:
        raise HybridTTSError(f"{folder}: has no label file for {name}")
    labels = read_labels(path, settings.tier)
    return labels, label_frames(
        labels, len(level_db), frame_shift_s, states, path, level_db=level_db
    )


def adopt_boundaries(aligned: Sequence[Aligned], labelled: Sequence[Aligned]) -> list[Aligned]:
    """The front end's phones with the labels' boundaries and pauses, whatever their phone set."""
    theirs = {item.recording.utterance.name: item.segmentation for item in labelled}
    names = [item.recording.utterance.name for item in aligned]
    correspondence = Correspondence.learn(
        (item.segmentation, theirs[name])
        for item, name in zip(aligned, names, strict=True)
        if name in theirs
    )
    return [
        _adopt(item, theirs[name].merged(), correspondence) if name in theirs else item
        for item, name in zip(aligned, names, strict=True)
    ]


def with_short_ends(item: Aligned, frame_shift_s: float) -> Aligned:
    """Without long silence at either end, which a voice would put between its sentences."""
    phones, frames = item.script.phones, len(item.recording.features)
    said = [n for n, phone in enumerate(phones) if phone != PAUSE]
    if not said:
        return item
    states = len(item.ends) // len(phones)
    before, through = said[0] * states, (said[-1] + 1) * states
    start, end = int(item.ends[before - 1]) if before else 0, int(item.ends[through - 1])
    longest, usual = _LONG_END_S / frame_shift_s, round(_USUAL_END_S / frame_shift_s)
    first, last, ends = 0, frames, item.ends.double()
    if start > longest:
        first = max(0, start - max(usual, before))
        ends[:before] = torch.linspace(first, start, before + 1)[1:]
    if frames - end > longest:
        last = min(frames, end + max(usual, len(ends) - through))
        ends[through:] = torch.linspace(end, last, len(ends) - through + 1)[1:]
    recording = replace(item.recording, features=item.recording.features.frames(slice(first, last)))
    ends = increasing_ends(ends - first, last - first)
    return replace(item, recording=recording, ends=ends, first_frame=first)


def refine(
    utterances: Sequence[AlignedUtterance],
    predicted: Sequence[StateSequence],
    dimensions: Dimensions,
    device: torch.device = CPU,
) -> list[Tensor]:
    """The state ends that the trained models give each of a batch, starting from rough ones."""
    scales, reach = moved(dimensions.scales, device), band_reach(dimensions.frame_shift_s)

    def rows_of(item: AlignedUtterance, states: StateSequence) -> dict[str, Tensor]:
        lasting = {"mean": states.duration.mean[:, 0], "variance": states.duration.variance[:, 0]}
        coefficients = {name: states.streams[name].coefficients() for name in ALIGNING_STREAMS}
        return frame_rows(item.features, scales) | coefficients | lasting | {"ends": item.ends}

    batch = padded_rows(list(map(rows_of, utterances, predicted)), device)
    density, ends = log_densities(observe_batch(batch, scales), batch), batch["ends"]
    for _ in range(_REFINING_PASSES):
        trellis = Trellis.about(ends, reach, reach, density, batch["mean"], batch["variance"])
        ends = trellis.best_ends()
    return [row[: len(item.ends)] for row, item in zip(ends.cpu(), utterances, strict=True)]


def _adopt(item: Aligned, theirs: Segmentation, correspondence: Correspondence) -> Aligned:
    assert item.sentence is not None
    full = Script.with_optional_pauses(item.sentence)
    matches = correspondence.match(full.phones, theirs.phones, full.optional)
    kept = [not optional or index in matches for index, optional in enumerate(full.optional)]
    ends = np.array(
        [theirs.ends[matches[n]] if n in matches else math.nan for n in range(len(kept))]
    )
    ends = np.concatenate([[0], ends[kept][:-1], theirs.ends[-1:]])
    known = np.flatnonzero(~np.isnan(ends))
    ends = np.interp(np.arange(1, len(ends)), known, ends[known])
    states, frames = len(item.ends) // len(item.script.phones), len(item.recording.features)
    if len(ends) * states > frames:
        return item
    state_ends = increasing_ends(_even_states(ends.tolist(), states), frames)
    script = _with_pauses(item.sentence, full, kept)
    return replace(item, script=script, ends=state_ends, labelled=True)


def _with_pauses(sentence: Sentence, full: Script, kept: Sequence[bool]) -> Script:
    pauses = [full.words[n - 1] for n, keep in enumerate(kept) if keep and full.optional[n]]
    return Script.from_sentence(sentence, pauses)


def _even_states(phone_ends: Sequence[float], states: int) -> Tensor:
    edges = torch.tensor([0, *phone_ends], dtype=torch.float64)
    shares = torch.arange(1, states + 1, dtype=torch.float64) / states
    return torch.lerp(edges[:-1, None], edges[1:, None], shares).ravel()
