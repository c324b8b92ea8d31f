import base64
import io
import pickle
import re

import numpy as np
import pytest
import soundfile

from hybridtts import HybridTTSError
from hybridtts.selection import Hybrid, Statistical
from hybridtts.vocoders import Features
from hybridtts.voice import Mlpg, Segmentwise, Synthesis

TEXT = "The baker paid $2. Then she left."


def curves(axes):
    return {line.get_label(): line.get_ydata() for line in axes.get_lines()}


def test_a_speech_is_a_player_of_its_samples(voice):
    speech = voice.say(TEXT)
    (coded,) = re.findall(
        r'<audio controls src="data:audio/wav;base64,(.*?)"', speech._repr_html_()
    )
    samples, rate = soundfile.read(io.BytesIO(base64.b64decode(coded)))
    assert rate == speech.sample_rate
    assert samples == pytest.approx(speech.waveform, abs=1e-4)


def test_outside_a_notebook_a_speech_is_one_line(voice):
    speech = voice.say(TEXT)
    shown = re.fullmatch(r"<Speech: (.+) s at 16000 Hz, \d+ segments>", repr(speech))
    assert float(shown[1]) == pytest.approx(len(speech.waveform) / 16000, abs=0.01)


def test_the_plot_has_the_words_each_kind_of_trajectory_and_the_descent(voice):
    settings = Synthesis(Hybrid(ratio=0.5), Segmentwise(lambda0=-4, theta=0.9))
    speech = voice.say(TEXT, settings)
    figure = speech.plot(coefficient=3)
    names, _, _, trajectory, norm, lambdas = figure.axes
    assert {"baker", r"\$2"} <= {text.get_text() for text in names.texts}
    durations = [plan.durations for plan in voice.plan(TEXT, settings)]
    expected = {"hybrid": speech.features}
    for name, method in (("frame-wise", Mlpg()), ("segment-wise", settings.generation)):
        alone = voice.plan(TEXT, Synthesis(Statistical(), method), durations=durations)
        expected[name] = Features.join(voice.generate(alone))
    for name, drawn in curves(trajectory).items():
        assert drawn == pytest.approx(expected.pop(name)["spectrum"][:, 2].numpy(), abs=1e-3)
    assert not expected
    assert curves(lambdas)["segment-wise"] == pytest.approx(-4 * 0.9 ** np.arange(151))
    assert curves(norm)["segment-wise"].max() > 1.2
    assert figure._repr_png_()[1:4] == b"PNG"
    with pytest.raises(HybridTTSError, match="coefficient"):
        speech.plot(0)


def test_a_pickled_speech_leaves_its_voice_behind_and_still_plots(voice):
    (speech,) = voice.speak(voice.plan("Hello."))
    content = pickle.dumps(speech)
    assert len(content) < 10 * speech.waveform.nbytes
    assert (len(speech.plot().axes), len(pickle.loads(content).plot().axes)) == (6, 4)


def test_a_plan_is_a_table_with_a_row_for_each_state(voice):
    (plan,) = voice.plan("Hello.")
    assert plan._repr_html_().count("<tr>") == len(plan) + 1
    assert "<td>oʊ</td>" in plan._repr_html_()
