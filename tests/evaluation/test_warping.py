import numpy as np
import pytest
import pyworld
import soundfile
from scipy.spatial.distance import cdist

from hybridtts.evaluation.warping import warped_distances, warping_path
from hybridtts.runtime.devices import CPU


@pytest.mark.parametrize("sizes", [(30, 41), (41, 30), (1, 5), (5, 1)])
def test_the_path_costs_what_the_printed_recurrence_gives(sizes):
    first, second = (np.random.default_rng(size).standard_normal((size, 3)) for size in sizes)
    costs = cdist(first, second)
    total = np.full(np.add(sizes, 1), np.inf)
    total[0, 0] = 0
    for i, j in np.ndindex(sizes):
        total[i + 1, j + 1] = costs[i, j] + min(total[i, j], total[i, j + 1], total[i + 1, j])
    assert costs[warping_path(first, second)].sum() == pytest.approx(total[-1, -1])


def test_a_slower_and_higher_copy_is_measured_as_such(data, tmp_path):
    recording, other = (data / f"arctic_slt/wav/arctic_a000{n}.flac" for n in (5, 8))
    f0, *rest = pyworld.wav2world(soundfile.read(recording)[0], 16000)
    copy = pyworld.synthesize(f0 + 30 * (f0 > 0), *rest, 16000, 5 * 1.25)
    soundfile.write(tmp_path / "copy.wav", np.pad(0.2 * copy, 8000), 16000)
    soundfile.write(tmp_path / "silence.wav", np.zeros(16000), 16000)
    files = [tmp_path / "copy.wav", other, tmp_path / "silence.wav"]
    near, far, silent = warped_distances([(recording, file) for file in files], None, CPU)
    assert near["duration_ratio"] == pytest.approx(1.25, abs=0.05)
    assert near["f0_rmse_hz"] == pytest.approx(30, abs=3)
    assert near["mcd_db"] < 0.5 * far["mcd_db"]
    assert silent == {}
