"""Skips the library's examples that fit a rating model where PyMC is absent, as on Windows for ARM."""

from importlib.util import find_spec

import pytest


def pytest_collection_modifyitems(items):
    if all(map(find_spec, ("bambi", "nutpie"))):
        return
    from companion.rating.model import remedy

    for item in items:
        examples = item.dtest.examples if isinstance(item, pytest.DoctestItem) else []
        if any("cp.rating." in example.source for example in examples):
            item.add_marker(pytest.mark.skip(reason=f"needs PyMC. {remedy()}"))
