"""The page, in a real browser. Without Chromium on the PATH, those tests are skipped."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from heralded import rotated, with_erasures

import polycodes as pc

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens some HTML with no network. A script error or a request fails the test."""
    context, problems = browser.new_context(offline=True), []

    def open_page(html):
        (tmp_path / "page.html").write_text(html, "utf-8")
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request", lambda request: request.url.startswith("file:") or problems.append(request)
        )
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    context.close()
    assert not problems


def status(page):
    return page.locator("#status", has_text="Step").inner_text()


def pixels(page):
    return page.evaluate("document.querySelector('canvas').toDataURL()")


@pytest.mark.parametrize(
    ("code", "recipe", "size", "p", "panels"),
    [
        ("repetition", "corner", 40, 0.2, 1),
        ("toric", "division", 12, 0.04, 1),
        ("haah", "auto", 5, 0.03, 1),
        ("surface", "corner-streaming", 7, 0.01, 5),
    ],
)
@pytest.mark.slow
def test_the_controls(visit, code, recipe, size, p, panels):
    page = visit(pc.show(code, recipe, size=size, p=p, seed=1).html)
    assert " 0 defects" not in status(page)
    assert status(page).startswith("Step 0 of") == ("streaming" not in recipe)
    page.fill("#time", "0")
    assert page.locator("canvas").count() == panels
    first = pixels(page)
    page.click("#forward")
    page.click("#forward")
    assert status(page).startswith("Step 2 of")
    assert pixels(page) != first
    page.fill("#time", "0")
    assert pixels(page) == first
    page.click("#play")
    last = page.get_attribute("#time", "max")
    page.locator("#status", has_text=f"Step {last} of").wait_for()
    assert status(page).endswith(" 0 defects")
    shown = pixels(page)
    page.uncheck("#corrections")
    assert pixels(page) != shown


def test_the_page_plays_the_shot_that_sample_draws(visit):
    patch = pc.Code.load("toric").on(8)
    stats = pc.sample("toric", "corner", size=8, p=0.06, shots=200, seed=2)
    shot = stats.failed_shots[0]
    (error,) = pc.sample_errors(patch, p=0.06, shots=[shot], seed=2)
    page = visit(pc.show("toric", "corner", size=8, p=0.06, seed=2, shot=shot).html)
    assert status(page).endswith(f" {(patch.check_matrix() @ error % 2).sum()} defects")
    assert "success" not in page.inner_text("body")


@pytest.mark.slow
def test_a_circuit_opens_on_its_events_and_shows_its_faults_and_erasures(visit):
    page = visit(pc.show(with_erasures(rotated(3, 0.0005), 0.004)).html)
    assert " 0 defects" not in status(page)
    for kind in "faults", "qubits":
        shown = pixels(page)
        page.uncheck(f"#{kind}")
        assert pixels(page) != shown
    page = visit(pc.show("color-triangle", size=5, erasure=0.3, seed=1).html)
    shown = status(page) and pixels(page)
    page.uncheck("#erased")
    assert pixels(page) != shown


def test_dragging_rotates(visit):
    page = visit(pc.show("haah", "division", size=5, p=0.005, seed=1).html)
    before = status(page) and pixels(page)
    page.locator("canvas").drag_to(page.locator("canvas"), target_position={"x": 50, "y": 60})
    assert pixels(page) != before


def test_a_name_stays_text_in_a_notebook_too(visit):
    name = "</title></script><img src=x onerror=alert(1)>$data"
    code = pc.Code.two_block("1+x", "1+y", name=name)
    frame = visit(pc.show(code, "corner", size=5, p=0.1, seed=1)._repr_html_()).frame_locator(
        "iframe"
    )
    assert status(frame)
    assert frame.locator("h1").inner_text() == f"corner on {name}"
    assert frame.locator("img").count() == 0


def labels(picture):
    return sorted(span.text for span in ElementTree.fromstring(picture.svg).findall(".//{*}tspan"))


def test_pictures():
    assert labels(pc.picture("chamon")) == ["X0", "X0", "Y0", "Y0", "Z0", "Z0"]
    assert labels(pc.picture(pc.compile("toric", "division"))) == ["X0", "X1", "●", "●", "★", "★"]


def test_the_command(cli, tmp_path):
    assert cli("show", "color-666", "-o", tmp_path / "run.html").status == 0
    assert "Division moves" in (tmp_path / "run.html").read_text("utf-8")
    assert cli("show", "toric-4d", "--decoder", "division", "-o", tmp_path / "no.html").status == 2


def test_a_program_file_plays_its_merge(visit, cli, tmp_path):
    program, out = Path(__file__).parents[2] / "examples" / "bell.toml", tmp_path / "merge.html"
    assert cli("show", program, "--p", "0.002", "--seed", "1", "-o", out).status == 0
    page = visit(out.read_text("utf-8"))
    assert "merge of a and b" in status(page)
    assert " 0 defects" not in status(page)
    page.fill("#time", "0")
    assert "preparation of a" in status(page)
