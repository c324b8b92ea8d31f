"""What the page's controls mean for a voice: its settings, its speech and a `say` command."""

import math
import shlex
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import torch

from hybridtts.errors import HybridTTSError, HybridTTSWarning, require
from hybridtts.generation import DescentTrace
from hybridtts.reporting.explorer.spans import Span, Spoken
from hybridtts.selection import Hybrid, Multiform
from hybridtts.voice import Segmentwise, Speech, Synthesis, Voice

MAX_TEXT_CHARS = 300
GROUPS = ("generation", "selection", "postfilter", "vocoder")
_SIZE_STEPS = 8
_NOTING = threading.Lock()  # a process has one set of warning filters

# For each of `GROUPS`, its methods by their names on the command line.
Methods = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Controls:
    text: str
    generation: str
    selection: str
    postfilter: str
    vocoder: str
    lambda0: float
    theta: float
    ratio: float
    size_mb: float


@dataclass(frozen=True)
class Heard:
    """Some speech, the settings that differ from the defaults, and any warnings."""

    spoken: Spoken
    overrides: list[str]
    command: str
    notes: list[str]
    text: str
    language: str | None

    @cached_property
    def speech(self) -> Speech:
        return Speech.join(self.spoken.speeches)

    def swapped(self, span: Span) -> "Heard":
        """With that span's next candidate, which no command gives."""
        return replace(self, spoken=self.spoken.swapped(span), command="")


class Explorer:
    """A voice with the methods that it allows. `opening` gives what `say` does by default."""

    def __init__(
        self,
        voice: Voice,
        path: str | None,
        methods: Methods,
        text: str,
        config_dir: Path | None = None,
    ) -> None:
        require(voice.language is not None, f"{path}: speaks only label files, and not text")
        self.voice, self.path, self._cuts = voice, path, dict[float, Voice]()
        self._preparing, self._stop = threading.Thread(target=self._prepare), threading.Event()
        self._word, self._config_dir = text.split()[0], config_dir
        self.has_units = len(voice.inventory) > 0
        self.size_step = float(f"{_rounded_up(voice.inventory.size_mb / _SIZE_STEPS):g}")
        self.methods = {
            group: {name: item for name, item in own.items() if self._allows(group, item)}
            for group, own in methods.items()
        }
        plans, trace = voice.plan(text), DescentTrace()
        speech = Speech.join(voice.render(plans, voice.generate(plans, trace)))
        self.opening = Controls(
            text,
            "segmentwise",
            "hybrid",
            "modulation",
            voice.info()["vocoder"],
            lambda0=round(float(trace.lambdas[0, 0]), 2),
            theta=Segmentwise.theta,
            ratio=round(speech.model_share, 2),
            size_mb=round(math.ceil(voice.inventory.size_mb / self.size_step) * self.size_step, 6),
        )

    def takes(self, controls: Controls) -> dict[str, bool]:
        """Whether each slider has any effect."""
        descends = isinstance(self._method("generation", controls), Segmentwise)
        has_ratio = isinstance(self._method("selection", controls), Hybrid | Multiform)
        uses_units = self.has_units and controls.selection != "none"
        ratio = has_ratio and uses_units and controls.size_mb != 0
        return {"lambda0": descends, "theta": descends, "ratio": ratio, "size_mb": uses_units}

    def hear(self, controls: Controls) -> Heard:
        text = " ".join(controls.text.strip().splitlines())  # cmd.exe cannot quote a new line
        require(bool(text), "type some text to hear")
        require(
            len(text) <= MAX_TEXT_CHARS,
            f"the text has {len(text)} characters, and the page takes {MAX_TEXT_CHARS}; "
            "`hybridtts say` takes any length",
        )
        takes, usual = self.takes(controls), self.opening
        moved = {k for k in takes if takes[k] and getattr(controls, k) != getattr(usual, k)}
        # Any other selector has a usual ratio of its own.
        moved |= {"ratio"} if takes["ratio"] and controls.selection != usual.selection else set()
        methods = {group: self._method(group, controls) for group in GROUPS}
        overrides = [
            f"{group}={getattr(controls, group)}"
            for group in GROUPS
            if getattr(controls, group) != getattr(usual, group)
        ]
        for group, key in (
            ("generation", "lambda0"),
            ("generation", "theta"),
            ("selection", "ratio"),
        ):
            if key in moved:
                value = _number(controls, key)
                methods[group] = replace(methods[group], **{key: value})
                overrides.append(f"{group}.{key}={value:.10g}")
        voice = self.voice
        if "size_mb" in moved:
            voice = self._cut(_number(controls, "size_mb"))
            overrides.append(f"inventory.size_mb={controls.size_mb:.10g}")
        with noting() as notes:
            predicted = voice.predict(text, settings := Synthesis(**methods))
            spoken = Spoken.of(voice, predicted, voice.plan(predicted, settings))
        options = ["-v", self.path] if self.path else []
        options += ["--config-dir", str(self._config_dir)] if self._config_dir else []
        # After `--`, a text that looks like a flag or a setting is still text.
        command = ["hybridtts", "say", *options, "-o", "speech.wav", "--", text, *overrides]
        return Heard(spoken, overrides, _command_line(command), notes, text, voice.language)

    def start_preparing(self) -> None:
        """Calibrate the ratio for each size ahead of time, since that takes a second or two."""
        self._preparing.start()

    def stop_preparing(self) -> None:
        self._stop.set()
        self._preparing.join()

    def _prepare(self) -> None:
        torch.set_num_threads(1)
        steps = round(self.opening.size_mb / self.size_step)
        selectors = sorted(self.methods["selection"].items(), key=lambda item: item[0] != "hybrid")
        for _, selector in selectors:
            for step in range(1, steps) if isinstance(selector, Hybrid | Multiform) else ():
                if self._stop.is_set():
                    return
                with suppress(HybridTTSError):
                    selector.curve(self._cut(round(step * self.size_step, 6)).unit_source())

    def _method(self, group: str, controls: Controls) -> Any:
        name, known = getattr(controls, group), self.methods[group]
        require(name in known, f"{group} must be one of {', '.join(known)}, not {name!r}")
        return known[name]

    def _cut(self, size_mb: float) -> Voice:
        if size_mb in self._cuts:
            return self._cuts[size_mb]
        voice = self.voice.cut(size_mb)
        return self._cuts.setdefault(size_mb, voice) if len(self._cuts) < 2 * _SIZE_STEPS else voice

    def _allows(self, group: str, method: Any) -> bool:
        """Found by speaking, which also loads all that the method needs."""
        with noting(), suppress(HybridTTSError):
            self.voice.say(self._word, Synthesis(**{group: method}))
            return True
        return False


@contextmanager
def noting() -> Iterator[list[str]]:
    """Our warnings, once the block has ended."""
    notes: list[str] = []
    with _NOTING, warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += dict.fromkeys(str(w.message) for w in caught if w.category is HybridTTSWarning)


def _command_line(words: list[str]) -> str:
    if sys.platform == "win32":
        import mslex

        return mslex.join(words)
    return shlex.join(words)


def _number(controls: Controls, key: str) -> float:
    value = getattr(controls, key)
    require(isinstance(value, int | float), f"{key} must be a number")
    return float(f"{value:.10g}")


def _rounded_up(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10 ** math.floor(math.log10(step or 1))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= step)
