"""Train the starter voice: one network learns English from several readers, and speaks as slt.

The readers share every hidden layer, and each has output layers of its own. Their corpora come
from make_starter_corpora.py.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from hybridtts.building.aligning import Alignment, align, analyse_recordings
from hybridtts.building.build import assemble
from hybridtts.building.inputs import read_inputs
from hybridtts.building.starting import choose_parent
from hybridtts.corpus import Utterance
from hybridtts.corpus.signatures import signatures_of
from hybridtts.errors import require
from hybridtts.models import AlignedCorpus, SequenceModel
from hybridtts.models.hmm.training import log_nothing
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.models.network.loss import error_and_misfit
from hybridtts.models.network.model import stored_tensors
from hybridtts.models.network.trainer import seeded_dropout
from hybridtts.models.trained import StoredModel
from hybridtts.runtime.parallel import progress_bars, thread_pool
from hybridtts.selection import InventorySettings
from hybridtts.text import FeatureQuestions
from hybridtts.vocoders import Analysis
from hybridtts.voice import CorpusSettings, Recipe, Training, Voice
from hybridtts.voicefile.file import STARTER_VOICE

LARGEST_MB = 5.0
CREDIT = (
    "A model of the CMU ARCTIC slt recordings (Kominek and Black), copyright 2003 Carnegie "
    "Mellon University, and of four public-domain Piper voices by Bryce Beattie reading Wikipedia "
    "Homograph Data (Gorman, Mazovetskiy and Nikolaev). A derived work, not the original voice; "
    "see NOTICES.md."
)
SPEAKER = Recipe(inventory=InventorySettings(0), credit=CREDIT, start="starter")
READER = replace(
    SPEAKER,
    corpus=CorpusSettings(test_count=0),
    analysis=Analysis(sample_rate=16_000),
    model=Training(rounds=1, passes=1),
)
_SHARED = ("embed", "encoder", "encoder_norm", "state_vectors", "decoder", "decoder_norm")
_LEARNING_RATE, _WEIGHT_DECAY, _DROPOUT = 6e-3, 0.15, 0.08
_REPORT_EVERY = 500


def align_all(readers: list[Path], speaker: Path) -> list[Alignment]:
    """The last is the speaker's. The present starter voice's aligner gives them all like states."""
    alignments, parent = list[Alignment](), choose_parent(SPEAKER)
    for path in [*readers, speaker]:
        recipe = SPEAKER if path == speaker else READER
        inputs = read_inputs(path, recipe)
        layout, recordings = analyse_recordings(inputs, recipe)
        alignments.append(align(inputs, recordings, layout, recipe, log_nothing, parent))
        questions = alignments[-1].questions
        assert parent is not None and isinstance(questions, FeatureQuestions)
        parent = replace(parent, questions=questions)
        print(f"{path}: {len(alignments[-1].corpus)} utterances", flush=True)
    return alignments


def with_questions_of(last: Alignment, alignment: Alignment) -> AlignedCorpus:
    corpus = alignment.corpus
    utterances = [
        replace(item, linguistic=torch.from_numpy(last.questions.answer(script)))
        for item, script in zip(corpus.utterances, alignment.scripts, strict=True)
    ]
    return AlignedCorpus(utterances, replace(corpus.dimensions, questions=last.questions.names))


def sharing_layers(corpora: list[AlignedCorpus]) -> list[SequenceNetwork]:
    widths = SequenceModel.phone_width, SequenceModel.frame_width
    networks = [SequenceNetwork(corpus.dimensions, *widths) for corpus in corpora]
    answers = torch.cat([item.linguistic for corpus in corpora for item in corpus.utterances])
    for network in networks:
        network.input_mean += answers.sum(0) / len(answers)
        for name in _SHARED:
            setattr(network, name, getattr(networks[0], name))
    return networks


def shards(corpus: AlignedCorpus, seconds: float = 6.0) -> Iterator[list[int]]:
    """Without end: utterances of about one length, about `seconds` of them at a time."""
    lengths = torch.tensor([float(len(item.features)) for item in corpus.utterances])
    size = max(1, round(seconds / corpus.dimensions.frame_shift_s / float(lengths.mean())))
    while True:
        groups = (lengths * (1 + 0.1 * torch.rand(len(lengths)))).argsort().split(size)
        yield from (groups[n].tolist() for n in torch.randperm(len(groups)))


def train(corpora: list[AlignedCorpus], steps: int) -> dict[str, Tensor]:
    """The last corpus's network, averaged over the last steps. A step has a shard of each."""
    networks, training = sharing_layers(corpora), [corpus.split("train") for corpus in corpora]
    averaged = AveragedModel(networks[-1], multi_avg_fn=get_ema_multi_avg_fn(0.996))
    parameters = list(nn.ModuleList(networks).parameters())
    optimiser = torch.optim.AdamW(
        parameters, betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, fused=True
    )
    queues, validation = list(map(shards, training)), corpora[-1].split("validation")

    def gradients(n: int, members: list[int], seed: int) -> tuple[Tensor, ...]:
        batch = training[n].collate([training[n][index] for index in members])
        dropout = seeded_dropout(_DROPOUT, torch.Generator().manual_seed(seed))
        loss, misfit = error_and_misfit(networks[n], batch, dropout)
        return torch.autograd.grad((loss + misfit) / len(corpora), [*networks[n].parameters()])

    with thread_pool() as pool:
        for step in range(1, steps + 1):
            seeds = torch.randint(2**31, (len(corpora),)).tolist()
            found = pool.map(gradients, range(len(corpora)), [*map(next, queues)], seeds)
            optimiser.zero_grad()
            for network, by_parameter in zip(networks, found, strict=True):
                for parameter, gradient in zip(network.parameters(), by_parameter, strict=True):
                    before = parameter.grad
                    parameter.grad = gradient.contiguous() if before is None else before + gradient
            nn.utils.clip_grad_norm_(parameters, 1.0)
            share = min(step / (0.03 * steps), 1 - 0.97 * step / steps)
            optimiser.param_groups[0]["lr"] = share * _LEARNING_RATE
            optimiser.step()
            averaged.update_parameters(networks[-1])
            if step % _REPORT_EVERY == 0:
                batch = validation.collate([validation[n] for n in range(len(validation))])
                with torch.no_grad():
                    loss = error_and_misfit(cast(SequenceNetwork, averaged.module), batch)[0]
                print(f"step {step}: validation loss {float(loss):.4f}", flush=True)
    return averaged.module.state_dict()


