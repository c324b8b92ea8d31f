import hashlib
import re
import shutil
import tarfile
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from hybridtts import HybridTTSError
from hybridtts.corpus import audio_info, download_arctic, read_corpus
from hybridtts.corpus.arctic import _SHA256, download_arctic_sample
from tests.corpora import festvox_mirror


@pytest.fixture
def archive(tmp_path):
    source = tmp_path / "source"
    for name, text in {"wav/a.wav": "", "etc/txt.done.data": '( a "Hello." )\n'}.items():
        (source / name).parent.mkdir(parents=True)
        (source / name).write_text(text)
    with tarfile.open(tmp_path / "cmu_us_slt_arctic.tar.bz2", "w:bz2") as tar:
        tar.add(source, "cmu_us_slt_arctic")
    return tmp_path / "cmu_us_slt_arctic.tar.bz2"


@pytest.fixture
def served(archive, monkeypatch):
    """The archive's address on a loopback server."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=archive.parent)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/{archive.name}"
        server.shutdown()


def test_a_download_must_have_the_published_hash_or_the_given_one(archive, served, tmp_path):
    with pytest.raises(HybridTTSError, match=r"its SHA-256 is .*, not 7c173297"):
        download_arctic(tmp_path / "got", url=served)
    assert not list((tmp_path / "got").iterdir())
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    assert read_corpus(download_arctic(tmp_path / "got", url=served, sha256=digest)).utterances


def test_a_download_that_is_cut_short_is_called_so(served, tmp_path, monkeypatch):
    monkeypatch.setattr(SimpleHTTPRequestHandler, "copyfile", lambda _, a, b: b.write(a.read(50)))
    with pytest.raises(HybridTTSError, match="cut short"):
        download_arctic(tmp_path / "got", url=served)
    assert not list((tmp_path / "got").iterdir())


def test_a_python_without_tarfiles_filters_unpacks_it(archive, tmp_path, monkeypatch):
    monkeypatch.delattr(tarfile, "data_filter", raising=False)
    assert read_corpus(download_arctic(tmp_path / "got", url=archive.as_uri())).utterances


@pytest.mark.slow
def test_the_headline_fetches_checks_builds_and_scores(
    archive, served, corpus, data, script, tmp_path, capsys, monkeypatch
):
    pytest.importorskip("distillmos")
    with tarfile.open(archive, "w:bz2") as tar:
        tar.add(corpus, "cmu_us_slt_arctic")
    shutil.copytree(data / "judges", (got := tmp_path / "got") / "judges")
    (got / "harvard_score.txt").write_text("Hello there.\nCome in.\n")
    digest = hashlib.sha256(b"Hello there.\nCome in.").hexdigest()
    monkeypatch.setattr("experiments.harvard._SHA256", digest)
    arguments = ["--data", str(got), "--speakers", "slt", "--download", "--no-wer"]
    arguments += ["--mirror", served.rpartition("/")[0], "-o", str(tmp_path / "figures")]
    assert script("headline").main(arguments) == 2
    assert "its SHA-256 is" in capsys.readouterr().err
    monkeypatch.setitem(_SHA256, "slt", hashlib.sha256(archive.read_bytes()).hexdigest())
    assert script("headline").main(arguments) == 0
    assert re.search(r"\| The hybrid, start=null +\| slt +\| \d\.\d+", capsys.readouterr().out)


def test_an_archive_cannot_write_outside_its_folder(archive, tmp_path):
    with tarfile.open(archive, "w:bz2") as tar:
        tar.addfile(tarfile.TarInfo("../../stray"))
    with pytest.raises(HybridTTSError, match="outside the destination"):
        download_arctic(tmp_path / "got", url=archive.as_uri())
    assert not (tmp_path / "stray").exists()


def test_a_download_is_a_corpus_and_is_fetched_once(archive, tmp_path):
    folder = download_arctic(tmp_path / "got", url=archive.as_uri())
    archive.unlink()
    assert download_arctic(tmp_path / "got", url=archive.as_uri()) == folder
    assert [utterance.text for utterance in read_corpus(folder).utterances] == ["Hello."]


@pytest.mark.parametrize(
    "damage", [lambda path: path.unlink(), lambda path: path.write_text("BZh")]
)
def test_a_failed_download_leaves_nothing(archive, tmp_path, damage):
    damage(archive)
    with pytest.raises(HybridTTSError, match="cannot download"):
        download_arctic(tmp_path / "got", url=archive.as_uri())
    assert not list((tmp_path / "got").iterdir())


def test_the_sample_is_five_minutes_and_nothing_more_is_fetched(data, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "localhost")
    with festvox_mirror(data) as (url, asked):
        folder = download_arctic_sample(tmp_path, url)
        assert download_arctic_sample(tmp_path, url) == folder
    corpus = read_corpus(folder)
    assert not corpus.skipped and (folder / "COPYING").is_file()
    assert len(asked) == len(corpus.utterances) + 2
    seconds = sum(audio_info(item.audio).seconds for item in corpus.utterances)
    assert seconds == pytest.approx(300, abs=20)


@pytest.mark.parametrize(
    ("instead", "cause"),
    [
        ({"wav/arctic_a0002.wav": b""}, "404.*arctic_a0002"),
        ({"wav/arctic_a0002.wav": b"<html>Sign in</html>"}, "arctic_a0002"),
        ({"etc/txt.done.data": b'( ../../arctic_a0001 "Hi." )\n'}, "lists no sentence"),
    ],
)
def test_a_faulty_sample_is_refused_and_not_kept(data, tmp_path, monkeypatch, instead, cause):
    monkeypatch.setenv("no_proxy", "localhost")
    with festvox_mirror(data, 3, instead) as (url, _), pytest.raises(HybridTTSError, match=cause):
        download_arctic_sample(tmp_path, url)
    assert not list(tmp_path.iterdir())
