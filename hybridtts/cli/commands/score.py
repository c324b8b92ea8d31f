"""`hybridtts score`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from hybridtts.cli.config import settings_for
from hybridtts.evaluation import FolderScores, is_result, score_folders
from hybridtts.reporting.tables import EstimateRow, EstimateTable, columns, write_csv, write_tables
from hybridtts.runtime.files import check_writable, spare_inputs

_USED = (
    *("evaluation.wav2vec2", "evaluation.judges", "evaluation.measures", "language", "device"),
    *("corpus.channel", "corpus.encoding", "corpus.text_column"),
)
_SETTING = re.compile(r"[+~]*[\w.]+=.*")
_OUTPUTS = ("results.csv", "results.md", "results.tex", "utterances.csv")
_FIRST = ("panel", "distill_mos", "dnsmos_pro", "ldnet", "similarity", "wer_wav2vec2", "wer")


def run(arguments: argparse.Namespace) -> None:
    words = [*arguments.folders, *arguments.overrides]
    # A sweep's folders may be named like settings.
    arguments.overrides = [x for x in words if _SETTING.fullmatch(x) and not Path(x).is_dir()]
    settings = settings_for(arguments, _USED)
    outputs = [arguments.output / name for name in _OUTPUTS]
    spare_inputs(outputs, [arguments.text] if arguments.text else [])
    check_writable(outputs[0])
    results = score_folders(
        [word for word in words if word not in arguments.overrides],
        text=arguments.text,
        reference=arguments.reference,
        judges=arguments.judges or settings.evaluation.judges,
        wav2vec2=settings.evaluation.wav2vec2,
        measures=settings.evaluation.own_measures,
        language=settings.language or "en",
        settings=settings.corpus.reading,
        device=settings.device,
    )
    write_csv(arguments.output / "utterances.csv", _utterances(results))
    print(write_tables(arguments.output, "results", *_tables(results)))
    print(f"Tables: {outputs[0]}, with .md and .tex beside it")


def _tables(results: Sequence[FolderScores]) -> list[EstimateTable]:
    measures = list(dict.fromkeys([*_FIRST, *columns([item.estimates for item in results])]))
    means, differences = [], []
    for number, item in enumerate(results):
        repeats = sum(earlier.folder == item.folder for earlier in results[:number])
        title = f"{item.folder} ({repeats + 1})" if repeats else str(item.folder)
        names = {"folder": title, "files": str(len(item.rows))}
        means.append(EstimateRow(names, item.estimates))
        if item.differences:
            bold = [name for name in item.differences if is_result(item.differences, name)]
            differences.append(EstimateRow(names, item.differences, bold))
    tables = [EstimateTable(means, measures, "Means, with 95% intervals over sentences.")]
    caption = (
        f"Paired differences from {results[0].folder}, over the sentences of both. Bold is a "
        "result: its interval leaves zero out, and no judge's lies wholly on the other side."
    )
    return tables + [EstimateTable(differences, measures, caption, signed=True)] * bool(differences)


def _utterances(results: Sequence[FolderScores]) -> list[dict[str, object]]:
    return [
        {
            "folder": str(item.folder),
            "name": name,
            "file": str(item.files.get(name, "")),
            "note": item.notes.get(name, ""),
            **item.rows.get(name, {}),
        }
        for item in results
        for name in item.files | item.notes
    ]
