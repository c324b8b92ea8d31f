"""What each kind of test plays and asks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """A kind of listening test. Players are (key, label), and choices are (key, label, score)."""

    question: str
    players: tuple[tuple[str, str], ...]
    choices: tuple[tuple[str, str, int], ...]
    systems_per_trial: int = 1

    @property
    def scores(self) -> list[int]:
        return [score for _, _, score in self.choices]


def _scale(*labels: str) -> tuple[tuple[str, str, int], ...]:
    return tuple((str(score), label, score) for score, label in enumerate(labels, 1))


KINDS = {
    "mos": Kind(
        "How good is the quality of the speech?",
        (("P", "Play"),),
        _scale("Bad", "Poor", "Fair", "Good", "Excellent"),
    ),
    "ab": Kind(
        "Which recording sounds better?",
        (("A", "Play A"), ("B", "Play B")),
        (("1", "A", 1), ("2", "Same", 0), ("3", "B", -1)),
        systems_per_trial=2,
    ),
    "similarity": Kind(
        "How similar is the voice of the sample to the reference?",
        (("R", "Play reference"), ("P", "Play sample")),
        _scale(*(f"{degree} similarity" for degree in ("No", "Slight", "Fair", "Good", "High"))),
    ),
}
