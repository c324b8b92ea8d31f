"""Draw naturalness and WER against the hybridism ratio and the inventory's size, for some voices.

Downloads wav2vec2.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from experiments.study import read_sentences
from hybridtts import Voice
from hybridtts.evaluation import estimates_of, judged_by
from hybridtts.reporting import write_csv
from hybridtts.selection import Hybrid
from hybridtts.voice import Synthesis

RATIOS, SIZES_MB = (0, 0.25, 0.5, 0.75, 1), (0, 1, 4, 16)
MEASURES = {"naturalness": ("predicted naturalness", 1), "wer_wav2vec2": ("WER %", 100)}


def scored(voice: Voice, selection: Hybrid, texts: list[str]) -> dict[str, float]:
    spoken = zip(voice.say_each(texts, Synthesis(selection)), texts, strict=True)
    rows = [judged_by(MEASURES, item.waveform, item.sample_rate, text) for item, text in spoken]
    estimates = estimates_of(rows)
    return {f"{k}_{part}": round(v, 4) for k in MEASURES for part, v in vars(estimates[k]).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voices", type=Path, nargs="+")
    parser.add_argument("--sentences", type=Path, required=True)
    parser.add_argument("--count", type=int, help="only the first so many sentences")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a PNG; a CSV goes beside")
    arguments = parser.parse_args()
    texts = read_sentences(arguments.sentences)[: arguments.count]
    figure, table = Figure((9, 6), layout="constrained"), list[dict[str, object]]()
    panels = figure.subplots(2, 2, sharex="col", sharey="row")
    for path in arguments.voices:
        voice = Voice.load(path)
        curves: dict[str, dict[float, dict[str, float]]] = {
            "selection.ratio": {x: scored(voice, Hybrid(ratio=x), texts) for x in RATIOS},
            "inventory.size_mb": {x: scored(voice.cut(x), Hybrid(), texts) for x in SIZES_MB},
        }
        for column, (key, curve) in zip(panels.T, curves.items(), strict=True):
            table += [{"voice": path.stem, key: x, **row} for x, row in curve.items()]
            for axes, (name, (label, scale)) in zip(column, MEASURES.items(), strict=True):
                mean, low, high = (
                    [scale * row[f"{name}_{part}"] for row in curve.values()]
                    for part in ("mean", "low", "high")
                )
                axes.plot(list(curve), mean, "o-", label=path.stem)
                axes.fill_between(list(curve), low, high, alpha=0.15)
                axes.set(xlabel=key, ylabel=label)
                axes.label_outer()
    panels[0, 0].legend()
    figure.savefig(arguments.output, dpi=100)
    write_csv(arguments.output.with_suffix(".csv"), table)


if __name__ == "__main__":
    main()
