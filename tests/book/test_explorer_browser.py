"""Sliders in Chromium: in a static page, and in a notebook served on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pytest
from chapter_rules import PAGES, counts, name_of
from inspection import PHONE
from playwright.sync_api import expect

import companion as cp

SOURCE = """
import companion as cp

def line(slope, shift):
    return cp.Panel(
        [0, 1], lines={"Posterior": [shift, shift + slope]},
        xlabel="Claim (millions)", ylabel="Cost (millions)", readout={"End": shift + slope},
    )

explorer = cp.Explorer(line, slope=cp.Slider([1, 2, 3], label="Slope", start=2), shift=[0, 10])
explorer
"""


@pytest.fixture
def tab(browser):
    """A browser tab that fails its test on a console error or a request to another machine."""
    faults = []

    def guard(route):
        if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    page = browser.new_page()
    page.route("**/*", guard)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    yield page
    page.close()
    assert faults == []


def test_static_sliders_answer_the_keyboard_and_fit_a_phone(tab, tmp_path):
    names = {}
    exec(SOURCE, names)
    assert isinstance(names["explorer"], cp.Explorer)
    file = tmp_path / "two.html"
    file.write_text("<!doctype html><meta charset=utf-8>" + 2 * names["explorer"].to_html(), encoding="utf-8")
    tab.goto(file.as_uri())
    first, second = tab.locator(".cp-explorer").all()
    curve, grid = (second.locator(f"path.cp-{kind}").get_attribute("d") for kind in ("lines", "grid"))

    second.get_by_role("slider", name="Slope").press("ArrowRight")
    expect(second.get_by_role("slider", name="Slope")).to_have_attribute("aria-valuetext", "3")
    tab.keyboard.press("Tab")
    tab.keyboard.press("End")
    expect(second.locator("[aria-live] b")).to_have_text("13")
    expect(second.locator("path.cp-lines")).not_to_have_attribute("d", curve)
    expect(second.locator("path.cp-grid")).to_have_attribute("d", grid)
    expect(second.get_by_role("img")).to_have_accessible_name(
        "Cost (millions) against Claim (millions), showing Posterior"
    )
    expect(first.locator("[aria-live] b")).to_have_text("2")

    tab.set_viewport_size({"width": 320, "height": 600})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 320
    assert second.locator("text").first.bounding_box()["height"] >= 12


def everything(rate, shift, kind):
    """Every kind of mark and of number, in two panels."""
    x = np.linspace(0, 4, 9)
    y = np.exp(-rate * x)
    numbers = {
        "Money": ("€{:,.0f} to {:,.2f} <b>", 1e6 * rate, -1234.5678 * rate),
        "Signed": ("{:+.1%} and {:.0f}", 0.0313 * shift, 0.31 * shift),
        "Bare": 3.71e3 * rate**3,
        "Tiny": 1.3e-4 * y[-1],
        "Kind": kind,
    }
    axes = {"xlabel": "Claim", "ylabel": "Chance"}
    return [
        cp.Panel(
            x, lines={kind: y**9}, steps={"Steps": y}, ylog=True, ylim=(1e-3, 1), readout=numbers, **axes
        ),
        cp.Panel(
            x,
            bars={"Bars": y},
            bands={"Band": (y, y + shift**2)},
            points={"Points": (x + shift, y), "None": ([], [])},
            vlines={"Upright": rate},
            hlines={"Level": shift},
            **axes,
        ),
    ]


@pytest.fixture(scope="module")
def large():
    return cp.Explorer(
        everything,
        rate=cp.Slider.between(0.1, 3, log=True, label="Rate", start=1),
        shift=cp.Slider.between(-1, 1, label="Shift", start=0.5),
        kind=["One & only", "Other"],
    )


MOVE = """(positions) => positions.map((position) => {
  document.querySelectorAll("input").forEach((input, axis) => (input.value = position[axis]));
  document.querySelector("input").dispatchEvent(new Event("input", { bubbles: true }));
  return [".cp-figure", ".cp-readout"].map((part) => document.querySelector(part).innerHTML);
})"""
AS_PARSED = """(views) => views.map((parts) => parts.map((innerHTML) =>
  Object.assign(document.createElement("div"), { innerHTML }).innerHTML))"""


def test_the_script_shows_what_python_shows(tab, large):
    knots = large._knots
    assert len(knots.frames()) < np.prod(knots.shape) / 4
    positions = np.random.default_rng(1).integers(knots.shape, size=(300, 3)).tolist() + [[0, 0, 0]]
    tab.set_content(large.to_html())
    frames = [knots.shown(tuple(position)) for position in positions]
    assert tab.evaluate(MOVE, positions) == tab.evaluate(
        AS_PARSED, [[f.figure(), f.readout()] for f in frames]
    )


def test_a_scale_gives_the_ends_and_its_ticks_stand_under_their_values(tab, large):
    tab.set_content(large.to_html())
    control = tab.locator(".cp-controls label").nth(1)
    assert control.locator("small").all_inner_texts() == ["-1", "-0.5", "0", "0.5", "1"]
    slider = control.get_by_role("slider")
    for tick in control.locator("small").all():
        track = slider.bounding_box()
        tab.mouse.click(tick.bounding_box()["x"], track["y"] + track["height"] / 2)
        expect(slider).to_have_attribute("aria-valuetext", tick.inner_text())


# With each slider at the top of the screen, in the middle, and as low as it can be and still be touched.
READ_OUTS_OFF_SCREEN = """() => [...document.querySelectorAll(".cp-explorer input")].flatMap((slider) => {
  const readout = slider.closest(".cp-explorer").querySelector(".cp-readout");
  return [100, innerHeight / 2, innerHeight - 120, innerHeight - 30].filter((top) => {
    scrollBy({ top: slider.getBoundingClientRect().top - top, behavior: "instant" });
    const box = readout.getBoundingClientRect(), at = slider.getBoundingClientRect();
    const touchable = document.elementFromPoint(at.x + at.width / 2, at.y + at.height / 2) === slider;
    return touchable ? box.top < 0 || box.bottom > innerHeight + 1 : top === 100;
  }).map((top) => `${slider.getAttribute("aria-label")} at ${top}`);
})"""


def test_a_phone_keeps_the_read_out_in_view_under_two_panels(tab, large):
    tab.set_viewport_size(PHONE)
    space = '<div style="height:1000px"></div>'
    tab.set_content(f'{space}<div style="overflow-x:auto">{large.to_html()}</div>{space}')
    assert tab.evaluate(READ_OUTS_OFF_SCREEN) == []


@pytest.mark.built
@pytest.mark.parametrize("page", [page for page in PAGES if counts(page)["explorers"]], ids=name_of)
def test_a_built_page_is_light_and_keeps_its_read_outs_in_view(page, site, browser):
    path = site / f"{page.docname}.html"
    assert path.stat().st_size < 2_000_000
    tab = browser.new_page(viewport=PHONE, java_script_enabled=False)
    tab.goto(path.as_uri(), timeout=120_000)
    assert tab.locator(".cp-explorer").count() == counts(page)["explorers"]
    assert tab.evaluate(READ_OUTS_OFF_SCREEN) == []
    tab.close()


def test_print_gives_values_and_no_controls(tab, large):
    tab.set_content(f'<body style="color:white;background:black">{large.to_html()}')
    tab.emulate_media(media="print", color_scheme="dark")
    explorer = tab.locator(".cp-explorer")
    expect(explorer.locator("input:visible, small:visible")).to_have_count(0)
    assert explorer.locator("label").all_inner_texts() == ["Rate1", "Shift0.5", "kindOne & only"]
    expect(explorer.locator(".cp-readout b:visible").first).to_have_text("€1,000,000 to -1,234.57 <b>")
    looks = {"color": "rgb(0, 0, 0)", "background-color": "rgb(255, 255, 255)", "break-inside": "avoid"}
    for name, value in looks.items():
        expect(explorer).to_have_css(name, value)


def test_a_page_can_set_the_sizes(tab, large):
    tab.set_content(f'<body style="--cp-height:300px;--cp-width:1100px;--cp-font:20px">{large.to_html()}')
    expect(tab.locator(".cp-explorer")).to_have_css("width", "1100px")
    expect(tab.locator(".cp-panel > svg").first).to_have_css("height", "300px")
    expect(tab.locator(".cp-readout b").first).to_have_css("font-size", "20px")


def write_notebook(path, source):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(source)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The folder of a running JupyterLab, and a function that gives the address of a notebook in it."""
    tmp_path = tmp_path_factory.mktemp("lab")
    token = secrets.token_hex()
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        # Left alone, JupyterLab asks the internet for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (tmp_path / "server.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=tmp_path,
            env=environment | {"COMPANION_STATIC": "0"},
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 120
        while not (files := [f for f in tmp_path.glob("*/jpserver-*.json") if f.stat().st_size]):
            assert server.poll() is None and time.monotonic() < deadline, (
                tmp_path / "server.log"
            ).read_text()
            time.sleep(0.2)
        url = json.loads(files[0].read_text())["url"]
        yield tmp_path, lambda name: f"{url}doc/workspaces/{secrets.token_hex(4)}/tree/{name}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def run_first_cell(tab, url):
    tab.set_default_timeout(120_000)
    tab.goto(url)
    tab.get_by_text("(ipykernel) | Idle").wait_for()
    tab.locator(".jp-Notebook .cm-content").first.click()
    tab.keyboard.press("Control+Enter")


