"""From long recordings and their text to a corpus in LJSpeech's layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hybridtts.alignment.segmentation.chains import Chains
from hybridtts.alignment.segmentation.cuts import Piece, cut
from hybridtts.alignment.segmentation.reading import Chapter, find_readings
from hybridtts.alignment.segmentation.report import Kept, LeftOut, Report, unused_sound, unused_text
from hybridtts.alignment.track import FRAME_RATE, Track
from hybridtts.corpus import Utterance
from hybridtts.corpus.long_audio import write_parts
from hybridtts.corpus.recordings import RECORDING_SECONDS, CorpusSettings
from hybridtts.corpus.subtitles import Cue, read_cues
from hybridtts.errors import HybridTTSError, naming, require
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.runtime.files import write_text
from hybridtts.runtime.parallel import progress
from hybridtts.text import PAUSE, FrontEnd

REPORT, WAVS = "report.json", "wavs"


@dataclass(frozen=True)
class Segmenter:
    """Cuts chapters into sentences, starting from `parent`: a voice's aligner, in any language."""

    front_end: FrontEnd
    parent: Monophones
    settings: CorpusSettings

    def write_corpus(self, recordings: Sequence[Utterance], folder: Path) -> Report:
        """Write the pieces, a report, and last the transcript: a folder that has one is whole."""
        report, phones, chapters = Report(), {PAUSE: 0}, {}
        for item in progress(recordings, "Reading"):
            try:
                chapters[item] = self._chapter(item, phones)
            except HybridTTSError as error:
                report.left_out.append(LeftOut(item.name, str(error)))
        readings = find_readings([*chapters.values()], [*phones], self.parent) if chapters else []
        for (item, chapter), reading in zip(chapters.items(), readings, strict=True):
            longest = RECORDING_SECONDS[1] * FRAME_RATE
            pieces = [piece for piece in cut(chapter, reading) if piece.end - piece.start < longest]
            kept = [_kept(item, n, piece, chapter.chains) for n, piece in enumerate(pieces, 1)]
            parts = [
                ((piece.start, piece.end), folder / WAVS / f"{piece.name}.wav") for piece in kept
            ]
            write_parts(item.audio, parts, self.settings.channel)
            report.pieces += kept
            report.left_out += unused_sound(item.name, chapter, pieces)
            report.left_out += unused_text(item.name, chapter, reading, pieces)
        report.write(folder / REPORT)
        if report.pieces:  # its readers split at every bar, and know no quoting
            rows = ([piece.name, *2 * [piece.text.replace("|", " ")]] for piece in report.pieces)
            write_text(folder / "metadata.csv", "".join("|".join(row) + "\n" for row in rows))
        return report

    def pieces_of(self, item: Utterance) -> list[Piece]:
        """Where each sentence lies that was found, even one read with other words in it."""
        phones = {PAUSE: 0}
        chapter = self._chapter(item, phones)
        (reading,) = find_readings([chapter], [*phones], self.parent)
        return cut(chapter, [found._replace(matches=True) for found in reading])

    def _chapter(self, item: Utterance, phones: dict[str, int]) -> Chapter:
        cues = (
            read_cues(item.text_file, self.settings.encoding)
            if item.text_file
            else [Cue(item.text)]
        )
        with naming(item.text_file or item.name):
            chains = Chains.of(cues, self.front_end, phones)
        track = Track.of(item.audio, self.settings.channel)
        require((~track.quiet).sum() > FRAME_RATE / 4, f"{item.audio}: holds no speech")
        return Chapter(track, chains)


def _kept(item: Utterance, number: int, piece: Piece, chains: Chains) -> Kept:
    text = " ".join(chains.text[piece.first : piece.last].split())
    name = f"{item.name}-{number:04d}"
    return Kept(name, item.name, piece.start / FRAME_RATE, piece.end / FRAME_RATE, text)
