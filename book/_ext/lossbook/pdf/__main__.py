"""`python run.py pdf`."""

import sys

from ..__main__ import build_book
from ..pages import ROOT, BookError
from .printing import browser, write_pdf

if __name__ == "__main__":
    try:
        with browser() as chromium:  # First, so that nobody waits for a build only to be told to install it.
            build_book()
            print("Setting the book in pages. This takes a few minutes.", flush=True)
            print(f"The PDF is made. Open {write_pdf(chromium, ROOT / '_build' / 'html').as_uri()}")
    except BookError as error:
        sys.exit(f"\n{error}")
