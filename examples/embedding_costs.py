"""Target and join costs from wav2vec2's embeddings, which the voice keeps for each unit.

python examples/embedding_costs.py VOICE CORPUS NEW_VOICE
"""

import sys
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import torch
from torch.nn.functional import normalize

from hybridtts import HybridTTSError, Voice
from hybridtts.corpus import read_audio
from hybridtts.selection import Hybrid

MODEL_NAME, REVISION = "facebook/wav2vec2-base-960h", "22aad52d435eb6dbaf354bdad9b0da84ce7d6156"
RATE, HOP, LAYER, WIDTH = 16_000, 320, 4, 32


@dataclass(frozen=True, kw_only=True)
class EmbeddingCosts(Hybrid):
    target_weight: float = 1.0
    join_weight: float = 1.0

    def target_cost(self, states, wanted, units, inventory):
        """How unlike the other recordings of its state a unit is, as a mislabelled one would be."""
        return self.target_weight * _stored(inventory, "oddness")[units]

    def join_cost(self, before, after, inventory):
        embeddings = _stored(inventory, "wav2vec2")
        return self.join_weight * torch.cdist(embeddings[before].float(), embeddings[after].float())


def _stored(inventory, name):
    if name not in inventory.unit_features:
        raise HybridTTSError("this voice has no embeddings; run examples/embedding_costs.py on it")
    return inventory.unit_features[name]


def with_embeddings(voice, corpus):
    """Each unit's origin says which of a recording's frames is its own."""
    from transformers import Wav2Vec2Model

    model = Wav2Vec2Model.from_pretrained(MODEL_NAME, revision=REVISION)
    model.encoder.layers = model.encoder.layers[:LAYER]
    inventory = voice.inventory
    units = [voice.unit(n) for n in range(len(inventory) * inventory.states)]
    rows = torch.zeros(len(units), model.config.hidden_size)
    for file, own in groupby(sorted((u.origin, u.number) for u in units), lambda x: x[0].file):
        samples = torch.tensor(read_audio(corpus / file, RATE).samples).float()
        with torch.no_grad():
            frames = model((samples[None] - samples.mean()) / samples.std()).last_hidden_state[0]
        for origin, number in own:
            rows[number] = frames[
                min(int((origin.start + origin.end) / 2 * RATE / HOP), len(frames) - 1)
            ]
    rows -= rows.mean(0)
    rows = normalize(rows @ torch.linalg.eigh(rows.T @ rows).eigenvectors[:, -WIDTH:])
    kinds = (
        inventory.context[:, 1:2].long() * inventory.states + torch.arange(inventory.states)
    ).ravel()
    usual = normalize(torch.zeros(kinds.max() + 1, WIDTH).index_add_(0, kinds, rows))
    return voice.with_unit_features(wav2vec2=rows.half(), oddness=(rows - usual[kinds]).norm(dim=1))


if __name__ == "__main__":
    voice_file, corpus, new_file = map(Path, sys.argv[1:])
    with_embeddings(Voice.load(voice_file), corpus).save(new_file)
