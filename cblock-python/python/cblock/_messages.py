"""Turns a job's notes into warnings, and draws its progress on a terminal."""

import contextlib
import inspect
import os
import shutil
import sys
import time
import warnings

from ._errors import NoteWarning, RecallWarning
from ._flags import as_keywords

_PACKAGE = os.path.dirname(__file__) + os.sep
_BAR_WIDTH = 30
_SPINNER = "|/-\\"


class Listener:
    """What the native module calls while it waits for a job."""

    def __init__(self, is_quiet: bool) -> None:
        self._is_quiet = is_quiet
        self._start = time.monotonic()
        self._drawn = 0

    def note(self, text: str) -> None:
        if not self._is_quiet:
            self.clear()
            # Python counts from 0, so a row number is easily taken for a position.
            _warn(text.replace("ids are row numbers", "ids are row numbers, from 1"), NoteWarning)

    def warn(self, text: str) -> None:
        self.clear()
        _warn(text, RecallWarning)

    def draw(self, progress: tuple[str, float | None] | None) -> None:
        if progress is None or self._is_quiet or not _is_terminal():
            return
        step, done = progress
        elapsed = time.monotonic() - self._start
        if done is not None:
            step = f"{step:34} [{'=' * round(done * _BAR_WIDTH):{_BAR_WIDTH}}]"
        line = f"{_SPINNER[int(elapsed * 10) % len(_SPINNER)]} {step} {elapsed:.0f}s"
        # A line that wrapped could not be written over.
        line = line[: shutil.get_terminal_size().columns - 1]
        _write(f"\r{line:{self._drawn}}")
        self._drawn = len(line)

    def clear(self) -> None:
        if self._drawn:
            _write(f"\r{'':{self._drawn}}\r")
            self._drawn = 0


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no stderr, or it is closed.
        return False


def _write(text: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        print(text, end="", file=sys.stderr, flush=True)


def _warn(text: str, category: type[Warning]) -> None:
    """Warn at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(as_keywords(text), category, stacklevel=level)
