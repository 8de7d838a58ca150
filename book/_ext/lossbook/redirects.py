"""Sends each address that the site has had to the place where its label now lives."""

import html
import json
import re
import shutil
from pathlib import Path
from typing import Any

from docutils.nodes import make_id
from sphinx.application import Sphinx
from sphinx.util import logging

from .pages import ROOT

logger = logging.getLogger(__name__)

TABLE = ROOT / "book" / "_redirects.json"
MOVED_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>This page has moved</title>
<link rel="canonical" href="{link}">
<script>
const [page, anchor] = (new Map({places}).get(location.hash.slice(1)) ?? {successor}).split("#");
location.replace(page + location.search + (anchor ? "#" + anchor : ""));
</script>
<noscript><meta http-equiv="refresh" content="0; url={link}"></noscript>
<p>This page has <a href="{link}">moved</a>.</p>
</html>
"""
MOVED_ANCHORS = """for (const event of ["DOMContentLoaded", "hashchange"]) addEventListener(event, () => {{
  const anchor = location.hash.slice(1), places = new Map({places});
  // A method that is no longer listed under its class leads to the class.
  const place = places.get(anchor) ?? places.get(anchor.replace(/\\.\\w+$/, ""));
  if (place && !document.getElementById(anchor)) location.replace(place);
}});"""


def recorded() -> dict[str, dict[str, Any]]:
    """For each page of an earlier release, the label of its `successor` and of each of its `anchors`.

    `library` marks a page that also had an anchor for each of the library's names.
    """
    return json.loads(TABLE.read_text(encoding="utf-8")) if TABLE.is_file() else {}


def _homes(app: Sphinx) -> dict[str, tuple[str, str]]:
    """The page and the anchor that Sphinx gave to each label."""
    equations = app.env.domaindata["math"]["objects"]
    homes = {label: (docname, make_id(f"equation-{label}")) for label, (docname, _) in equations.items()}
    return homes | app.env.domaindata["std"]["anonlabels"]


def _library_homes(app: Sphinx) -> dict[str, tuple[str, str]]:
    """Each class also without its path, as it was written while users only received it."""
    objects = app.env.domaindata["py"]["objects"]
    homes = {name: (entry.docname, entry.node_id) for name, entry in objects.items()}
    return {re.sub(r"^[a-z_.]+\.(?=[A-Z])", "", name): home for name, home in homes.items()} | homes


def _places(app: Sphinx, old: str, record: dict[str, Any]) -> str:
    homes = _homes(app)
    surviving = _library_homes(app) if record.get("library") else {}
    surviving |= {anchor: homes[label] for anchor, label in record["anchors"].items() if label in homes}
    return json.dumps(
        [
            [anchor, f"{app.builder.get_relative_uri(old, docname)}#{target}"]
            for anchor, (docname, target) in surviving.items()
        ]
    )


def redirect_anchors(app: Sphinx, docname: str, template: str, context: Any, doctree: Any) -> None:
    """A page that has kept its address may still have lost or renamed a section."""
    if record := recorded().get(docname):
        app.add_js_file(None, body=MOVED_ANCHORS.format(places=_places(app, docname, record)))


def redirect_pages(app: Sphinx, error: Exception | None) -> None:
    if error or app.config.book_preview or app.builder.format != "html":
        return
    homes, site = _homes(app), Path(app.outdir)
    for old, record in recorded().items():
        if old in app.env.found_docs:
            continue
        if record["successor"] not in homes:
            logger.warning(f"{TABLE.name} sends {old} to {record['successor']!r}, a label that no page has")
            continue
        new = homes[record["successor"]][0]
        link, places = app.builder.get_relative_uri(old, new), _places(app, old, record)
        for folder in (site, site / "_sources"):
            (folder / old).parent.mkdir(parents=True, exist_ok=True)
        text = MOVED_PAGE.format(link=html.escape(link), successor=json.dumps(link), places=places)
        (site / f"{old}.html").write_text(text, encoding="utf-8")
        # A download cannot redirect, so its old address gets a copy.
        for download in (site / "_sources").glob(f"{new}.*"):
            shutil.copyfile(download, site / "_sources" / f"{old}{download.suffix}")
