"""`hybridtts judges`."""

import argparse
from pathlib import Path

from hybridtts.errors import HybridTTSError, require
from hybridtts.evaluation.judges.download import download_judge
from hybridtts.evaluation.judges.weights import FILES, absence, read_weights, weights_file


def run(arguments: argparse.Namespace) -> None:
    faults = []
    for judge in FILES:
        try:  # one maker's failure does not keep the others' judges away
            if arguments.download:
                place: Path | str = download_judge(judge, arguments.output, arguments.mirror)
            else:
                place = _checked(judge, arguments.output)
            print(f"{judge:11}{place}", flush=True)
        except HybridTTSError as error:
            faults.append(str(error))
    require(not faults, "; ".join(dict.fromkeys(faults)))


def _checked(judge: str, folder: Path | None) -> Path | str:
    path = weights_file(judge, folder)
    if path is not None:
        read_weights(judge, path)
    return path or absence(judge, folder)
