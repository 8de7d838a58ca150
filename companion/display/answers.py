"""Tells a student whether a numerical answer is right, without showing it."""

import base64
import math
import struct
import zlib

import numpy as np

_LAYOUT = struct.Struct("<2d")
_UNIT_SLIPS = (1e2, 1e3, 1e6, 1e-2, 1e-3, 1e-6)


def check_answer(attempt: object, *, key: str) -> None:
    """Print whether attempt is the answer to an exercise, to within the exercise's tolerance.

    The student notebooks of the course pack hold a call, with its key, after each numerical exercise.
    A key hides the answer from a glance and no more, so it is for practice and not for marking.

    >>> import companion as cp
    >>> cp.check_answer(2.9, key="boYb8PkhCUCYGCauvhWgP183")
    Not yet. Check your working and try again.
    >>> cp.check_answer(3.14, key="boYb8PkhCUCYGCauvhWgP183")
    Right.
    """
    value, tolerance = _unpack(key)
    if attempt is None or attempt is Ellipsis:
        print("No answer yet: put yours in place of None.")
        return
    array = np.asarray(attempt)
    if array.size != 1 or array.dtype.kind not in "iuf" or np.isnan(array).any():
        raise ValueError(f"attempt is {attempt!r:.60}: give a single number.")

    def is_close(number: float) -> bool:
        return math.isclose(number, value, rel_tol=1e-12, abs_tol=tolerance)

    if is_close(array.item()):
        print("Right.")
    elif abs(value) > tolerance and any(is_close(array.item() * factor) for factor in _UNIT_SLIPS):
        print("Not yet, but the digits look right. Check the unit that the question asks for.")
    elif abs(array.item() - value) < 3 * tolerance:
        print("Not yet. You are close: keep more digits in your working, and round only at the end.")
    else:
        print("Not yet. Check your working and try again.")


def answer_key(value: float, *, rtol: float, atol: float) -> str:
    """The key that accepts anything within atol + rtol * |value| of value."""
    packed = _LAYOUT.pack(value, atol + rtol * abs(value) if math.isfinite(value) else 0)
    return base64.urlsafe_b64encode(packed + _checksum(packed)).decode()


def _unpack(key: str) -> tuple[float, ...]:
    try:
        raw = base64.urlsafe_b64decode(key)
    except (ValueError, TypeError):
        raw = b""
    packed, checksum = raw[: _LAYOUT.size], raw[_LAYOUT.size :]
    if checksum != _checksum(packed):
        raise ValueError(f"key is {key!r}, which is damaged: copy it again from a fresh notebook.")
    return _LAYOUT.unpack(packed)


def _checksum(packed: bytes) -> bytes:
    return zlib.crc32(packed).to_bytes(4)[:2]
