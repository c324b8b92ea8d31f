import os
import shutil

import pytest

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="needs: pip install playwright")
    names = (os.environ.get("HYBRIDTTS_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on PATH, or named by HYBRIDTTS_BROWSER")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)
