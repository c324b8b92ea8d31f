import tarfile

import pytest

from hybridtts import HybridTTSError
from hybridtts.corpus import download_arctic, read_corpus


@pytest.fixture
def archive(tmp_path):
    source = tmp_path / "source"
    for name, text in {"wav/a.wav": "", "etc/txt.done.data": '( a "Hello." )\n'}.items():
        (source / name).parent.mkdir(parents=True)
        (source / name).write_text(text)
    with tarfile.open(tmp_path / "cmu_us_slt_arctic.tar.bz2", "w:bz2") as tar:
        tar.add(source, "cmu_us_slt_arctic")
    return tmp_path / "cmu_us_slt_arctic.tar.bz2"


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
