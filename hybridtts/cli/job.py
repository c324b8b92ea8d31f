"""One job of `hybridtts run`: get the voice, measure it, and write the job's folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import torch
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from hybridtts import cache
from hybridtts.cli.build import start_report
from hybridtts.cli.config import to_settings
from hybridtts.cli.schema import Settings
from hybridtts.corpus import download_arctic
from hybridtts.errors import HybridTTSError, import_extra, require
from hybridtts.evaluation import HeldOut, evaluate, scoring
from hybridtts.evaluation.synthetic_corpus import read_aloud
from hybridtts.reporting.board import Board
from hybridtts.reporting.inspection import log_inspection
from hybridtts.reporting.run_folder import RunFolder
from hybridtts.textfile import read_lines
from hybridtts.voice.shared import shared_voice


def run_job(config: DictConfig) -> None:
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    resolved = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    choices = {k: v for k, v in hydra.runtime.choices.items() if "/" not in k and v is not None}
    try:
        with folder.recording(resolved, choices), Board(folder.path / "tensorboard") as board:
            _measure(to_settings(config), folder, board)
    except HybridTTSError as error:
        raise HybridTTSError(f"{error} (recorded in {folder.path})") from error
    print(f"Audio: {folder.path / 'audio'}\nMetrics: {folder.path / 'metrics.json'}")


def check_inputs(settings: Settings) -> None:
    """What can be refused at once, before any job starts."""
    (settings.vocoder or settings.recipe.vocoder).check_installed()
    if settings.evaluation.scores:
        scoring.check_installed()
    if settings.evaluation.wav2vec2:
        import_extra("transformers", "scoring")
    if settings.evaluation.sentences:
        read_lines(Path(settings.evaluation.sentences))


def _measure(settings: Settings, folder: RunFolder, board: Board) -> None:
    corpus = _choose_corpus(settings)
    path = settings.voice.path
    if path is None:
        with _threads(building=True):
            path = str(shared_voice(corpus, settings.recipe, board.training))
    voice = settings.load_voice(path)
    info = voice.info()
    if info["started_from"] and settings.voice.path is None:
        print(start_report(info))
    folder.note(voice=path, voice_sha256=info["sha256"], corpus=str(corpus))
    file, synthesis = settings.evaluation.sentences, settings.synthesis
    sentences = list(read_lines(Path(file)).values()) if file else []
    with _threads(building=False):
        held_out = HeldOut.of(voice, corpus, settings.corpus)
        judges = {"scores": settings.evaluation.scores, "wav2vec2": settings.evaluation.wav2vec2}
        result = evaluate(voice, synthesis, held_out, sentences, **judges)
        metrics = folder.write_results(
            result, {k: info[k] for k in ("footprint_mb", "inventory_mb")}
        )
        if settings.evaluation.inspect:
            log_inspection(board, voice, synthesis, held_out, result, settings.evaluation.inspect)
    # TensorBoard opens on the first five columns in the alphabet, so what was swept goes there.
    overrides = [item for item in HydraConfig.get().overrides.task if ".path=" not in item]
    board.hyperparameters({"(overrides)": " ".join(overrides)} | folder.parameters(), metrics)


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
    return read_aloud()


@contextmanager
def _threads(building: bool) -> Iterator[None]:
    """Jobs side by side get a share of the cores, but a build gets all: the others wait for it."""
    launcher, before = HydraConfig.get().launcher, torch.get_num_threads()
    kind = launcher._target_.rpartition(".")[2]
    if kind in ("JoblibLauncher", "LocalLauncher") and building:
        torch.set_num_threads(usable_cores())
    elif kind in ("LocalLauncher", "SlurmLauncher"):
        torch.set_num_threads(launcher.cpus_per_task or 1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
