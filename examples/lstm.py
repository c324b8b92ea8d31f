"""An acoustic model from outside the package: an LSTM trained through MLPG."""

import torch
from torch import nn

from hybridtts.generation import append_deltas, expand_states, mlpg
from hybridtts.models import Gaussians, frame_positions


class Lstm(nn.Module):
    def __init__(self, width=96, epochs=8):
        super().__init__()
        self.width, self.epochs = width, epochs

    def load(self, tensors, dimensions):
        self.dimensions, questions = dimensions, len(dimensions.questions)
        self.encode = nn.Sequential(nn.Linear(questions, self.width), nn.LayerNorm(self.width))
        self.timing = nn.Sequential(nn.Linear(self.width, dimensions.states), nn.Softplus())
        self.lstm = nn.LSTM(self.width + 4, self.width, batch_first=True)
        self.output = nn.Linear(self.width, 3 * dimensions.width + 1)
        self.register_buffer("variance", torch.ones(3 * dimensions.width))
        self.load_state_dict(tensors, strict=bool(tensors))
        return self

    def forward(self, linguistic, durations):
        phones = expand_states(self.encode(linguistic), durations.sum(2))
        output = self.output(self.lstm(torch.cat([phones, frame_positions(durations)], 2))[0])
        mean = output[..., 1:] * self.variance.sqrt()
        trajectory = mlpg(mean, self.variance.expand_as(mean), durations.sum((1, 2)))
        return trajectory, output[..., 0].sigmoid()

    def fit(self, corpus, run):
        self.load({}, corpus.dimensions)
        natural = torch.cat([item["streams"] for item in corpus])
        self.variance = append_deltas(natural[None])[0].var(0)
        optimiser = torch.optim.Adam(self.parameters(), 3e-3)
        loader = torch.utils.data.DataLoader(corpus, 2, shuffle=True, collate_fn=corpus.collate)
        for batch in (batch for _ in range(self.epochs) for batch in loader):
            # Minimum generation error: the loss is on the trajectory that MLPG gives.
            trajectory, voicing = self(batch["linguistic"], batch["durations"])
            loss = (trajectory - batch["streams"]).square().mean()
            loss += (voicing - batch["voiced"].float()).square().mean()
            error = self.timing(self.encode(batch["linguistic"])) - batch["durations"]
            optimiser.zero_grad()
            (loss + 0.01 * error[batch["durations"] > 0].abs().mean()).backward()
            optimiser.step()
        return self.state_dict()

    def durations(self, phones, linguistic):
        frames = self.timing(self.encode(linguistic))
        return Gaussians.of(frames, frames + 1)

    def gaussians(self, phones, linguistic, durations):
        trajectory, voicing = self(linguistic[None], durations[None])
        return self.dimensions.gaussians(append_deltas(trajectory)[0], self.variance, voicing[0])
