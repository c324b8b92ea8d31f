"""One job of `hybridtts run`: get the voice, measure it, and write the job's folder."""

import logging
import os
import platform
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from hybridtts.cli.commands.build import start_report
from hybridtts.cli.config import resolved, to_settings
from hybridtts.cli.schema import Settings
from hybridtts.cli.sweeps.workers import worker_count
from hybridtts.corpus import download_arctic
from hybridtts.errors import HybridTTSError, require
from hybridtts.evaluation import Grid, HeldOut, evaluate
from hybridtts.evaluation.harness import choose_judges
from hybridtts.evaluation.judges.weights import FILES, weights_file
from hybridtts.evaluation.synthetic_corpus import practice_corpus
from hybridtts.reporting.board import Board, run_name
from hybridtts.reporting.inspection import log_inspection
from hybridtts.reporting.run_folder import RunFolder
from hybridtts.runtime import cache
from hybridtts.runtime.cores import usable_cores
from hybridtts.runtime.devices import be_deterministic, device_for_job, resolve_device
from hybridtts.runtime.files import file_hash
from hybridtts.runtime.fingerprint import source_digest
from hybridtts.runtime.parallel import using_threads
from hybridtts.runtime.shared_work import SharedWork
from hybridtts.runtime.storage import digest
from hybridtts.runtime.textfile import read_lines
from hybridtts.selection import InventorySettings
from hybridtts.voice import Segmentwise
from hybridtts.voice.shared import recipe_key, shared_voice, voice_entry

Points = Sequence[dict[str, Any]]

GRID_KEYS = ("generation.lambda0", "generation.theta")
_LOCAL_LAUNCHERS = ("JoblibLauncher", "LocalLauncher")
_log = logging.getLogger("hybridtts")


def run_job(
    config: DictConfig, cores: int, shared: SharedWork, points: Points, swept: Sequence[str]
) -> None:
    """The command that launched the job gives its `cores`, its λ0 and θ, and the keys it sweeps."""
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    choices = {k: v for k, v in hydra.runtime.choices.items() if "/" not in k and v is not None}
    if folder.has_results(resolved(config), lambda: inputs_digest(_settings(config), shared)):
        print(f"This job has already finished. Metrics: {folder.path / 'metrics.json'}")
        return
    with _logged(), folder.recording(resolved(config), choices):
        settings = _settings(config)
        if _launched_by() in _LOCAL_LAUNCHERS:
            workers = worker_count(hydra.launcher.get("n_jobs", -1), cores)
            device = device_for_job(settings.device, hydra.job.num, workers)
            settings = replace(settings, device=device)
        folder.note(device=str(resolve_device(settings.device)))
        folder.note(inputs_sha256=inputs_digest(settings, shared))
        _measure(settings, folder, cores, shared, points, _run_name(swept))
    print(f"Audio: {folder.path / 'audio'}\nMetrics: {folder.path / 'metrics.json'}")


def run_build(config: DictConfig) -> None:
    """A Slurm job that only puts a voice in the cache."""
    board = Board(Path(HydraConfig.get().runtime.output_dir, "tensorboard"))
    with _logged(), using_threads(_threads(usable_cores(), building=True)):
        settings = _settings(config)
        _log.info(
            "Voice: %s", shared_voice(_choose_corpus(settings), settings.recipe, board.training)
        )


def inputs_digest(settings: Settings, shared: SharedWork) -> str:
    """A hash of what a job's results depend on besides its settings: its files and the code."""
    corpus, recipe, asked = settings.corpus.path, settings.recipe, settings.evaluation

    def recordings() -> str | None:
        # The job itself reports what is wrong with a corpus.
        with warnings.catch_warnings(action="ignore"), suppress(HybridTTSError):
            return voice_entry(Path(corpus), recipe).name if corpus else None
        return None

    files = settings.voice.path, settings.lexicon, settings.evaluation.sentences
    methods = settings.generation, settings.selection, settings.postfilter
    return digest(
        shared("recordings", (corpus, recipe_key(recipe)), recordings),
        None if corpus else os.environ.get("HYBRIDTTS_DATA"),
        [file_hash(Path(file)) for file in files if file],
        [x for x in FILES if asked.scores and weights_file(x, asked.judges)],
        [source_digest(code) for code in (evaluate, *map(type, methods), *asked.own_measures)],
    )


def launcher_name(hydra: Any) -> str:
    return hydra.launcher._target_.rpartition(".")[2]


def check_inputs(settings: Settings) -> None:
    """What can be refused at once, before any job starts."""
    (settings.vocoder or settings.recipe.vocoder).check_installed()
    asked = settings.evaluation
    choose_judges(asked.scores, asked.wav2vec2, asked.judges)
    _ = asked.own_measures  # it imports them
    if settings.evaluation.sentences:
        read_lines(Path(settings.evaluation.sentences), settings.corpus.encoding)


def _settings(config: DictConfig) -> Settings:
    if config.deterministic:
        be_deterministic()
    return to_settings(config)


