"""Small corpora for tests, and a recipe."""

import io
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import soundfile

from hybridtts.models import TreeModel
from hybridtts.selection import InventorySettings
from hybridtts.voice import Recipe

TREES = Recipe(acoustic=TreeModel(), inventory=InventorySettings(waveform=False))


def arctic_subset(data, folder, count, test_count=0):
    """The first `count` utterances of slt and the last `test_count`, linked into `folder`."""
    source = data / "arctic_slt"
    prompts = (source / "etc" / "txt.done.data").read_text().splitlines(keepends=True)
    prompts = prompts[:count] + prompts[len(prompts) - test_count :]
    (folder / "etc").mkdir(parents=True)
    (folder / "wav").mkdir()
    (folder / "etc" / "txt.done.data").write_text("".join(prompts))
    for prompt in prompts:
        name = f"{prompt.split()[1]}.flac"
        (folder / "wav" / name).symlink_to(source / "wav" / name)
    return folder


@contextmanager
def festvox_mirror(data, prompts=None, instead=None, gate=None):
    """Serves bdl on loopback as festvox.org lays it out. Yields its address, and what is asked for.

    It lists only the first `prompts`, and gives other bytes for the names in `instead`.
    Recordings wait for the event `gate`.
    """
    source, home, asked = data / "arctic_bdl", "/cmu_arctic/cmu_arctic/cmu_us_bdl_arctic/", []
    lines = (source / "etc/txt.done.data").read_bytes().splitlines(keepends=True)[:prompts]
    files = {"etc/txt.done.data": b"".join(lines), "COPYING": (source / "COPYING").read_bytes()}
    files |= instead or {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(name := self.path.removeprefix(home))
            content, flac = io.BytesIO(files.get(name, b"")), source / f"{name[:-4]}.flac"
            if name not in files and name.endswith(".wav") and flac.is_file():
                assert gate is None or gate.wait(600)
                soundfile.write(content, *soundfile.read(flac, dtype="int16"), format="WAV")
            self.send_response(200 if content.getvalue() else 404)
            self.end_headers()
            self.wfile.write(content.getvalue())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://localhost:{server.server_port}{home}", asked
        finally:
            server.shutdown()