def assert_slides(tab):
    explorer = tab.locator(".cp-explorer:visible")
    curve = explorer.locator("path.cp-lines").get_attribute("d")
    expect(explorer.locator(".cp-readout b")).to_have_text("2")
    explorer.get_by_role("slider").first.press("ArrowRight")
    expect(explorer.locator(".cp-readout b")).to_have_text("3", timeout=60_000)
    expect(explorer.locator("path.cp-lines")).not_to_have_attribute("d", curve)
    expect(tab.locator(".cp-still")).to_have_count(0)


@pytest.mark.slow
def test_the_widget_redraws_in_jupyterlab(lab, tab):
    folder, address = lab
    write_notebook(folder / "widget.ipynb", SOURCE.rstrip() + ".widget()")
    run_first_cell(tab, address("widget.ipynb"))
    assert_slides(tab)


@pytest.mark.slow
def test_a_saved_notebook_still_slides_and_a_strangers_shows_a_picture(lab, tab):
    folder, address = lab
    write_notebook(folder / "mine.ipynb", SOURCE)
    run_first_cell(tab, address("mine.ipynb"))
    assert_slides(tab)
    with tab.expect_response(
        lambda response: response.request.method == "PUT" and "contents" in response.url
    ):
        tab.keyboard.press("Control+s")

    # Under a new name it has no kernel that ran it. Jupyter trusts it until its content changes.
    shutil.copy(folder / "mine.ipynb", folder / "trusted.ipynb")
    tab.goto(address("trusted.ipynb"))
    assert_slides(tab)
    tab.get_by_text("(ipykernel) | Idle").wait_for()

    notebook = nbformat.read(folder / "mine.ipynb", as_version=4)
    notebook.cells[0].source += "# from a stranger"
    nbformat.write(notebook, folder / "untrusted.ipynb")
    tab.goto(address("untrusted.ipynb"))
    output = tab.locator(".jp-OutputArea-output")
    picture = output.get_by_role("img", name="End: 2")
    picture.wait_for()
    assert picture.evaluate("async (image) => { await image.decode(); return image.naturalWidth; }") > 500
    assert output.inner_text().strip() == "This is a picture. Run the cell to move its sliders."
    # The server cannot stop a kernel that is still starting.
    tab.get_by_text("(ipykernel) | Idle").wait_for()
