"""Measure the glottal analysis and vocoders beside their peers, for docs/benchmarks.md.

Needs HYBRIDTTS_DATA, the `all` extra and, for the closures, pyreaper. Times are CPU times.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np
import pyworld
import torch
from scipy.stats import spearmanr
from torch.nn.utils.rnn import pad_sequence

from experiments.cabral.distortion import voice_quality_of
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.evaluation import pesq, predicted_mos
from hybridtts.glottal import GlottalCycles, GlottalSource, fit_lf
from hybridtts.reporting import markdown
from hybridtts.vocoders import (
    GPF,
    GSS,
    Analysis,
    Layout,
    Mixed,
    Mrcc,
    Sinusoidal,
    ThesisGSS,
    Vocoder,
    World,
    speaker_range,
)

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references import glottal as references
from references.generation_peers import import_peer
from references.glottal import RATE

Result = TypeVar("Result")
Rows = Iterator[dict[str, Any]]

MALE_VOICE = Path("/usr/share/festival/voices/russian/msu_ru_nsh_clunits/wav")
HIGH_PASSES = ((2, 40), (2, 60), (2, 80), (1, 80), (4, 60))
INVERSE_FILTERS = ("closed-phase", "iaif", "pre-emphasis")
CYCLES, SCIPY_CYCLES, MALE_FILES, COPIES = 4000, 200, 6, 10


def cpu_timed(job: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    started = time.process_time()
    return job(*arguments), time.process_time() - started


def fit(data: Path) -> Rows:
    cycles, lengths, truth = references.noisy_cycles(CYCLES)

    def with_scipy() -> np.ndarray:
        few = zip(cycles[:SCIPY_CYCLES], lengths, strict=False)
        return np.array([references.scipy_fit(row[:length]) for row, length in few])

    def with_ours(kernels: str) -> np.ndarray:
        with patch.dict(os.environ, HYBRIDTTS_KERNELS=kernels):
            fitted = fit_lf(torch.from_numpy(cycles), torch.from_numpy(lengths), 1)
        return torch.stack([fitted.tp, fitted.te, fitted.ta, fitted.ee], 1).numpy()

    with_ours("on")  # compiles the kernel
    runs = {
        "scipy.optimize.least_squares": cpu_timed(with_scipy),
        "fit_lf": cpu_timed(with_ours, "on"),
        "fit_lf, HYBRIDTTS_KERNELS=off": cpu_timed(with_ours, "off"),
    }
    speeds = [len(fitted) / seconds for fitted, seconds in runs.values()]
    for (name, (fitted, _)), speed in zip(runs.items(), speeds, strict=True):
        errors = 100 * np.median(np.abs(fitted / truth[: len(fitted)] - 1), 0)
        yield (
            {"solver": name}
            | dict(zip(("tp %", "te %", "Ta %", "Ee %"), errors, strict=True))
            | {"cycles a second": round(speed), "× SciPy": speed / speeds[0]}
        )


def our_closures(speech: np.ndarray) -> np.ndarray:
    return GlottalSource.of(torch.from_numpy(speech), RATE).closures.numpy()


def reaper_closures(speech: np.ndarray) -> np.ndarray:
    pcm = (speech / np.abs(speech).max() * 30_000).astype(np.int16)
    times, voiced, *_ = import_peer("pyreaper").reaper(pcm, RATE)
    return times[voiced == 1].astype(float)


def closures(data: Path) -> Rows:
    files = sorted((data / "arctic_slt_egg").glob("*.wav"))
    yield from _identified("slt, EGG", [references.speech_and_closures(file) for file in files])
    male = [
        read_audio(file, RATE).samples for file in sorted(MALE_VOICE.glob("*.wav"))[:MALE_FILES]
    ]
    if male:
        yield from _identified("male, REAPER", [(each, reaper_closures(each)) for each in male])


def _identified(reference: str, recordings: list[tuple[np.ndarray, np.ndarray]]) -> Rows:
    for name, find in (("hybridtts", our_closures), ("REAPER", reaper_closures)):
        for sign in (1, -1):
            pairs = [(find(sign * speech), truth) for speech, truth in recordings]
            score = references.identification(pairs)
            yield {
                "reference": reference,
                "detector": name,
                "polarity": f"{sign:+d}",
                "identified %": 100 * score.rate,
                **{key: getattr(score, key) for key in ("missed", "doubled", "stray")},
                "within 0.25 ms %": 100 * np.mean(np.abs(score.errors) <= 0.00025),
            }


def _measured(speech: np.ndarray, method: str = INVERSE_FILTERS[0]) -> GlottalCycles:
    return GlottalCycles.of(GlottalSource.of(speech, RATE, inverse_filter=method))


def sources(data: Path) -> Rows:
    for name, (speech, truth) in references.known_flows(data).items():
        true = references.true_cycles(truth, our_closures(speech))
        rows = pad_sequence(list(map(torch.from_numpy, true)), batch_first=True)
        fitted = fit_lf(rows, torch.tensor(list(map(len, true))), RATE)
        flow = np.median(list(map(references.flow_quotients, true)), 0)
        known = {"oq": float(fitted.oq.median()), "rd": float(fitted.rd.median())}
        known |= dict(zip(("naq", "qoq", "h1_h2_db"), flow, strict=True))
        yield {"sentence": name, "inverse filter": "the true flow"} | known
        for method in INVERSE_FILTERS:
            source = GlottalSource.of(speech, RATE, inverse_filter=method)
            found = GlottalCycles.of(source).summary()
            signals = source.derivative.numpy(), truth, source.closures.numpy()
            yield {
                "sentence": name,
                "inverse filter": method,
                **{key: found[key] for key in known},
                "correlation": references.cycle_correlation(*signals),
            }


def microphones(data: Path) -> Rows:
    for name, (speech, _) in references.known_flows(data).items():
        plain, row = _measured(speech).summary()["oq"], {}
        for order, corner_hz in HIGH_PASSES:
            filtered = references.high_passed(speech, corner_hz, order)
            row[f"order {order}, {corner_hz} Hz"] = _measured(filtered).summary()["oq"] - plain
        yield {"change of OQ": name} | row


def electroglottograph(data: Path) -> Rows:
    files = sorted((data / "arctic_slt_egg").glob("*.wav"))
    for method in INVERSE_FILTERS:
        each = [_measured(references.speech_and_closures(file)[0], method) for file in files]
        closures = [own.closures.numpy() for own in each]
        egg = np.concatenate(list(map(references.at_egg_cycles, closures, files)))
        oq, flag = torch.cat([own.lf.oq for own in each]), torch.cat([own.flag for own in each])
        louder = torch.cat([own.lf.ee > own.lf.ee.median() for own in each])
        for name, chosen in {"all": flag >= 0, "trusted": flag == 0, "louder": louder}.items():
            own = chosen.numpy() & np.isfinite(egg)
            yield {
                "inverse filter": method,
                "cycles": f"{own.sum()}, {name}",
                "OQ": float(oq[own].median()),
                "the EGG's": np.median(egg[own]),
                "rank correlation": spearmanr(oq[own], egg[own]).statistic,
                "at a limit %": 100 * float((flag[own] == 1).double().mean()),
            }


def _test_speech(data: Path) -> tuple[list[np.ndarray], Layout]:
    test = read_corpus(data / "arctic_slt").split()[1][:COPIES]
    recordings = [read_audio(item.audio, RATE).samples for item in test]
    return recordings, Analysis().layout(RATE, speaker_range(recordings, RATE))


def copies(data: Path) -> Rows:
    recordings, layout = _test_speech(data)
    seconds = sum(map(len, recordings)) / RATE

    def scored(results: list[np.ndarray]) -> dict[str, Any]:
        pairs = zip(recordings, results, strict=True)
        return {
            "PESQ": np.mean([pesq(*pair, RATE) for pair in pairs]),
            "predicted MOS": np.mean([predicted_mos(result, RATE) for result in results]),
        }

    stock = [pyworld.synthesize(*pyworld.wav2world(each, RATE), RATE) for each in recordings]
    yield {"vocoder": "pyworld.wav2world"} | scored(stock)
    families: list[dict[str, Vocoder]] = [
        {"mrcc": Mrcc(), "mrcc, phase=false": Mrcc(phase=False)},
        {"sinusoidal": Sinusoidal()},
        {
            "world": World(),
            "mixed": Mixed(),
            "gpf": GPF(),
            "gpf, noise=false": GPF(noise=False),
            "gpf, stylised=true": GPF(stylised=True),
        },
        {"gss": GSS(), "gss, noise=false": GSS(noise=False)},
        {
            "gss_thesis": ThesisGSS(),
            "gss_thesis, power_correction=false": ThesisGSS(power_correction=False),
        },
    ]
    for family in families:
        analyser = next(iter(family.values()))
        analyser.analyze(recordings[0], layout)  # loads the kernels
        analysed = [cpu_timed(analyser.analyze, each, layout) for each in recordings]
        for name, vocoder in family.items():
            made = [cpu_timed(vocoder.synthesize, features, layout) for features, _ in analysed]
            yield {
                "vocoder": name,
                **scored([waveform for waveform, _ in made]),
                "analysis × real time": round(seconds / sum(cost for _, cost in analysed)),
                "synthesis × real time": round(seconds / sum(cost for _, cost in made)),
            }


def qualities(data: Path) -> Rows:
    recordings, layout = _test_speech(data)
    for name, kind in (("gpf", GPF), ("gss", GSS)):
        analysed = [kind().analyze(each, layout) for each in recordings]
        for quality in ("breathy", "modal", "tense"):
            spoken = [kind(quality=quality).synthesize(each, layout) for each in analysed]
            measures = voice_quality_of(np.concatenate(spoken), layout)
            cpps = np.mean(list(map(references.praat_cpps, spoken)))
            yield {"vocoder": name, "quality": quality, **measures, "Praat's CPPS": cpps}


def main() -> None:
    every = fit, closures, sources, microphones, electroglottograph, copies, qualities
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    names = parser.parse_args().tables or tables
    if unknown := set(names) - set(tables):
        parser.error(f"no table is named {min(unknown)!r}")
    data = os.environ.get("HYBRIDTTS_DATA") or parser.error("set HYBRIDTTS_DATA")
    torch.set_num_threads(1)
    for name in names:
        print(markdown(list(tables[name](Path(data)))), flush=True)


if __name__ == "__main__":
    main()
