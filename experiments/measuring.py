"""Measuring the figures that are not current, in one process or several, and saving their data."""

import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed

from experiments import records, scores
from experiments.audio import Heard, add_word_errors, keep_audio, system_folder
from experiments.charts import Chart
from experiments.records import Record, made_from
from experiments.registry import all_figures
from experiments.scores import Measured, Scores, read_scores, save_scores
from experiments.study import Study
from hybridtts import HybridTTSError

CHART_SUFFIX = ".chart.json"
# A figure and one of its systems, or all of them.
Task = tuple[str, str | None]
_studies: dict[str, Study] = {}


def saved(folder: Path, name: str) -> Chart | Scores | None:
    if (path := folder / f"{name}{CHART_SUFFIX}").is_file():
        return Chart.from_json(path.read_text(encoding="utf-8"))
    path = folder / f"{name}{scores.SUFFIX}"
    return read_scores(path) if path.is_file() else None


def is_current(folder: Path, name: str, study: Study) -> bool:
    record = Record.read(folder, name)
    if record is None or saved(folder, name) is None:
        return False
    return record.made_from == made_from(study) and set(study.recognisers) <= {*record.recognisers}


def measure(
    studies: dict[str, Study], folder: Path, jobs: int = 1, audio: Path | None = None
) -> Iterator[tuple[str, str]]:
    """Save each named figure as soon as it is whole. Yields its name, and why it failed if so."""
    entries, tasks = all_figures(), list[Task]()
    for name, study in studies.items():
        systems = entries[name].systems
        tasks += [(name, system) for system in systems(study)] if systems else [(name, None)]
    # A worker is sent its study bare, without the voices that this process may have loaded.
    calls = (delayed(_measured)(task, replace(studies[task[0]]), audio) for task in tasks)
    waiting, done = Counter(name for name, _ in tasks), dict[Task, Chart | Scores | str]()
    for task, result in Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls):
        name, done[task] = task[0], result
        waiting[name] -= 1
        if not waiting[name]:
            parts = [done.pop(own) for own in tasks if own[0] == name]
            failure = next((part for part in parts if isinstance(part, str)), "")
            if not failure:
                _save(folder, name, parts, partial(Record.of, name, studies[name]), audio)
            yield name, failure
    _studies.clear()


def recognise(folder: Path, name: str, audio: Path, recognisers: Sequence[str]) -> bool:
    """Add word errors to a figure's saved scores, if `audio` holds its speech."""
    record, measured = Record.read(folder, name), saved(folder, name)
    kept = Record.read(audio, name)
    if kept is None or record is None or not isinstance(measured, dict):
        return False
    if kept.made_from != record.made_from:
        raise HybridTTSError(f"{audio / name}: is not the speech that {folder} has the scores of")
    folders = [system_folder(audio, name, system) for system in measured]
    for own, rows in zip(folders, measured.values(), strict=True):
        add_word_errors(own, rows, recognisers)
    recognisers = recognisers if all(map(Path.is_dir, folders)) else ()
    every = list(dict.fromkeys([*record.recognisers, *recognisers]))
    _save(folder, name, [measured], partial(replace, record, recognisers=every), None)
    return True


def _measured(task: Task, study: Study, audio: Path | None) -> tuple[Task, Chart | Scores | str]:
    name, system = task
    try:
        result = all_figures()[name].measure(_studies.setdefault(repr(study), study), system)
    except HybridTTSError as error:  # such as data that only this figure needs
        return task, str(error)
    except Exception:  # one figure's fault must not cost the hours of the others
        return task, traceback.format_exc()
    if isinstance(result, Chart):
        return task, result
    for own, rows in result.items():
        if audio and isinstance(rows, Heard):
            (audio / f"{name}{records.SUFFIX}").unlink(missing_ok=True)
            keep_audio(system_folder(audio, name, own), rows)
    return task, {own: list(rows) for own, rows in result.items()}


def _save(
    folder: Path,
    name: str,
    parts: Sequence[object],
    record: Callable[[], Record],
    audio: Path | None,
) -> None:
    """The record goes first and comes last, so that a killed run leaves no false one."""
    (folder / f"{name}{records.SUFFIX}").unlink(missing_ok=True)
    if isinstance(chart := parts[0], Chart):
        (folder / f"{name}{CHART_SUFFIX}").write_text(chart.to_json(), encoding="utf-8")
    else:
        merged = dict[str, Measured]()
        for part in parts:
            assert isinstance(part, dict)
            merged |= part
        save_scores(folder / f"{name}{scores.SUFFIX}", merged)
    for place in [folder, *([audio] if audio and (audio / name).is_dir() else [])]:
        (place / f"{name}{records.SUFFIX}").write_text(record().to_json(), encoding="utf-8")
