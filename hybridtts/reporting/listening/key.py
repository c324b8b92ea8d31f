"""The key: which systems each trial plays. It stays with the researcher."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path

from hybridtts.errors import HybridTTSError, require
from hybridtts.reporting.listening.documents import envelope, read_document
from hybridtts.reporting.listening.kinds import KINDS
from hybridtts.runtime.files import write_bytes

KEY_SUFFIX = ".key.json"


@dataclass(frozen=True)
class Trial:
    """One sentence by one system, or by two in the order of the page's data."""

    sentence: str
    systems: list[str]
    text: str = ""


@dataclass(frozen=True)
class Key:
    """A test's unblinding key. `folders` is by system, in order; `trials` is by the page's ids."""

    test: str
    kind: str
    question: str
    folders: dict[str, str]
    reference: str | None
    sample_rate: int
    loudness_lufs: float
    trials: dict[str, Trial]

    def save(self, path: Path) -> None:
        text = json.dumps(envelope("key") | asdict(self), indent=1)
        write_bytes(path, f"{text}\n".encode(), durable=True)

    @classmethod
    def load(cls, path: Path) -> "Key":
        document = read_document(path, "key")
        try:
            fields = {name: document[name] for name in cls.__dataclass_fields__}
            fields["trials"] = {name: Trial(**trial) for name, trial in fields["trials"].items()}
            key = cls(**fields)
            sound = all(
                isinstance(trial.sentence, str)
                and len(trial.systems) == KINDS[key.kind].systems_per_trial
                and set(trial.systems) <= key.folders.keys()
                for trial in key.trials.values()
            )
        except (AttributeError, KeyError, TypeError) as error:
            raise HybridTTSError(f"{path}: is damaged: {error!r}") from error
        require(sound, f"{path}: is damaged: its trials do not match its systems")
        return key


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
