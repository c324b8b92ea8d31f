"""The manual's tables, made from saved scores.

A page marks each with `<!-- KIND NAME ... -->` above it and `<!-- end -->` below.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from experiments.claims import CLAIMS
from experiments.headline.tables import SUMMARIES, Line
from experiments.measuring import saved
from experiments.pipeline.ideas import IDEAS
from experiments.records import Record, is_stale
from experiments.registry import all_figures
from experiments.scores import Scores, is_shown, label_of, means, measures_in, paired
from experiments.verdicts import Claim, Verdict
from hybridtts.evaluation import Estimate
from hybridtts.reporting import EstimateRow, EstimateTable

_MARKED = re.compile(r"^<!-- (?!end)(\w+) ([^\n]+) -->\n.*?^<!-- end -->", re.MULTILINE | re.DOTALL)
_IDEAS = "pipeline-ideas"
_STALE = "†"
_STALE_NOTE = f"{_STALE} Measured on an earlier version of the code."


def with_tables(page: str, folder: Path) -> str:
    """The page with each marked table made again."""

    def table(match: re.Match[str]) -> str:
        made = _KINDS[match[1]](folder, *match[2].split())
        note = f"\n{_STALE_NOTE}\n" if _STALE in made else ""
        return f"<!-- {match[1]} {match[2]} -->\n\n{made}{note}\n<!-- end -->"

    return _MARKED.sub(table, page)


def figures_of(page: str) -> Iterable[str]:
    """Whose scores the page's tables are made from."""
    for kind, words in _MARKED.findall(page):
        name = words.split()[0]
        if kind == "verdicts":
            yield from (claim.figure for claim in CLAIMS[name])
        elif kind == "summary":
            yield from (line.figure for line in SUMMARIES[name])
        else:
            yield _IDEAS if kind == "ideas" else name


def summary(folder: Path, name: str, *wanted: str) -> str:
    """Means from several figures. Scores by other judges get a table of their own."""
    by_judges, missing = dict[str, list[EstimateRow]](), []
    every = {figure: _scores(folder, figure) for figure in {own.figure for own in SUMMARIES[name]}}
    for line in SUMMARIES[name]:
        if rows := every[line.figure].get(line.system):
            found = means(rows, measures_in(rows, wanted))
            bare = {key: Estimate(own.mean, math.nan, math.nan) for key, own in found.items()}
            row = EstimateRow(_named(line, _mark(folder, line.figure)), bare)
            by_judges.setdefault(next(iter(found)), []).append(row)
        else:
            missing.append(", ".join(_named(line, "").values()))
    note = [f"Not measured yet: {'; '.join(missing)}.\n"] if missing else []
    return "\n".join([*(_table(rows, wanted) for rows in by_judges.values()), *note])


def _systems(folder: Path, figure: str, *wanted: str) -> str:
    heading = f"System{_mark(folder, figure)}"
    rows = [
        EstimateRow({heading: system}, means(own, measures_in(own, wanted)))
        for system, own in _scores(folder, figure).items()
    ]
    return _table(rows, wanted)


def _ideas(folder: Path, speaker: str) -> str:
    """What each idea adds. It is bold where that is a result."""
    scores, heading, rows = _scores(folder, _IDEAS), f"Idea{_mark(folder, _IDEAS)}", []
    for idea in IDEAS:
        pair = (scores[f"{speaker}: {system}"] for system in (idea.system, idea.other))
        found = paired(next(pair), next(pair), ["panel"])
        bold = list(found)[:1] if is_shown(found) else []
        rows.append(EstimateRow({heading: idea.text, "Against": idea.against}, found, bold))
    return _table(rows, ["panel"], signed=True)


def _verdicts(folder: Path, paper: str) -> str:
    headings = ["Claim", "The paper", "Figure", "Paired difference", "Other judges", "Verdict"]
    table = [headings, *(_verdict_row(claim, folder) for claim in CLAIMS[paper])]
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    headings, *rows = map(list, zip(*columns, strict=True))
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, ["---"] * len(headings), *rows])


def _source(folder: Path, figure: str) -> str:
    """Where a picture comes from."""
    source = all_figures()[figure].source
    record = Record.read(folder, source) if source == figure else None
    origin = record.corpus if record else f"the scores of `{source}`"
    return f"That is `{figure}`, from {origin}{_mark(folder, source)}.\n"


def _verdict_row(claim: Claim, folder: Path) -> list[str]:
    differences = claim.differences(_scores(folder, claim.figure))
    own, *others = [_difference(*item) for item in differences.items()] or [""]
    verdict: str = claim.verdict(differences)
    if verdict is Verdict.HOLDS and claim.reported:
        verdict = "Holds in direction"
    if claim.lacking:
        measured = f". As measured: {verdict.lower()}" if differences else ""
        verdict = f"Not testable here: {claim.lacking}{measured}"
    figure = claim.figure and f"`{claim.figure}`{_mark(folder, claim.figure) * bool(differences)}"
    return [claim.quoted, claim.reported, figure, own, "; ".join(others), verdict]


def _difference(measure: str, estimate: Estimate) -> str:
    label = label_of(measure)
    mean, low, high = (
        f"{label.scale * own:+.{label.decimals}f}" for own in vars(estimate).values()
    )
    return f"{label}: " + f"{mean} ({low} to {high})".replace("-", "−")


def _table(rows: list[EstimateRow], wanted: Sequence[str], signed: bool = False) -> str:
    measures = measures_in((row.estimates for row in rows), wanted)
    labels = {name: label_of(name) for name in measures}
    return EstimateTable(rows, measures, signed=signed, labels=labels).markdown()


def _named(line: Line, mark: str) -> dict[str, str]:
    return {"System": line.text + mark, "Speaker": line.speaker}


def _scores(folder: Path, figure: str) -> Scores:
    scores = saved(folder, figure)
    return scores if isinstance(scores, dict) else {}


def _mark(folder: Path, figure: str) -> str:
    return f" {_STALE}" if is_stale(folder, figure) else ""


_KINDS: dict[str, Callable[..., str]] = {
    "ideas": _ideas,
    "scores": _systems,
    "source": _source,
    "summary": summary,
    "verdicts": _verdicts,
}
