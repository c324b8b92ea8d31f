"""What the page's controls mean for a voice, with no server or browser."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import pytest

from hybridtts import HybridTTSError, Voice
from hybridtts.reporting.explorer.controls import Explorer
from hybridtts.selection import Hybrid, Units
from hybridtts.vocoders import Mrcc
from hybridtts.voice import PostFilter, Segmentwise

VOICE = Path(__file__).parents[2] / "formats/version_3.voice"
USUAL = {
    "generation": {"segmentwise": Segmentwise()},
    "selection": {"hybrid": Hybrid()},
    "postfilter": {"modulation": PostFilter()},
    "vocoder": {"mrcc": Mrcc()},
}


def test_the_starter_voice_offers_only_what_needs_no_units():
    methods = USUAL | {"selection": {"hybrid": Hybrid(), "units": Units()}}
    explorer = Explorer(Voice.load(), None, methods, "Hello there.")
    assert "units" not in explorer.methods["selection"]
    takes = explorer.takes(explorer.opening)
    assert takes == {"lambda0": True, "theta": True, "ratio": False, "size_mb": False}
    assert explorer.hear(explorer.opening).command.endswith("-- 'Hello there.'")
    with pytest.raises(HybridTTSError, match=r"generation\.theta must"):
        explorer.hear(replace(explorer.opening, theta=2))


def test_swapping_changes_only_its_span_and_ends_when_the_candidates_do():
    explorer = Explorer(Voice.load(VOICE), None, USUAL, "Hi. She sells fresh fish.")
    first = explorer.hear(replace(explorer.opening, ratio=0.3))
    span, heard, units = first.spoken.spans[-2], first, set()
    with pytest.raises(HybridTTSError, match="has had every candidate"):
        for _ in range(200):
            heard = heard.swapped(span)
            before, now = (own.spoken.plans[1].units for own in (first, heard))
            assert {*(before != now).nonzero().ravel().tolist()} <= set(span.states)
            assert tuple(now.tolist()) not in units
            units.add(tuple(now.tolist()))
    assert units and heard.spoken.speeches[0] is first.spoken.speeches[0]


def test_theta_moved_alone_keeps_the_speechs_variance():
    explorer = Explorer(Voice.load(), None, USUAL, "She sells fresh fish.")
    usual, slow = (explorer.hear(replace(explorer.opening, theta=x)) for x in (0.95, 0.99))
    assert (slow.overrides, slow.notes) == (["generation.theta=0.99"], [])
    ratio = slow.speech.features["spectrum"].var(0) / usual.speech.features["spectrum"].var(0)
    assert ratio.mean() == pytest.approx(1, abs=0.1)


def test_on_windows_the_command_is_quoted_for_cmd(monkeypatch):
    pytest.importorskip("mslex")
    explorer = Explorer(Voice.load(), r"C:\my voices\a.voice", USUAL, "Hi.")
    monkeypatch.setattr("hybridtts.reporting.explorer.controls.sys", Mock(platform="win32"))
    command = explorer.hear(replace(explorer.opening, text='Tom & I\nsay "hi" to %PATH%')).command
    # cmd.exe expands a variable even inside quotes, so each % stands outside, after a caret.
    assert command == (
        r'hybridtts say -v "C:\my voices\a.voice" -o speech.wav -- '
        r'"Tom & I say "\^"hi\^"" to "^%PATH^%'
    )
