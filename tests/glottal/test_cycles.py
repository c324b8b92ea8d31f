import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import torch

from hybridtts import HybridTTSError
from hybridtts.glottal import GlottalSource
from hybridtts.glottal.inverse import INVERSE_FILTERS
from references import glottal as references
from tests.signals import lf_vowel, noise


def analyse(samples, **options):
    return GlottalSource.of(torch.from_numpy(samples), 16000, **options)


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (-1, 0), (1e-3, 0), (-1, 0.3)])
def test_level_offset_and_polarity_do_not_matter(gain, offset):
    source = analyse(gain * lf_vowel() + offset)
    cycles = source.smoothed(source.fit())
    assert source.polarity == np.sign(gain)
    assert len(source.closures) == pytest.approx(75, abs=3)
    assert ((source.closures + 0.004) % 0.008 - 0.004).abs().median() < 3e-4
    assert (cycles.te / cycles.t0).median() == pytest.approx(0.6, abs=0.08)


@pytest.mark.parametrize("samples", [np.zeros(8000), noise(), noise(1e-4)])
def test_unvoiced_sound_has_no_cycles(samples):
    source = analyse(samples)
    assert len(source.smoothed(source.fit()).te) == 0


def test_closures_match_the_electroglottograph(data):
    recordings = map(references.speech_and_closures, sorted(data.glob("arctic_slt_egg/*.wav")))
    pairs = [(analyse(speech).closures.numpy(), truth) for speech, truth in recordings]
    assert references.identification(pairs).rate > 0.985


@pytest.mark.parametrize("method", INVERSE_FILTERS)
def test_known_flows_are_recovered_in_order_of_breathiness(data, method):
    rd = {}
    for name, (speech, truth) in references.known_flows(data).items():
        source = analyse(speech, inverse_filter=method)
        signals = source.derivative.numpy(), truth, source.closures.numpy()
        assert references.cycle_correlation(*signals) > 0.75
        quality = next(kind for kind in ("breathy", "modal", "pressed") if kind in name.lower())
        rd.setdefault(quality, []).append(source.smoothed(source.fit()).rd.median())
    breathy, modal, pressed = (np.mean(rd[kind]) for kind in ("breathy", "modal", "pressed"))
    assert breathy > max(modal, pressed)
    # The thesis's two filters take part of a low first formant for the source, which outweighs
    # the gap between the one modal and the one pressed sentence. So neither is the default.
    assert modal > pressed or method != "closed-phase"


@pytest.mark.parametrize("method", INVERSE_FILTERS)
def test_every_filter_orders_the_qualities_of_one_vowel(method):
    vowels = lf_vowel(64, 96, 6), lf_vowel(), lf_vowel(44, 56, 1)
    sources = (analyse(vowel, inverse_filter=method) for vowel in vowels)
    breathy, modal, pressed = (source.smoothed(source.fit()).rd.median() for source in sources)
    assert breathy > modal > pressed


def test_the_command_writes_a_row_a_cycle_and_a_plot(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", -lf_vowel(), 16000)
    assert "inverted" in cli("glottal", "a.wav", "-o", "a.csv", "--plot", "a.png").out
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert (
        " ".join(table.dtype.names) == "time t0 tp te ta ee oq sq rq rd naq qoq h1_h2_db error flag"
    )
    assert np.median(table["t0"]) == pytest.approx(0.008, rel=0.01)
    np.testing.assert_allclose(table["oq"], (table["te"] + table["ta"]) / table["t0"], rtol=1e-6)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "overwrite" in cli("glottal", "a.wav", "-o", "a.wav", status=2).err


def test_the_closures_are_the_same_without_numba(monkeypatch):
    compiled = analyse(lf_vowel()).closures
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    assert analyse(lf_vowel()).closures.equal(compiled)


@pytest.mark.parametrize("kernels", [pytest.param("off", marks=pytest.mark.slow), "triton"])
def test_the_command_loads_numba_only_for_its_kernels(tmp_path, kernels):
    pytest.importorskip("triton")
    soundfile.write(tmp_path / "a.wav", lf_vowel()[:3200], 16000)
    command = [sys.executable, "-X", "importtime", "-m", "hybridtts", "glottal", "a.wav", "-oa.csv"]
    settings = os.environ | {"HYBRIDTTS_KERNELS": kernels, "TRITON_INTERPRET": "1"}
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=settings)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" not in loaded and ("hybridtts.runtime.launching" in loaded) == (kernels != "off")
    assert len((tmp_path / "a.csv").read_text().splitlines()) > 20


def test_an_f0_track_must_span_the_recording():
    samples = np.tile(np.exp(-np.arange(160) / 20) * np.sin(np.arange(160) / 3), 50)
    for shape in (50, 200, (100, 1)):
        with pytest.raises(HybridTTSError, match=r"100 frames at frame_shift_s=0\.005"):
            GlottalSource.of(samples, 16000, f0=np.full(shape, 100.0))
    source = GlottalSource.of(samples, 16000, f0=np.full(48, 100.0), frame_shift_s=0.01)
    assert source.closures[-1] > 0.47
