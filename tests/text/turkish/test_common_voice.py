"""The manual's recipe for a Turkish voice, on clips whose speakers are made up."""

import pytest
import soundfile

from hybridtts import Voice


@pytest.mark.slow
def test_a_voice_is_built_from_the_speaker_with_most_clips(data, cli, tmp_path):
    pytest.importorskip("zeyrek")
    source = data / "turkish_common_voice"
    header, *rows = (source / "validated.tsv").read_text(encoding="utf-8").splitlines()
    named = [f"{'most' if n % 4 else 'few'}\t{row}" for n, row in enumerate(rows)]
    (table := tmp_path / "validated.tsv").write_text("\n".join([f"client_id\t{header}", *named]))
    (tmp_path / "clips").symlink_to(source / "clips")
    settings = "experiment=demiroglu", "language=tr", "corpus.speaker=longest"
    cli("build", table, "-o", "tr.voice", *settings)
    info = Voice.load(tmp_path / "tr.voice").info()
    assert 40 < info["utterances"] + len(info["test_split"]) <= 60
    cli("say", "Evlerimizden geliyor musun?", "-v", "tr.voice", "-o", "tr.wav", settings[0])
    assert 1 < soundfile.info(tmp_path / "tr.wav").duration < 5
