"""How far apart two labellings of the same recordings put the phones' boundaries."""

from collections.abc import Iterable, Sequence

import numpy as np

from hybridtts.corpus import Label
from hybridtts.errors import require
from hybridtts.models.hmm.correspondence import Correspondence, Segmentation
from hybridtts.text import Script


def boundary_differences(pairs: Iterable[tuple[Sequence[Label], Sequence[Label]]]) -> np.ndarray:
    """Seconds, the first labelling less the second, for a pair of timed labels of each recording.

    The phone sets may differ: which phones correspond is learnt from their overlap in time. A
    boundary counts if its two phones are neighbours in both labellings.

    Example:
        >>> first = [Label("a", 0, 0.5), Label("b", 0.5, 2)]
        >>> boundary_differences([(first, [Label("A", 0, 0.75), Label("B", 0.75, 2)])]).tolist()
        [-0.25]
    """
    segmented = [(_segmentation(first), _segmentation(second)) for first, second in pairs]
    correspondence, differences = Correspondence.learn(segmented), []
    for first, second in segmented:
        matches = correspondence.match(first.phones, second.phones)
        shared = ((n, m) for n, m in matches.items() if matches.get(n + 1) == m + 1)
        differences += [first.ends[n] - second.ends[m] for n, m in shared]
    return np.array(differences)


def _segmentation(labels: Sequence[Label]) -> Segmentation:
    ends = [label.end for label in labels if label.end is not None]
    require(0 < len(ends) == len(labels), "boundaries need labels that have times")
    return Segmentation(Script.from_labels([label.name for label in labels]).phones, ends).merged()
