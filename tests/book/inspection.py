"""Opens a built page in Chromium, as a reader would, and lists what is wrong with it."""

import os
import re
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from lossbook.pages import BookError
from lossbook.pdf import printing

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}

UNFOLD = """() => {
  document.querySelectorAll("article details").forEach((details) => (details.open = true));
  document.querySelectorAll(".admonition.toggle-hidden .admonition-title").forEach((title) => title.click());
}"""
FORMULAS = r"""() => {
  const article = document.querySelector("article");
  const faults = [...article.querySelectorAll(".math:not(:has(mjx-container))")].map((e) => e.textContent);
  for (const error of article.querySelectorAll("merror, mtext[mathcolor=red]"))
    faults.push(`${error.textContent} in ${error.closest("math").textContent}`);
  const prose = article.cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, .math, .cp-explorer").forEach((e) => e.remove());
  const raw = /.{0,30}(\$|\\[a-zA-Z(\[]+|\{(num|numref|eq|ref|cite[:a-z]*)\}).{0,30}/g;
  return [...faults, ...(prose.textContent.match(raw) ?? [])];
}"""
IMAGES = """() => [...document.querySelectorAll("article img")]
  .filter((image) => !image.alt.trim() || /\\.(png|svg|jpg)$/.test(image.alt) || !image.naturalWidth)
  .map((image) => image.src.slice(-40))"""
# The theme clips some of what overflows, which a reader then cannot reach at all.
TOO_WIDE = """() => {
  const root = document.documentElement, article = document.querySelector("article");
  const boxes = [root, article, article.parentElement, ...article.querySelectorAll(".admonition")];
  return boxes.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => {
    const edge = box.getBoundingClientRect().right;
    const scrolls = (e) =>
      e !== box && (getComputedStyle(e).overflowX === "auto" || scrolls(e.parentElement));
    const wide = [...box.querySelectorAll("*")]
      .find((e) => e.getBoundingClientRect().right > edge + 1 && !scrolls(e.parentElement));
    return `${box.scrollWidth} px in ${box.clientWidth}: ${wide?.outerHTML.slice(0, 120)}`;
  });
}"""
# Which sliders leave the figure, and which the read-out too, the same at every position.
STILL_SLIDERS = """() => [...document.querySelectorAll(".cp-explorer")].flatMap((explorer) => {
  const view = (part) => explorer.querySelector(part).innerHTML;
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const figures = new Set([view(".cp-figure")]);
  const still = sliders.filter((slider) => {
    const start = slider.value, seen = new Set();
    for (const value of [...Array(+slider.max + 1).keys(), start]) {
      slider.value = value;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      figures.add(view(".cp-figure"));
      seen.add(view(".cp-figure") + view(".cp-readout"));
    }
    return seen.size < 2;
  });
  const names = still.map((slider) => slider.getAttribute("aria-label"));
  return figures.size < 2 ? [...names, "(the figure never changes)"] : names;
})"""


def launched():
    """For a fixture: the browser that would print the PDF, which on Windows or macOS is Chrome or Edge."""
    try:
        with printing.browser() as chromium:
            yield chromium
            chromium.close()
    except BookError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium, Chrome or Edge")


class _Files(SimpleHTTPRequestHandler):
    def do_GET(self):
        # A browser asks every server for an icon, whether or not a page names one.
        if self.path != "/favicon.ico":
            return super().do_GET()
        self.send_response(204)
        return self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def published(site, how):
    """The address of a built site, as a folder ("file") or on a local server ("http"), below its root."""
    if how == "file":
        yield site.as_uri()
        return
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Files, directory=site.parent)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{site.name}"
        finally:
            server.shutdown()


def visit(browser, path, **options):
    """The tab, once its formulas are set, and a list that collects its errors and outside requests.

    `path` is a file, or the address of a page on the tests' own server.
    """
    tab, faults = browser.new_page(**{"viewport": DESKTOP, "reduced_motion": "reduce", **options}), []
    address = path if isinstance(path, str) else path.as_uri()
    own = ("file:", "data:", "blob:", "{}://{}/".format(*urlsplit(address)))

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    tab.route(lambda url: not url.startswith(own), refuse)
    tab.on("console", lambda message: message.type == "error" and faults.append(f"console: {message.text}"))
    tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    tab.on("requestfailed", lambda request: faults.append(f"failed to load {request.url}"))
    tab.goto(address, timeout=120_000)
    tab.evaluate("async () => { await window.MathJax?.startup?.promise; await document.fonts.ready; }")
    return tab, faults


def page_faults(tab):
    """Unfolds everything, moves every slider, and measures the page at both widths."""
    tab.evaluate(UNFOLD)
    faults = [f"unrendered formula or role: {text[:150]}" for text in tab.evaluate(FORMULAS)]
    faults += [f"image missing or without alt text: {source}" for source in tab.evaluate(IMAGES)]
    faults += [f"slider changes nothing: {label}" for label in tab.evaluate(STILL_SLIDERS)]
    for size in (PHONE, DESKTOP):
        tab.set_viewport_size(size)
        faults += [f"sideways scroll at {size['width']} px: {box}" for box in tab.evaluate(TOO_WIDE)]
    return faults


def broken_links(tab):
    """Links within the book that lead to no file, or to no anchor in it."""
    links = tab.evaluate("[...document.querySelectorAll('a[href]')].map((link) => link.href)")
    broken = []
    for link in sorted({urlsplit(link) for link in links if link.startswith("file:")}):
        target = Path(url2pathname(link.path))
        if not target.is_file() or (link.fragment and link.fragment not in _anchors(target)):
            broken.append(f"broken link: {target.name}#{link.fragment}")
    return broken


@cache
def _anchors(path):
    return set(re.findall(r' id="([^"]+)"', path.read_text(encoding="utf-8")))