def write_signatures(path: Path, heard: Sequence[Utterance]) -> None:
    """By these and their order, a build knows what the starter voice has heard and learnt."""
    rows = [list(bytes.fromhex(signature)) for signature in signatures_of(heard, None).values()]
    np.save(path, np.array(rows, np.uint8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the slt folder, in the Festvox layout")
    parser.add_argument("readers", type=Path, nargs="+", help="the other corpora")
    parser.add_argument("--steps", type=int, default=6000)
    parser.add_argument("-o", "--output", type=Path, default=STARTER_VOICE)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    with progress_bars():
        alignments = align_all(arguments.readers, arguments.corpus)
        last = replace(alignments[-1], parent=None)
        weights = train([with_questions_of(last, item) for item in alignments], arguments.steps)
        dimensions, tensors = last.corpus.dimensions, stored_tensors(weights, last.corpus)
        model = StoredModel("sequence", dimensions.states, dimensions.scales, tensors)
        voice = Voice(assemble(last, model, SPEAKER))
    size = voice.info()["footprint_mb"]
    require(size < LARGEST_MB, f"the voice takes {size:.2f} MB, and the limit is {LARGEST_MB:g}")
    voice.save(arguments.output)
    aligned = {item.name for item in last.corpus.utterances}
    heard = [item for item in last.inputs.training if item.name in aligned]
    write_signatures(arguments.output.with_suffix(".npy"), heard)
    print(f"{arguments.output}: {size:.2f} MB")


if __name__ == "__main__":
    main()
