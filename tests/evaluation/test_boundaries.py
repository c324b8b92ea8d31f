import pytest

from hybridtts import HybridTTSError
from hybridtts.corpus import Label
from hybridtts.evaluation import boundary_differences


def labels(names, ends):
    return list(map(Label, names.split(), [0, *ends], ends))


def test_a_known_shift_is_found_across_phone_sets_and_doubled_pauses():
    ours = labels("pau ʃ iː pau", [0.21, 0.32, 0.53, 0.9])
    theirs = labels("sil pau sh iy sil", [0.1, 0.2, 0.3, 0.5, 0.9])
    assert boundary_differences([(ours, theirs)]) == pytest.approx([0.01, 0.02, 0.03])


def test_labels_without_times_are_refused():
    with pytest.raises(HybridTTSError, match="times"):
        boundary_differences([(labels("a", [1]), [Label("a", None, None)])])
