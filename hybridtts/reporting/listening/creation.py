"""From folders of audio to a page and its key."""

from collections.abc import Sequence
from pathlib import Path

from hybridtts.errors import require
from hybridtts.reporting.listening.folders import match_files, name_systems
from hybridtts.reporting.listening.key import KEY_SUFFIX, Key, blind_id, plan_trials
from hybridtts.reporting.listening.kinds import KINDS
from hybridtts.reporting.listening.loudness import match_levels
from hybridtts.reporting.listening.page import render_page
from hybridtts.reporting.listening.recordings import read_recordings
from hybridtts.reporting.listening.sentences import read_sentences
from hybridtts.runtime.files import check_writable, write_text


def create_test(
    kind: str,
    folders: Sequence[Path],
    page: Path,
    *,
    reference: Path | None = None,
    names: Sequence[str] | None = None,
    sentences: Path | None = None,
    count: int | None = None,
    channel: int | None = None,
    title: str | None = None,
    question: str | None = None,
) -> Path:
    """Write a listening test's page, and return the path of the key written beside it.

    Args:
        kind: "mos", "ab" or "similarity".
        folders: one a system, with files matched by stem.
        page: NAME.html. Neither it nor NAME.key.json may exist.
        reference: the folder that a similarity test compares with.
        names: the systems' names; by default the folders'.
        sentences: a file of the text to show with each trial.
        count: how many sentences to use, evenly spaced in name order; by default all.
        channel: the channel to play in place of a mix.
        title: the page's heading.
        question: what each trial asks, in place of the kind's own question.
    """
    require(kind in KINDS, f"{kind!r} is not a kind of test; choose from {', '.join(KINDS)}")
    per_trial = KINDS[kind].systems_per_trial
    require(len(folders) >= per_trial, f"the {kind} test needs {per_trial} or more folders")
    references = [] if reference is None else [reference]
    require(
        bool(references) == (kind == "similarity"),
        "a similarity test needs a reference folder, and no other test takes one",
    )
    key_path = _unused_key_path(page)
    systems = name_systems(folders, names)
    files = match_files([*folders, *references])
    stems = _evenly_spaced(list(files), count)
    texts = dict.fromkeys(stems, "") if sentences is None else read_sentences(sentences, stems)
    trials = plan_trials(list(systems), texts, per_trial)
    played = {}
    for name, trial in trials.items():
        row = files[trial.sentence]
        judged = [row[list(systems).index(system)] for system in trial.systems]
        played[name] = row[len(systems) :] + judged

    paths = dict.fromkeys(path for stem in stems for path in files[stem])
    recordings, sample_rate = read_recordings(paths, channel)
    recordings, level = match_levels(recordings, sample_rate)
    key = Key(
        test=blind_id(),
        kind=kind,
        question=question or KINDS[kind].question,
        folders={name: str(folder.absolute()) for name, folder in systems.items()},
        reference=None if reference is None else str(reference.absolute()),
        sample_rate=sample_rate,
        loudness_lufs=level,
        trials=trials,
    )
    html = render_page(key, title or "Listening test", played, recordings)
    # Asked again, since reading takes a while. The key goes first: no page exists without one.
    key.save(_unused_key_path(page))
    try:
        write_text(page, html)
    finally:
        if not page.exists():
            key_path.unlink()
    return key_path


def _unused_key_path(page: Path) -> Path:
    require(page.suffix.lower() in (".html", ".htm"), f"{page}: the page's name must end in .html")
    check_writable(page)
    key_path = page.with_suffix(KEY_SUFFIX)
    for path in (key_path, page):
        require(
            not path.exists(),
            f"{path}: exists, and answers can be read only with the key made with their page; "
            "choose another name, or delete both files if nobody has taken that test",
        )
    return key_path


def _evenly_spaced(stems: list[str], count: int | None) -> list[str]:
    if count is None:
        return stems
    require(
        1 <= count <= len(stems),
        f"count is {count}, and must be from 1 to the {len(stems)} sentences the folders share",
    )
    return [stems[index * len(stems) // count] for index in range(count)]
