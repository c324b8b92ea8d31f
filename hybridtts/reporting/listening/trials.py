"""Laying out trials in an order that says nothing about the systems."""

import secrets
from collections.abc import Mapping, Sequence
from itertools import combinations

from hybridtts.reporting.listening.key import Trial


def blind_id() -> str:
    return secrets.token_hex(8)


def plan_trials(
    systems: Sequence[str], texts: Mapping[str, str], systems_per_trial: int
) -> dict[str, Trial]:
    """Each sentence by each system or pair. Unseeded, since a known seed would be a key."""
    chance = secrets.SystemRandom()
    trials = {}
    for group in combinations(systems, systems_per_trial):
        order = chance.sample(group, len(group))
        for sentence in chance.sample(list(texts), len(texts)):
            # Each of a pair comes first in half the sentences, which cancels a liking for a side.
            order = order[::-1]
            trials[blind_id()] = Trial(sentence, order, texts[sentence])
    return dict(sorted(trials.items()))
