"""A corpus with its long recordings cut into sentences, starting from the starter voice."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from hybridtts.corpus import Corpus, Skipped, Utterance, audio_info
from hybridtts.corpus.recordings import RECORDING_SECONDS, CorpusSettings
from hybridtts.errors import HybridTTSError
from hybridtts.runtime import cache
from hybridtts.runtime.files import file_hash
from hybridtts.runtime.fingerprint import source_digest
from hybridtts.text import FrontEnd
from hybridtts.voicefile.file import STARTER_VOICE, read_voice

if TYPE_CHECKING:
    from hybridtts.alignment.segmentation.segmenter import Segmenter


def segmenter_for(
    language: str, lexicon: Mapping[str, str], settings: CorpusSettings
) -> "Segmenter":
    from hybridtts.alignment.segmentation.segmenter import Segmenter  # loads Numba and SciPy

    monophones = read_voice(STARTER_VOICE)[0].monophones
    assert monophones is not None
    return Segmenter(FrontEnd(language, lexicon), monophones, settings)


def in_sentences(
    corpus: Corpus, language: str, lexicon: Mapping[str, str], settings: CorpusSettings
) -> Corpus:
    """The pieces are kept in the cache. Short recordings stay as they are."""
    long = [item for item in corpus.utterances if _is_long(item)]
    if not long:
        return corpus
    pieces, left_out = _cut(long, language, lexicon, settings)
    names = {item.name for item in long}
    utterances = (
        piece for u in corpus.utterances for piece in (pieces[u.name] if u.name in names else [u])
    )
    layout = f"{corpus.layout}, with {len(long)} long ones cut into sentences"
    return Corpus(corpus.root, tuple(utterances), (*corpus.skipped, *left_out), layout)


def _cut(
    long: Sequence[Utterance], language: str, lexicon: Mapping[str, str], settings: CorpusSettings
) -> tuple[dict[str, list[Utterance]], list[Skipped]]:
    from hybridtts.alignment.segmentation.segmenter import REPORT, WAVS, Report

    segmenter = segmenter_for(language, lexicon, settings)
    files = [file for item in long for file in (item.audio, item.text_file) if file]
    contents = [(item.name, item.text) for item in long], list(map(file_hash, files))
    method = source_digest(segmenter_for), file_hash(STARTER_VOICE), settings.channel
    folder = cache.entry_path(
        "corpora", contents, method, segmenter.front_end.language, dict(lexicon)
    )
    cache.fill_folder(folder, lambda scratch: segmenter.write_corpus(long, scratch))
    report, sources = Report.read(folder / REPORT), {item.name: item for item in long}
    pieces: dict[str, list[Utterance]] = defaultdict(list)
    for piece in report.pieces:
        part = sources[piece.source].copied_to(folder / WAVS / f"{piece.name}.wav", piece.start)
        pieces[piece.source].append(replace(part, name=piece.name, text=piece.text, text_file=None))
    return pieces, [Skipped(part.place, part.reason) for part in report.left_out]


def _is_long(item: Utterance) -> bool:
    with suppress(HybridTTSError):  # the build says why it cannot be read
        return audio_info(item.audio).seconds > RECORDING_SECONDS[1]
    return False
