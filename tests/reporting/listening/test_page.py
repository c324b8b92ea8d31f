"""The page in headless Chromium, opened from a file as a listener would."""

import base64
import io

import pytest
import soundfile

from hybridtts import HybridTTSWarning
from hybridtts.reporting.listening import analyse_answers
from tests.reporting.listening.pages import data_of, system_of

# Keeps what the page hands to its player, so that a test can answer by ear.
OVERHEAR = """
const create = URL.createObjectURL;
URL.createObjectURL = (blob) => create(window.lastBlob = blob);
"""
LAST_PLAYED = (
    "async () => btoa(String.fromCharCode(...new Uint8Array(await lastBlob.arrayBuffer())))"
)
SCORES = {"lowsys": 1, "midsys": 4, "topsys": 5}

pytestmark = pytest.mark.filterwarnings("ignore:with one")


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium.new_context(offline=True)


@pytest.fixture
def tab(browser):
    """A script error or a network request fails the test."""
    faults = []
    tab = browser.new_page()
    tab.add_init_script(OVERHEAR)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
    tab.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
    yield tab
    for each in browser.pages:
        each.close()
    assert not faults


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)


def wait_until_loaded(tab):
    tab.locator("#loading").wait_for(state="hidden")


def start(tab, page, name=""):
    tab.goto(page.as_uri())
    wait_until_loaded(tab)
    press(tab, "Tab", *name, "Enter")


def hear(tab, key):
    press(tab, key)
    tab.wait_for_function("() => !document.querySelector('.playing')")
    return system_of(soundfile.read(io.BytesIO(base64.b64decode(tab.evaluate(LAST_PLAYED)))))


def download(tab, folder, button):
    with tab.expect_download() as pending:
        tab.get_by_role("button", name=button, exact=True).press("Enter")
    path = folder / pending.value.suggested_filename
    pending.value.save_as(path)
    return path


@pytest.mark.parametrize("kind", ["mos", "similarity"])
def test_ratings_by_keyboard_reach_their_systems_across_a_reload(kind, tab, make, folders):
    page, key = make(kind, reference=folders[2] if kind == "similarity" else None)
    start(tab, page, "p1")
    for trial in range(6):
        if trial == 3:
            tab.reload()
            wait_until_loaded(tab)
        assert tab.inner_text("#position") == f"Trial {trial + 1} of 6"
        if kind == "similarity":
            assert hear(tab, "r") == "topsys"
        press(tab, str(SCORES[hear(tab, "p")]), "Enter")
    file = download(tab, page.parent, "Save answers")
    results = analyse_answers(key, [file])
    assert {row["system"]: row["mean"] for row in results.systems} == SCORES
    assert {row["listener"] for row in results.ratings} == {"p1"}
    assert "sys" not in file.read_text()


def test_progress_outlasts_every_one_of_many_reloads(tab, make):
    """A page that reads its storage as it opens loses one in ten, on a busy machine."""
    start(tab, make("mos")[0])
    for _ in range(20):
        tab.reload()
        wait_until_loaded(tab)
        assert tab.inner_text("#position") == "Trial 1 of 6"


@pytest.mark.parametrize("toss", [0.1, 0.9])
def test_preferences_reach_their_systems_whichever_side_they_are_on(toss, tab, make):
    page, key = make("ab", count=1)
    tab.add_init_script(f"Math.random = () => {toss}")
    start(tab, page)
    played_as_a = []
    for _ in range(3):
        a, b = hear(tab, "a"), hear(tab, "b")
        played_as_a.append(a)
        press(tab, "1" if a == "midsys" else "3" if b == "midsys" else "2", "Enter")
    results = analyse_answers(key, [download(tab, page.parent, "Save answers")])
    assert [row["preference"] for row in results.comparisons] == [-1, 0, 1]
    assert [row["played_as_a"] for row in results.ratings] == played_as_a


def test_a_trial_needs_every_recording_heard_and_a_choice(tab, make):
    start(tab, make("ab")[0])
    hear(tab, "a")
    press(tab, "1", "Enter")
    assert tab.inner_text("#status") == "Hear each recording to its end first."
    hear(tab, "b")
    press(tab, "Enter")
    hear(tab, "a"), hear(tab, "b")
    press(tab, "Enter")
    assert tab.inner_text("#status") == "Choose an answer first."
    assert tab.inner_text("#position") == "Trial 2 of 6"


def test_without_shortcuts_an_answer_is_given_revised_and_saved_early(tab, make):
    page, key = make("mos")
    start(tab, page)
    tab.get_by_role("checkbox").press("Space")
    press(tab, "5")
    tab.get_by_role("heading", name="Trial").focus()
    press(tab, "Tab")
    assert tab.get_by_role("radio", checked=True).count() == 0
    hear(tab, "Space")
    press(tab, "Tab", "ArrowDown", "Tab", "Enter")
    press(tab, *["Tab"] * 4, "Enter")
    assert tab.get_by_role("radio", name="Poor", exact=True).is_checked()
    press(tab, "Tab", "Tab", "ArrowDown", "Enter")
    with pytest.warns(HybridTTSWarning, match="partial"):
        results = analyse_answers(key, [download(tab, page.parent, "Save answers so far")])
    assert [row["score"] for row in results.ratings] == [3]


def test_listeners_get_their_own_orders_with_no_sentence_twice_running(tab, make):
    page, _ = make("ab")
    trials = data_of(page)["trials"]
    tab.goto(page.as_uri())
    sittings = tab.evaluate("Array.from({length: 40}, () => (begin(), sitting))")
    assert len({tuple(sitting["order"]) for sitting in sittings}) > 15
    assert {sitting["swapped"] for sitting in sittings} == {False, True}
    for sitting in sittings:
        assert sorted(sitting["order"]) == sorted(trials)
        sentences = [trials[name]["sentence"] for name in sitting["order"]]
        assert all(map(str.__ne__, sentences, sentences[1:]))


def test_markup_stays_text_and_fits_a_phone(tab, make, tmp_path):
    text = "</script><!--<img src=x onerror=alert(1)> $clips &amp; İı " + "long" * 40
    (tmp_path / "text.txt").write_text(f"first_utt\t{text}\nsecond_utt\t{text}\n", "utf-8")
    tab.set_viewport_size({"width": 320, "height": 600})
    start(tab, make("mos", sentences=tmp_path / "text.txt", title=text, question=text)[0])
    assert [tab.inner_text(part) for part in ("h1", "#sentence", "legend")] == [text] * 3
    assert tab.evaluate("document.documentElement.scrollWidth") == 320


def test_a_second_tab_follows_and_a_new_listener_starts_afresh(tab, make):
    page, _ = make("mos", count=1)
    start(tab, page, "p1")
    other = tab.context.new_page()
    other.goto(page.as_uri())
    for _ in range(3):
        hear(tab, "p")
        press(tab, "3", "Enter")
    other.get_by_role("heading", name="Thank you").wait_for()
    tab.on("dialog", lambda dialog: dialog.accept())
    tab.get_by_role("button", name="new listener").click()
    press(tab, "Tab", "Enter")
    assert tab.inner_text("#position") == "Trial 1 of 3"
    assert tab.get_by_role("button", name="so far").is_disabled()


def test_a_browser_without_storage_says_so_and_still_works(tab, make):
    tab.add_init_script("Object.defineProperty(window, 'localStorage', {get() { throw Error() }})")
    start(tab, make("mos")[0])
    hear(tab, "p")
    press(tab, "3", "Enter")
    assert tab.get_by_text("cannot keep your progress").is_visible()
    assert tab.inner_text("#position") == "Trial 2 of 6"