def _measure(
    settings: Settings, folder: RunFolder, cores: int, shared: SharedWork, points: Points, name: str
) -> None:
    corpus, board = _choose_corpus(settings), Board(folder.path / "tensorboard" / name)
    path, recipe = settings.voice.path, settings.recipe
    if path is None:
        build = partial(shared_voice, corpus, recipe, board.training)
        with using_threads(_threads(cores, building=True)):
            path = str(shared("build", (corpus, recipe_key(recipe)), build))
    model = path, settings.lexicon, settings.acoustic
    size_mb, whole = settings.inventory.size_mb, replace(settings, inventory=InventorySettings())
    uncut = shared("voice", model, lambda: whole.load_voice(path))
    voice = shared("cut", (model, size_mb), lambda: uncut.cut(size_mb))
    info = shared("info", (model, size_mb), voice.info)
    if info["started_from"] and settings.voice.path is None:
        print(start_report(info))
    folder.note(voice=path, voice_sha256=info["sha256"], corpus=str(corpus))
    _log.info("Voice: %s", path)
    file, synthesis = settings.evaluation.sentences, settings.synthesis
    lines = read_lines(Path(file), settings.corpus.encoding) if file else {}
    sentences = [text for _, text in lines.values()]
    with using_threads(_threads(cores, building=False)):
        test = model, corpus, settings.corpus
        held_out = shared("test", test, lambda: HeldOut.of(voice, corpus, settings.corpus))
        asked, shown = settings.evaluation, settings.evaluation.inspect
        result = evaluate(
            voice,
            synthesis,
            held_out,
            sentences,
            scores=asked.scores,
            wav2vec2=asked.wav2vec2,
            timed_count=shown,
            grid=_grid(settings, points, shared),
            judges=asked.judges,
            measures=asked.own_measures,
        )
        of_job = {key: info[key] for key in ("footprint_mb", "inventory_mb")}
        if isinstance(settings.generation, Segmentwise):
            of_job |= voice.descent_measures(settings.generation)
        metrics = folder.write_results(result, of_job)
        if shown:
            log_inspection(board, voice, synthesis, held_out, result, shown, shared, name)
    board.hyperparameters(folder.parameters(), metrics)


def _run_name(swept: Sequence[str]) -> str:
    """What tells a job from the others of its sweep. A job alone has its folder's name."""
    items = (item.lstrip("+").partition("=") for item in HydraConfig.get().overrides.task)
    given = {key: value for key, _, value in items}
    keys = [key for key in given if key in swept] or [x for x in given if not x.endswith(".path")]
    return run_name({key: given[key] for key in keys}) if _launched_by() else ""


def _grid(settings: Settings, points: Points, shared: SharedWork) -> Grid | None:
    """What this job shares with those that differ only in λ0 and θ. A CPU would gain nothing."""
    method, on_cpu = settings.generation, resolve_device(settings.device).type == "cpu"
    if on_cpu or len(points) < 2 or not isinstance(method, Segmentwise):
        return None
    overrides = HydraConfig.get().overrides.task
    others = tuple(x for x in overrides if x.lstrip("+").partition("=")[0] not in GRID_KEYS)
    grids = shared("grids", None, dict[tuple[str, ...], Grid])
    return grids.setdefault(others, Grid([replace(method, **point) for point in points]))


def _choose_corpus(settings: Settings) -> Path:
    if settings.corpus.path is not None:
        return Path(settings.corpus.path)
    if settings.corpus.download:
        folder = cache.cache_folder() / "corpora" / "arctic"
        with cache.exclusive(folder):
            return download_arctic(folder)
    data = os.environ.get("HYBRIDTTS_DATA")
    if data and (Path(data) / "arctic_slt").is_dir():
        return (Path(data) / "arctic_slt").absolute()
    require(
        (settings.language or "").startswith("en"),
        f"language={settings.language} needs recordings: set corpus.path",
    )
    print(
        "With no corpus given, this run uses a SYNTHETIC one that the starter voice reads aloud.\n"
        "Its figures say nothing about real speech. Set corpus.path=FOLDER or corpus.download=true."
    )
    return practice_corpus()


def _launched_by() -> str | None:
    hydra = HydraConfig.get()
    return launcher_name(hydra) if hydra.mode == RunMode.MULTIRUN else None


def _threads(cores: int, building: bool) -> int:
    """Jobs side by side get a share of the cores, but a build gets all: the others wait for it."""
    launcher, kind = HydraConfig.get().launcher, _launched_by()
    if kind in _LOCAL_LAUNCHERS and building:
        return cores
    if kind in ("LocalLauncher", "SlurmLauncher"):
        return min(launcher.cpus_per_task or 1, usable_cores())
    return min(torch.get_num_threads(), cores)


@contextmanager
def _logged() -> Iterator[None]:
    """Write the job's overrides, warnings and any traceback to its log, and not to the console."""
    hydra, show = HydraConfig.get(), warnings.showwarning
    files = [
        handler for handler in logging.root.handlers if isinstance(handler, logging.FileHandler)
    ]
    _log.handlers, _log.propagate = [*files, logging.NullHandler()], False

    def show_and_log(message: Warning | str, *where: Any) -> None:
        _log.warning("%s", message)
        show(message, *where)

    _log.info("Started on %s: %s", platform.node(), " ".join(hydra.overrides.task))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_and_log  # type: ignore[assignment]
            yield
    except Exception as error:
        _log.exception("Failed: %s", error)
        cause = str(error) if isinstance(error, HybridTTSError) else repr(error)
        if not (isinstance(error, HybridTTSError) or _launched_by()):
            raise
        raise HybridTTSError(f"{cause} (recorded in {hydra.runtime.output_dir})") from error
    _log.info("Finished")
