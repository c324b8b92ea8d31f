"""Training the hidden semi-Markov models, in the steps of Cabral 2010, Fig. 7.2."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Protocol, TypeVar

import numpy as np
import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require, require_within
from hybridtts.models.dataset import AlignedUtterance, Dimensions
from hybridtts.models.gaussians import Estimator, JointEstimator
from hybridtts.models.hmm.embedded import ALIGNING_STREAMS, Accumulator
from hybridtts.models.observations import DURATION, WINDOWS
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.models.trees.growing import Untied, grow_trees
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.transfers import moved
from hybridtts.text.contexts.questions import asks_of_neighbours

Result = TypeVar("Result")
# Called with a stage's name and its measure after each pass: a log likelihood per frame, or a loss.
TrainingLog = Callable[[str, list[float]], None]

_MONOPHONE_PASSES = 2
# As in the flat start, narrow variances would pull the boundaries away from the phones' edges.
_MONOPHONE_VARIANCE_FLOOR = 1.0
_DURATION_VARIANCE_FLOOR = 0.5  # frames squared


def log_nothing(stage: str, history: list[float]) -> None:
    """The `TrainingLog` of a build that nobody watches."""


class Checkpoints(Protocol):
    """Keeps the result of each stage, so that an interrupted training resumes."""

    def __call__(self, stage: str, kind: type[Result], compute: Callable[[], Result]) -> Result: ...


@dataclass(frozen=True)
class Training:
    """The hidden semi-Markov models that align the corpus, and that `acoustic=trees` speaks with.

    Attributes:
        states: sub-phone states in each phone.
        rounds: how many rounds of untying, clustering and re-estimation.
        passes: how many passes of Baum-Welch after each clustering.
        mdl_factor: the price of a leaf for the spectrum and durations; larger gives smaller trees.
        prosody_mdl_factor: the price of a leaf for the other streams. They move so slowly that a
            frame is much less than one independent observation, and at 1 their trees overfit.
        min_contexts: the fewest training phones in a leaf.
        variance_floor: the least variance, as a share of the corpus's variance.
        network_width: the width of the networks that refine `acoustic=trees`. 0 leaves them out,
            as the papers do.
        shared_trees: streams that are tied by the same trees, such as `[spectrum+energy]`. Each
            group has the leaf price of its first, and streams that the voice lacks are passed over.
        neighbours_only: streams whose trees ask only about a phone and the two beside it.
        trees_by_phone: streams in which no two phones share a leaf, unless one is rarer than
            `min_contexts`.
    """

    states: int = 5
    rounds: int = 2
    passes: int = 2
    mdl_factor: float = 1.0
    prosody_mdl_factor: float = 3.0
    min_contexts: int = 10
    variance_floor: float = 0.01
    network_width: int = 256
    shared_trees: tuple[str, ...] = ()
    neighbours_only: tuple[str, ...] = ()
    trees_by_phone: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_within("model.states", self.states, 1, 10)
        require_within("model.network_width", self.network_width, 0, 2048)
        for name, value in asdict(self).items():
            valid = name == "network_width" or isinstance(value, tuple) or 0 < value < 1e6
            require(valid, f"model.{name} must be a positive number, not {value}")
        shared = [name for group in self.shared_trees for name in group.split("+")]
        require(
            len(set(shared)) == len(shared) and DURATION not in shared,
            f"model.shared_trees may name a stream once, and not duration: {self.shared_trees}",
        )

    def stream_groups(self, streams: Collection[str]) -> list[tuple[str, ...]]:
        """These streams, gathered by the trees that tie them."""
        named = [tuple(n for n in group.split("+") if n in streams) for group in self.shared_trees]
        alone = [(name,) for name in streams if not any(name in group for group in named)]
        return [*filter(None, named), *alone]


@dataclass(frozen=True)
class Stage:
    """The outcome of one stage.

    Attributes:
        ends: of every utterance's states, one utterance after another.
        history: each pass's log likelihood per frame.
    """

    ends: Tensor
    tied: dict[str, TiedStates]
    history: Tensor


def train_hsmm(
    utterances: Sequence[AlignedUtterance],
    dimensions: Dimensions,
    settings: Training,
    checkpoints: Checkpoints,
    log: TrainingLog,
    device: torch.device,
) -> Stage:
    """The tied states, and the alignment that they give the utterances."""
    stage = Stage(torch.cat([utterance.ends for utterance in utterances]), {}, Tensor())
    corpus = cache(partial(Accumulator, utterances, dimensions, device))

    def run(step: Callable[[Accumulator, Training], Stage]) -> Stage:
        try:
            corpus().count(stage.ends)
            return moved(step(corpus(), settings), CPU)
        except torch.OutOfMemoryError as error:
            cause = f"device={device} has too little free memory for the aligner's statistics"
            raise HybridTTSError(f"{cause}; free some, or set device=cpu") from error

    steps: dict[str, Callable[[Accumulator, Training], Stage]] = {"monophones": _monophone_stage}
    clustered = partial(_clustered_stage, dimensions.questions)
    steps |= {f"round_{number + 1}": clustered for number in range(settings.rounds)}
    for name, step in steps.items():
        stage = checkpoints(name, Stage, partial(run, step))
        log(name, stage.history.tolist())
    return stage


def _monophone_stage(corpus: Accumulator, settings: Training) -> Stage:
    phones = _phone_numbers(corpus)
    count, phones, leaves = int(phones.max()) + 1, phones.to(corpus.device)[:, None], {}
    for name, rows in corpus.statistics.items():
        states = torch.arange(rows.shape[1], device=corpus.device)
        leaves[name] = _Tying(phones * len(states) + states, count * len(states))
    settings = replace(settings, variance_floor=_MONOPHONE_VARIANCE_FLOOR)
    history = _baum_welch(corpus, leaves, settings, _MONOPHONE_PASSES, keep_labels=True)
    return Stage(corpus.ends, {}, history)


def _phone_numbers(corpus: Accumulator) -> Tensor:
    numbers: dict[str, int] = {}
    names = (phone for utterance in corpus.utterances for phone in utterance.phones)
    return torch.tensor([numbers.setdefault(name, len(numbers)) for name in names])


def _questions_of_identity(linguistic: Tensor, phones: Tensor) -> list[int]:
    """Those that have one answer for each phone, in any context."""
    first = torch.from_numpy(np.unique(phones, return_index=True)[1])
    return (linguistic == linguistic[first][phones]).all(0).nonzero()[:, 0].tolist()


def _clustered_stage(questions: Sequence[str], corpus: Accumulator, settings: Training) -> Stage:
    linguistic = torch.cat([utterance.linguistic for utterance in corpus.utterances])
    estimators, groups = _estimators(corpus, settings), settings.stream_groups(corpus.statistics)
    near = [number for number, name in enumerate(questions) if asks_of_neighbours(name)]
    of_identity = []
    if settings.trees_by_phone:
        of_identity = _questions_of_identity(linguistic, _phone_numbers(corpus))

    def untied(group: tuple[str, ...]) -> Untied:
        is_prosody = group[0] not in ("spectrum", DURATION)
        return Untied(
            [corpus.statistics[name] for name in group],
            JointEstimator([estimators[name] for name in group]),
            settings.prosody_mdl_factor if is_prosody else settings.mdl_factor,
            near if group[0] in settings.neighbours_only else range(len(questions)),
            of_identity if group[0] in settings.trees_by_phone else (),
        )

    grown = grow_trees(linguistic, list(map(untied, groups)), settings.min_contexts)
    trees = {name: own for group, own in zip(groups, grown, strict=True) for name in group}
    reached = thread_map(lambda x: _Tying(x.leaves(linguistic), x.leaf_count), [*trees.values()])
    leaves = moved(dict(zip(trees, reached, strict=True)), corpus.device)
    history = _baum_welch(corpus, leaves, settings, settings.passes, keep_labels=False)
    tied = {}
    for name, estimator in estimators.items():
        pooled = leaves[name].pool(corpus.statistics[name])
        tied[name] = TiedStates(trees[name], estimator.fit(pooled), pooled[:, 0].clone())
    return Stage(corpus.ends, tied, history)


@dataclass(frozen=True)
class _Tying:
    """The (phones, states) `leaves` of a stream, of which there are `count`."""

    leaves: Tensor
    count: int

    def pool(self, statistics: Tensor) -> Tensor:
        """The sum of the statistics in each leaf."""
        pooled = statistics.new_zeros(self.count, statistics.shape[-1])
        return pooled.index_add_(0, self.leaves.ravel(), statistics.flatten(0, 1))


def _baum_welch(
    corpus: Accumulator, ties: dict[str, _Tying], settings: Training, passes: int, keep_labels: bool
) -> Tensor:
    estimators = _estimators(corpus, settings)
    leaves, history = {name: own.leaves for name, own in ties.items()}, []
    for _ in range(passes):
        gaussians = {
            name: estimators[name].fit(ties[name].pool(corpus.statistics[name]))
            for name in (*ALIGNING_STREAMS, DURATION)
        }
        history.append(corpus.reestimate(leaves, gaussians, keep_labels))
    return torch.stack(history).float()


def _estimators(corpus: Accumulator, settings: Training) -> dict[str, Estimator]:
    estimators = {}
    for name, rows in corpus.statistics.items():
        groups = 1 if name == DURATION else WINDOWS
        estimators[name] = Estimator.of(rows.sum((0, 1)), groups, settings.variance_floor)
    estimators[DURATION].floor.fill_(_DURATION_VARIANCE_FLOOR)
    return estimators
