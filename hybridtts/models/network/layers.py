"""The network of `acoustic=sequence`: convolutions over phones, and then over frames."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, linear, pad

from hybridtts.generation.frames import gather_states, state_of_frame
from hybridtts.models.dataset import Dimensions, frame_positions
from hybridtts.models.observations import WINDOWS

Dropout = Callable[[Tensor], Tensor]

# The weights that read the text. The others make the sound.
PHONE_LAYERS = ("input_mean", "embed", "encoder", "duration", "state_vectors")

_PHONE_DILATIONS = (1, 2, 4)
_FRAME_DILATIONS = (1, 2, 4, 8)
# The decoder's step. Mean trajectories hold nothing faster, so frames between are interpolated.
_STEP_S = 0.01
_USUAL_POSITION = (0.0, 0.0, 1.0, 2.7)
_USUAL_LOG_FRAMES = 1.0
_USUAL_LOG_VARIANCES = (-1.0, -3.0, -2.0)


def no_dropout(rows: Tensor) -> Tensor:
    return rows


def _interpolated(rows: Tensor, stride: int) -> Tensor:
    """(B, N, D) as (B, N · stride, D). `interpolate` has no deterministic gradient on a GPU."""
    before = torch.cat([rows[:, :1], rows[:, :-1]], 1)
    after = torch.cat([rows[:, 1:], rows[:, -1:]], 1)
    offsets = ((n + 0.5) / stride - 0.5 for n in range(stride))
    between = [rows.lerp(before if offset < 0 else after, abs(offset)) for offset in offsets]
    return torch.stack(between, 2).flatten(1, 2)


def _side_by_side(heads: Sequence[Any], rows: Tensor) -> Tensor:
    """Linear layers as one product. A head of one column alone would round by the batch's size."""
    weights, biases = zip(*((head.weight, head.bias) for head in heads), strict=True)
    return linear(rows, torch.cat(weights), torch.cat(biases))


class Block(nn.Module):
    """A residual convolution of three dilated taps over (B, length, width) rows.

    It is a linear layer over the taps side by side: on a CPU, `nn.Conv1d` compiles a kernel for
    every new length, and takes nearly twice as long.
    """

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.norm, self.convolution = nn.LayerNorm(width), nn.Linear(3 * width, width)

    def forward(self, rows: Tensor, inside: Tensor, dropout: Dropout = no_dropout) -> Tensor:
        middle = self.norm(rows) * inside
        wide, span = pad(middle, (0, 0, self.dilation, self.dilation)), 2 * self.dilation
        taps = torch.cat([wide[:, :-span], middle, wide[:, span:]], 2)
        return rows + dropout(gelu(self.convolution(taps)))


class Frames(NamedTuple):
    """(B, T, D) static means, (B, T, 3·D) log variances and (B, T) voicing logits."""

    mean: Tensor
    log_variance: Tensor
    voicing: Tensor


