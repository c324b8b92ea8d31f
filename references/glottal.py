"""Known answers for the glottal analysis, for the benchmark and the tests to compare with.

The LF model here is written from its equations with SciPy, and shares no code with the package.
"""

import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.ndimage import maximum_filter1d
from scipy.optimize import brentq, least_squares
from scipy.signal import butter, find_peaks, resample_poly, sosfilt, sosfiltfilt

RATE = 16_000
_LONGEST_PERIOD_S = 0.02
_EGG_LEAD_S = 0.001


def lf_cycle(length: int, tp: float, te: float, ta: float, ee: float) -> np.ndarray:
    """One cycle from closure to closure, with the times in samples."""
    closed, omega = length - te, math.pi / tp
    epsilon = brentq(lambda e: e * ta + math.expm1(-e * closed), 1e-6 / closed, 1.001 / ta)
    floor, sine = math.exp(-epsilon * closed), math.sin(omega * te)
    returned = ((1 - floor) / epsilon - closed * floor) / (epsilon * ta)

    def net_flow(alpha: float) -> float:
        opened = alpha * sine + omega * (math.exp(-alpha * te) - math.cos(omega * te))
        return opened / (alpha**2 + omega**2) / sine + returned

    alpha, time = brentq(net_flow, -20 / te, 60 / te), np.arange(length)
    falling = (np.exp(-epsilon * time) - floor) / (epsilon * ta)
    rising = np.exp(alpha * (time - length)) * np.sin(omega * (time - closed)) / sine
    return -ee * np.where(time < closed, falling, rising)


def noisy_cycles(count: int, snr_db: float = 30.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Padded cycles of 80 to 250 Hz, their lengths, and their (count, 4) tp, te, Ta and Ee."""
    random = np.random.default_rng(0)
    lengths = (RATE / random.uniform(80, 250, count)).astype(int)
    te = lengths * random.uniform(0.4, 0.8, count)
    tp, ta = te / random.uniform(1.2, 1.5, count), lengths * random.uniform(0.01, 0.08, count)
    truth = np.stack([tp, te, ta, random.uniform(0.1, 1, count)], 1)
    cycles = np.zeros((count, lengths.max()))
    for row, length, parameters in zip(cycles, lengths, truth, strict=True):
        clean = lf_cycle(length, *parameters)
        row[:length] = clean + random.normal(0, clean.std() * 10 ** (-snr_db / 20), length)
    return cycles, lengths, truth


def scipy_fit(cycle: np.ndarray) -> np.ndarray:
    """tp, te, Ta and Ee by `least_squares`, from a modal shape."""
    length = len(cycle)

    def parameters(shape: np.ndarray) -> tuple[float, float, float, float]:
        te = shape[0] * length
        return te / shape[1], te, shape[2] * (length - te), shape[3]

    result = least_squares(
        lambda shape: lf_cycle(length, *parameters(shape)) - cycle,
        [0.6, 1.35, 0.1, abs(cycle[0])],
        bounds=([0.1, 1.04, 0.002, 0], [0.98, 1.75, 0.9, np.inf]),
    )
    return np.array(parameters(result.x))


def speech_and_closures(file: Path) -> tuple[np.ndarray, np.ndarray]:
    """Channel 0 at `RATE`, and the seconds at which the EGG in channel 1 changes fastest."""
    channels, rate = soundfile.read(file)
    band = butter(4, (60, 3000), "bandpass", fs=rate, output="sos")
    slope = np.gradient(sosfiltfilt(band, channels[:, 1]))
    slope *= np.sign((slope**3).sum())
    height = np.maximum(
        0.08 * np.quantile(slope, 0.999), 0.4 * maximum_filter1d(slope, rate // 150)
    )
    peaks = find_peaks(slope, height, distance=rate // 400)[0]
    return resample_poly(channels[:, 0], RATE, rate), peaks / rate


class Identification(NamedTuple):
    """Counts of larynx cycles by the closures found in them: one, none, or several.

    Attributes:
        stray: closures found where the reference has no cycle.
        errors: seconds from each identified closure to the reference's.
    """

    identified: int
    missed: int
    doubled: int
    stray: int
    errors: np.ndarray

    @property
    def rate(self) -> float:
        return self.identified / (self.identified + self.missed + self.doubled)


def identification(pairs: list[tuple[np.ndarray, np.ndarray]]) -> Identification:
    """Of (found, reference) closures for each file, after the median delay between them."""
    counts, errors, stray = [], [], 0
    for found, reference in pairs:
        nearest = found[np.abs(found - reference[:, None]).argmin(1)]
        found = found - np.median(nearest - reference)
        gaps = np.diff(reference)
        inside = np.maximum(gaps[:-1], gaps[1:]) < _LONGEST_PERIOD_S
        middles = np.searchsorted(found, reference[:-1] + gaps / 2)
        count = np.diff(middles)[inside]
        counts.append(count)
        errors.append(found[middles[:-1][inside][count == 1]] - reference[1:-1][inside][count == 1])
        stray += int((np.abs(found[:, None] - reference).min(1) > _LONGEST_PERIOD_S / 2).sum())
    missed, identified, doubled = np.bincount(np.concatenate(counts).clip(max=2), minlength=3)
    return Identification(identified, missed, doubled, stray, np.concatenate(errors))


def known_flows(data: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each sentence's speech and true flow derivative at `RATE`, by its folder's name."""

    def read(file: Path) -> np.ndarray:
        samples, rate = soundfile.read(file)
        return resample_poly(samples, RATE, rate)

    suffix = "_GlottalFlowDerivative"
    return {
        file.parent.name: (read(file.with_stem(file.stem.removesuffix(suffix))), read(file))
        for file in sorted((data / "known_glottal_flow").glob(f"*/*{suffix}.wav"))
    }


def cycle_correlation(estimate: np.ndarray, truth: np.ndarray, closures: np.ndarray) -> float:
    """The median correlation over 20 ms about each closure, at the best delay within 2 ms."""
    centres = (closures * RATE).astype(int)
    centres = centres[(centres > 200) & (centres < min(len(estimate), len(truth)) - 200)]
    index = centres[:, None] + np.arange(-160, 160)

    def unit(rows: np.ndarray) -> np.ndarray:
        rows = rows - rows.mean(1, keepdims=True)
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)

    own = unit(estimate[index])
    return max(float(np.median((own * unit(truth[index + lag])).sum(1))) for lag in range(-32, 33))


