"""`hybridtts explore`, as a process, in a browser."""

import base64
import io
import multiprocessing
import os
import shlex
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hybridtts import Voice
from hybridtts.reporting.explorer.builder import Builder, save_as_new, typed_path
from hybridtts.reporting.explorer.controls import Explorer
from tests.corpora import festvox_mirror
from tests.reporting.explorer.test_controls import USUAL, VOICE

EXAMPLES = Path(__file__).parents[3] / "examples"
SOURCES = "['#sound-b audio', '#pictures-b img'].map(s => document.querySelector(s)?.src)"


@pytest.fixture(scope="module")
def proxies():
    """Variables that name a proxy which serves nothing, with no exception for 127.0.0.1."""
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        at = f"127.0.0.1:{proxy.server_port}"
        yield {"http_proxy": f"http://{at}", "ALL_PROXY": f"socks://{at}", "no_proxy": "localhost"}
        proxy.shutdown()


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    return tmp_path_factory.mktemp("explorer") / "stderr.txt"


@contextmanager
def exploring(proxies, console, *options):
    """The port of a server that runs in the console's folder, and must end well on Ctrl-C."""
    pytest.importorskip("gradio", reason="needs the explore extra")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        number = probe.getsockname()[1]
    command = [sys.executable, "-m", "hybridtts", "explore", *options, "--no-browser"]
    errors = console.open("w")
    server = subprocess.Popen(
        [*command, "--port", str(number)],
        stdout=subprocess.PIPE,
        stderr=errors,
        text=True,
        cwd=console.parent,
        env=os.environ | proxies,
        # A shell's background job ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert any(f"http://127.0.0.1:{number}" in line for line in server.stdout)
        yield number
        server.send_signal(signal.SIGINT)
        assert server.wait(120) == 0
    finally:
        server.kill()
        server.stdout.close()
        errors.close()
        sys.stderr.write(console.read_text())


@contextmanager
def browsing(chromium, port):
    """A script error, or a request to any other place, fails the tests."""
    page, faults, home = chromium.new_page(), [], f"http://127.0.0.1:{port}/"
    page.set_default_timeout(90_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
    page.route(lambda url: not url.startswith(home), lambda to: faults.append(to.request.url))
    page.goto(home)
    page.wait_for_selector("#pictures-b img")
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def port(proxies, console):
    own = proxies | {"PYTHONPATH": str(EXAMPLES)}
    with exploring(own, console, "-v", VOICE, "--config-dir", EXAMPLES) as number:
        yield number


@pytest.fixture(scope="module")
def tab(chromium, port):
    with browsing(chromium, port) as page:
        yield page


def after(tab, action):
    """The samples, once both they and the picture have changed."""
    tab.evaluate(f"() => {{ window.before = {SOURCES} }}")
    action()
    tab.wait_for_function(f"{SOURCES}.every((now, n) => now != window.before[n])", polling=100)
    return heard(tab, "b")


def heard(tab, name):
    url = tab.locator(f"#sound-{name} audio").get_attribute("src")
    return soundfile.read(io.BytesIO(base64.b64decode(url.partition(",")[2])))[0]


def typing(tab, text):
    tab.get_by_label("Text").fill(text)
    tab.get_by_label("Text").press("Enter")


def keep_as_a(tab):
    tab.get_by_role("button", name="Keep as A").click()
    tab.wait_for_selector("#pictures-a img")
    return heard(tab, "b")


def move_each_slider(tab, cli):
    """Each must change the sound, and the page's command must give the last one."""
    for label, key in (("λ0", "Home"), ("θ", "PageDown"), ("Hybridism", "Home")):
        after(tab, partial(tab.get_by_label(f"range slider for {label}").press, key))
    inventory = tab.get_by_label("range slider for Inventory")
    samples = after(tab, partial(inventory.fill, inventory.get_attribute("step")))
    words = shlex.split(tab.locator("#command textarea").input_value())
    assert sum("=" in word for word in words) == 4
    cli(*words[1:])
    assert soundfile.read("speech.wav")[0] == pytest.approx(samples, abs=2e-3)
    return samples, words


def test_each_slider_changes_the_sound_and_the_plots_and_a_stays(tab, cli):
    first = keep_as_a(tab)
    samples, _ = move_each_slider(tab, cli)
    assert np.array_equal(heard(tab, "a"), first)
    with tab.expect_download() as saving:
        tab.locator("#sound-b a").click()
    assert np.array_equal(soundfile.read(saving.value.path())[0], samples)


def test_a_span_is_heard_alone_and_swapped_for_its_next_candidate(tab):
    def alone():
        tab.get_by_role("button", name="Hear it alone").click()
        tab.wait_for_selector("#sound-span audio")
        return heard(tab, "span"), tab.locator("#sound-span .about").inner_text()

    whole, (span, unit) = heard(tab, "b"), alone()
    start = float(tab.get_by_label("Natural span").input_value().split()[0])
    nearby = whole[max(0, round((start - 0.01) * 16000)) :][: len(span) + 320]
    assert 0 < len(span) < len(whole) / 2 and span.tobytes() in nearby.tobytes()
    after(tab, tab.get_by_role("button", name="Next candidate").click)
    assert alone()[1] != unit and tab.locator("#command textarea").input_value() == ""


def test_a_method_from_the_config_folder_is_offered_and_its_command_runs(tab, cli, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    tab.get_by_label("Post-filter").click()
    samples = after(tab, tab.get_by_role("option", name="sharpen").click)
    cli(*shlex.split(tab.locator("#command textarea").input_value())[1:])
    assert soundfile.read("speech.wav")[0] == pytest.approx(samples, abs=2e-3)


def test_a_recording_is_edited_by_its_text_and_another_text_is_refused(tab, tmp_path):
    Voice.load().say("The baker opens her shop early.").save(take := tmp_path / "<b>take.wav")
    tab.get_by_role("button", name="Edit a recording").click()
    tab.get_by_label("An audio file").fill(str(take))
    tab.get_by_label("What it is to say").fill("The baker closes her shop early.")
    tab.get_by_label("What it says").fill("Nobody knows why wild geese fly south in a wedge.")
    tab.get_by_role("button", name="Edit", exact=True).click()
    tab.locator("#edited").get_by_role("alert").filter(has_text=str(take)).wait_for()
    tab.get_by_label("What it says").fill("The baker opens her shop early.")
    tab.get_by_role("button", name="Edit", exact=True).click()
    with tab.expect_download() as saving:
        tab.locator("#edited a").click()
    old, new = (soundfile.read(file)[0] for file in (take, saving.value.path()))
    assert np.array_equal(old[:6000], new[:6000]) and np.array_equal(old[-9000:], new[-9000:])
    assert not np.array_equal(old, new)


def test_an_unfinished_number_is_ignored(tab, console):
    for label, keys in (("Coefficient", ("", "0", "3")), ("θ", ("", "0", "0.7"))):
        for typed in keys:
            with tab.expect_response(lambda answer: "queue/join" in answer.url):
                tab.get_by_label(f"number input for {label}").fill(typed)
    tab.wait_for_function("document.querySelector('#sound-b').innerText.includes('theta=0.7')")
    assert "Traceback" not in console.read_text()
    assert tab.get_by_role("alert").count() == 0


def test_a_method_is_chosen_and_its_idle_sliders_are_turned_off(tab):
    tab.get_by_label("Selector").click()
    after(tab, tab.get_by_role("option", name="none").click)
    assert "0% natural" in tab.locator("#sound-b").inner_text()
    assert tab.get_by_label("range slider for Hybridism").is_disabled()


def test_typed_text_stays_text_and_a_bad_one_gets_its_message(tab):
    text = "-it's <img src=x onerror=alert(1)> ${alert(2)} {{7}} `id` seed=1"
    after(tab, lambda: typing(tab, text))
    assert text in shlex.split(tab.locator("#command textarea").input_value())
    assert "skipped what cannot be spoken" in tab.locator("#notes").inner_text()
    for bad, cause in (("x " * 200, "the page takes 300"), ("<speak><b></speak>", "mismatched")):
        typing(tab, bad)
        tab.get_by_role("alert").filter(has_text=cause).wait_for()


def test_a_bad_folder_gets_the_builds_message_and_the_voice_speaks_on(tab, console, cli, tmp_path):
    folder = tmp_path / "<b>empty & ${odd}"
    folder.mkdir()
    tab.get_by_role("button", name="Build a hybrid voice").click()
    tab.get_by_label("Or a folder").fill(str(folder))
    tab.get_by_role("button", name="Build from the folder").click()
    shown = tab.locator("#build-status").get_by_role("alert").inner_text()
    assert f"error: {shown}\n" in cli("build", folder, "-o", "no.voice", status=2).err
    after(tab, lambda: typing(tab, "Still here."))
    assert list(console.parent.iterdir()) == [console]


@pytest.mark.slow
def test_the_first_page_builds_a_hybrid_once_and_then_each_slider_works(
    chromium, proxies, data, tmp_path, cli, monkeypatch
):
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "cache"))
    (tmp_path / "bdl.voice").write_text("mine")
    gate = threading.Event()
    with (
        festvox_mirror(data, prompts=12, gate=gate) as (url, asked),
        exploring(proxies, tmp_path / "stderr.txt", "--arctic-url", url) as port,
        browsing(chromium, port) as tab,
    ):
        assert tab.get_by_label("range slider for Hybridism").is_disabled()
        assert asked == []
        tab.get_by_role("button", name="Download").click()
        tab.wait_for_selector("progress")
        tab.reload()
        tab.wait_for_selector("#pictures-b img")
        tab.get_by_label("Or a folder").press("Enter")  # which would build from no folder
        after(tab, lambda: typing(tab, "She sells thick socks."))
        starter = keep_as_a(tab)
        tab.get_by_text("Downloading, 0 of 12").wait_for()
        gate.set()
        built = tmp_path / "bdl-2.voice"
        tab.locator(".built").get_by_text(str(built)).wait_for(timeout=600_000)
        tab.wait_for_function("document.querySelector('#command textarea')?.value.match('bdl-2')")
        tab.wait_for_selector("#pictures-a img")
        tab.wait_for_selector("#pictures-b img")
        _, words = move_each_slider(tab, cli)
        assert {str(built), "She sells thick socks."} <= set(words)
        assert np.array_equal(heard(tab, "a"), starter)
        assert tab.get_by_role("button", name="Build a hybrid voice").is_visible()
    assert len(asked) == 14 and "CMU ARCTIC bdl" in Voice.load(built).info()["credit"]
    assert sorted(tmp_path.glob("*.voice")) == [built, tmp_path / "bdl.voice"]
    assert (tmp_path / "bdl.voice").read_text() == "mine"


def test_one_build_runs_at_a_time_and_can_be_stopped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    builder, before = Builder(None, None, None), set(multiprocessing.active_children())
    for _ in range(2):
        builder.start(str(tmp_path))
    assert len(set(multiprocessing.active_children()) - before) == 1
    builder.stop()
    assert set(multiprocessing.active_children()) == before
    assert builder.status.step is None and "unfinished" in builder.status.error


def test_a_built_voice_takes_no_name_that_is_in_use(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my.voice").write_text("mine")
    Path("my-2.voice").mkdir()
    Path("my-3.voice").symlink_to("elsewhere")
    assert save_as_new(Voice.load(VOICE), "my") == tmp_path / "my-4.voice"
    assert len(Voice.load("my-4.voice").inventory) > 0
    assert Path("my.voice").read_text() == "mine" and not Path("elsewhere").exists()


def test_a_folder_may_be_typed_as_in_a_shell():
    assert typed_path(' "~/my takes" ') == Path.home() / "my takes"
    assert typed_path("~nobody_here/x") == Path("~nobody_here/x")


def test_nothing_but_the_page_is_served(port):
    def status(path, method="GET", **headers):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    assert status("/") == 200
    assert status(f"/gradio_api/file={VOICE}") == status("/gradio_api/upload", "POST") == 404
    assert status("/", Host="another.invalid") == 404
    assert status("/config", Origin=f"http://127.0.0.1:{port}") == 200
    for site in ("http://another.invalid", f"http://127.0.0.1:{port + 1}", "null"):
        assert status("/config", Origin=site) == 404
        assert status("/gradio_api/queue/join", "POST", Origin=site) == 404


def test_a_page_that_is_open_to_the_network_cannot_build():
    pytest.importorskip("gradio", reason="needs the explore extra")
    from hybridtts.reporting.explorer.page import build_page

    def events(may_build):
        dependencies = build_page(None, may_build).config["dependencies"]
        return {event for item in dependencies for _, event in item["targets"]}

    assert events(True) - events(False) >= {"click", "submit"}


def test_a_port_that_is_taken_is_named(cli, port, monkeypatch):
    monkeypatch.setattr("hybridtts.cli.commands.explore._methods", lambda _: USUAL)
    assert f"port {port}" in cli("explore", "--port", port, "--no-browser", status=2).err


def test_it_is_served_on_ipv6_and_leaves_the_proxy_as_it_was(proxies, monkeypatch):
    pytest.importorskip("gradio", reason="needs the explore extra")
    from hybridtts.reporting.explorer.server import serving

    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6")
    for name, value in proxies.items():
        monkeypatch.setenv(name, value)
    builder = Builder(Explorer(Voice.load(), None, USUAL, "Hi."), None, None)
    with serving(builder, "::1", None) as address:
        assert os.environ["no_proxy"] == "localhost"
        for host, status in (("[::1]", 200), ("another.invalid", 404)):
            connection = HTTPConnection(address.split("/")[2])
            connection.request("GET", "/", headers={"Host": host})
            assert connection.getresponse().status == status