class SequenceNetwork(nn.Module):
    """Phones to state durations, and states with durations to a Gaussian for each frame.

    The variances read the layers below without training them, so the means are plain least squares.

    Attributes:
        dimensions: what it reads and predicts.
    """

    input_mean: Tensor
    usual_position: Tensor
    usual_log_variances: Tensor

    def __init__(self, dimensions: Dimensions, phone_width: int, frame_width: int) -> None:
        super().__init__()
        questions, states, widths = len(dimensions.questions), dimensions.states, dimensions.widths
        self.dimensions = dimensions
        self.states, self.stride = states, max(1, round(_STEP_S / dimensions.frame_shift_s))
        self.register_buffer("input_mean", torch.zeros(questions))
        # As buffers they go to a device once, and not at every step.
        self.register_buffer("usual_position", torch.tensor(_USUAL_POSITION), False)
        self.register_buffer("usual_log_variances", torch.tensor(_USUAL_LOG_VARIANCES), False)
        self.embed = nn.Linear(questions, phone_width)
        self.encoder = nn.ModuleList(Block(phone_width, step) for step in _PHONE_DILATIONS)
        self.encoder_norm = nn.LayerNorm(phone_width)
        self.duration = nn.Linear(phone_width, states)
        self.duration_variance = nn.Linear(phone_width, states)
        self.state_vectors = nn.Linear(phone_width, states * frame_width)
        self.position = nn.Linear(len(_USUAL_POSITION), frame_width)
        self.decoder = nn.ModuleList(Block(frame_width, step) for step in _FRAME_DILATIONS)
        self.decoder_norm = nn.LayerNorm(frame_width)
        self.voicing = nn.Linear(frame_width, 1)
        self.means = nn.ModuleDict({k: nn.Linear(frame_width, n) for k, n in widths.items()})
        self.variances = nn.ModuleDict(
            {k: nn.Linear(frame_width, n * WINDOWS) for k, n in widths.items()}
        )

    def forward(self, batch: Mapping[str, Any]) -> Frames:
        """The standardised frames of an `AlignedCorpus`'s batch, at its recordings' durations."""
        durations = batch["durations"]
        phones = self.encode(batch["linguistic"].float(), durations[..., 0] > 0)
        return self.decode(phones, durations, batch["voiced"].shape[1])

    def encode(self, linguistic: Tensor, inside: Tensor, dropout: Dropout = no_dropout) -> Tensor:
        """(B, N, Q) features of the phones that are (B, N) `inside` → (B, N, phone_width)."""
        rows = self.embed(dropout(linguistic - self.input_mean))
        for block in self.encoder:
            rows = block(rows, inside[..., None], dropout)
        return self.encoder_norm(rows)

    def durations(self, phones: Tensor) -> tuple[Tensor, Tensor]:
        """Each state's log of its expected frames, and its log variance, both (B, N, S)."""
        log_frames = self.duration(phones) + _USUAL_LOG_FRAMES
        return log_frames, self.duration_variance(phones.detach()) + log_frames.detach()

    def frame_rows(self, phones: Tensor, durations: Tensor, frames: int) -> Tensor:
        """(B, T / stride, frame_width), what the last layers read."""
        vectors = self.state_vectors(phones).unflatten(2, (self.states, -1)).flatten(1, 2)
        positions, lengths = frame_positions(durations, frames), durations.sum((1, 2))[:, None]
        state, inside = state_of_frame(durations.flatten(1), frames)
        rows = gather_states(vectors, state) + self.position(positions - self.usual_position)
        rows = rows * inside[..., None]
        rows = pad(rows, (0, 0, 0, -frames % self.stride)).unflatten(1, (-1, self.stride)).mean(2)
        inside = (torch.arange(0, frames, self.stride, device=rows.device) < lengths)[..., None]
        for block in self.decoder:
            rows = block(rows, inside)
        return self.decoder_norm(rows)

    def decode(self, phones: Tensor, durations: Tensor, frames: int | None = None) -> Frames:
        """For encoded phones whose states last (B, N, S) frames. To give T saves a read-back."""
        lengths = durations.sum((1, 2))[:, None]
        frames = int(lengths.max()) if frames is None else frames
        return self.frames_of(self.frame_rows(phones, durations, frames), lengths, frames)

    def frames_of(self, rows: Tensor, lengths: Tensor, frames: int) -> Frames:
        """What the last layers make of `frame_rows`, for utterances of (B, 1) `lengths`."""
        outputs = _side_by_side([self.voicing, *self.means.values()], rows)
        # Held through the padding, which the last frame would otherwise be drawn towards.
        last = (lengths - 1) // self.stride
        steps = torch.arange(rows.shape[1], device=rows.device).minimum(last)
        outputs = _interpolated(gather_states(outputs, steps), self.stride)[:, :frames]
        spread = _side_by_side([*self.variances.values()], rows.detach())
        spread = spread.unflatten(2, (-1, WINDOWS)) + self.usual_log_variances
        spread = spread.transpose(2, 3).flatten(2).repeat_interleave(self.stride, 1)
        return Frames(outputs[..., 1:], spread[:, :frames], outputs[..., 0])

    @torch.no_grad()
    def start_from(
        self, weights: Mapping[str, Tensor], their_questions: list[str], questions: list[str]
    ) -> None:
        """Take another voice's weights: inputs by their names, and outputs as far as both go."""
        tensors, column = self.state_dict(), {name: n for n, name in enumerate(their_questions)}
        ours = [n for n, name in enumerate(questions) if name in column]
        theirs = [column[questions[n]] for n in ours]
        tensors["embed.weight"].zero_()
        for name in tensors.keys() & weights.keys():
            given = weights[name].to(tensors[name])
            if name in ("embed.weight", "input_mean"):
                tensors[name][..., ours] = given[..., theirs]
            else:
                tensors[name].zero_()[: len(given)] = given[: len(tensors[name])]
