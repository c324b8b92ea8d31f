import numpy as np
import pytest

from hybridtts import HybridTTSError, Voice
from hybridtts.evaluation import evaluate
from hybridtts.evaluation.own_measures import with_own_measures


def seconds(waveform, sample_rate):
    waveform *= 0
    return len(waveform) / sample_rate


def letters(waveform, sample_rate, text):
    return {"letters": len(text), "peak": waveform.max()}


def longer_by(waveform, sample_rate, recording):
    return len(waveform) - len(recording)


def test_a_measure_gets_what_it_names_and_spoils_nothing():
    result = evaluate(Voice.load(), sentences=["Yes."], measures=[seconds, letters, longer_by])
    row, speech = result.rows["0001"], result.speech["0001"]
    assert (row["seconds"], row["letters"]) == (speech.seconds, 4)
    assert row["peak"] == speech.waveform.max() > 0
    assert "longer_by" not in row


@pytest.mark.parametrize(
    ("result", "cause"),
    [({"mcd_db": 1}, "taken"), ({"panel": 1}, "taken"), (np.ones(2), "ndarray"), (None, "None")],
)
def test_a_taken_name_or_no_number_is_refused(result, cause):
    with pytest.raises(HybridTTSError, match=cause):
        with_own_measures({"mcd_db": 5}, [lambda *_: result], np.ones(9), 8000, None, None)
