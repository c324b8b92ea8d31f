"""The rows of the tables that gather several figures."""

from typing import NamedTuple


class Line(NamedTuple):
    text: str
    speaker: str
    figure: str
    system: str


def _voice(speaker: str, figure: str) -> list[Line]:
    systems = {"The hybrid": "defaults", "Its model alone": "selection=none"}
    systems["The recordings"] = "recordings"
    return [Line(text, speaker, figure, system) for text, system in systems.items()]


def _arctic(speaker: str) -> list[Line]:
    hybrid, model, recordings = _voice(speaker, f"headline-{speaker}")
    unaided = Line("The hybrid, start=null", speaker, f"headline-{speaker}-no-starter", "defaults")
    return [hybrid, model, unaided, recordings]


SUMMARIES = {
    "headline": [
        *_arctic("slt"),
        *_arctic("bdl"),
        Line("Piper", "LJSpeech", "headline-piper", "Piper"),
    ],
    "corpora": [
        *_voice("bdl, 100 utterances", "headline-bdl-100"),
        *_voice("Kathleen, at home", "headline-kathleen"),
        *_voice("bdl, in a room", "headline-bdl-room"),
        *_voice("Russian", "headline-russian"),
    ],
}