def egg_open_quotients(file: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each cycle's closure in seconds, and the share of it from the EGG's opening to that closure.

    The folds open where contact falls through 3/7 of its range in the cycle (Howard 1995).
    """
    channels, rate = soundfile.read(file)
    contact = sosfiltfilt(butter(2, (30, 3000), "bandpass", fs=rate, output="sos"), channels[:, 1])
    contact *= np.sign((np.gradient(contact) ** 3).sum())
    closures, rows = (speech_and_closures(file)[1] * rate).round().astype(int), []
    for start, end in pairwise(closures):
        if end - start < _LONGEST_PERIOD_S * rate:
            cycle = contact[start:end]
            after = cycle[(peak := cycle[: len(cycle) // 2].argmax()) :]
            opening = peak + np.argmax(after <= after.min() + 3 / 7 * np.ptp(after))
            rows.append((end / rate, 1 - opening / len(cycle)))
    times, quotients = np.array(rows).T
    return times, quotients


def at_egg_cycles(closures: np.ndarray, file: Path) -> np.ndarray:
    """The EGG's open quotient at each of the speech's `closures`, or NaN where it has no cycle."""
    times, quotients = egg_open_quotients(file)
    distances = np.abs(closures[:, None] - _EGG_LEAD_S - times)
    return np.where(distances.min(1) < 1.5 * _EGG_LEAD_S, quotients[distances.argmin(1)], np.nan)


def high_passed(speech: np.ndarray, corner_hz: float, order: int = 2) -> np.ndarray:
    """As through a microphone's filter, with its phase."""
    return sosfilt(butter(order, corner_hz, "highpass", fs=RATE, output="sos"), speech)


def true_cycles(truth: np.ndarray, closures: np.ndarray) -> list[np.ndarray]:
    """A known flow derivative from trough to trough, where the speech has these `closures`."""
    near = (closures * RATE).astype(int)[:, None] + np.arange(-32, 8)
    near = near[(near[:, 0] >= 0) & (near[:, -1] < len(truth))]
    troughs = np.unique(near[np.arange(len(near)), truth[near].argmin(1)])
    return [truth[a:b] for a, b in pairwise(troughs) if 40 < b - a < _LONGEST_PERIOD_S * RATE]


def flow_quotients(cycle: np.ndarray) -> tuple[float, float, float]:
    """NAQ, QOQ and the derivative's H1 - H2 in dB, of one cycle of a flow derivative."""
    flow, (_, first, second) = np.cumsum(cycle - cycle.mean()), np.abs(np.fft.rfft(cycle)[:3])
    open_share = np.mean(flow > (flow.max() + flow.min()) / 2)
    return np.ptp(flow) / -cycle.min() / len(cycle), open_share, 20 * np.log10(first / second)


def praat_cpps(samples: np.ndarray) -> float:
    """Praat's smoothed cepstral peak prominence in dB, which falls as a voice gets breathier."""
    import parselmouth
    from parselmouth.praat import call

    cepstra = call(parselmouth.Sound(samples, RATE), "To PowerCepstrogram", 60, 0.01, 5000, 50)
    peak = 60, 330, 0.05, "parabolic"
    return float(
        call(cepstra, "Get CPPS", False, 0.01, 0.001, *peak, 0.001, 0, "Straight", "Robust")
    )
