"""The progress bar of one public call."""

import functools
import sys
import threading
import time
from typing import Any

from .. import _core
from . import arguments

_BAR_DELAY = 2.0  # seconds
_SHARE_ONLY = "this pass: {percentage:3.0f}%|{bar}| {elapsed}"


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


@functools.cache
def _bar_class() -> Any:
    """tqdm without its monitor thread, which outlives the bar, and without its process lock, which
    fixes multiprocessing's start method."""
    from tqdm import tqdm

    # `Progress` closes its bar. One that Ctrl-C left half made cannot be closed in older releases.
    quiet: Any = type("Bar", (tqdm,), {"monitor_interval": 0, "__del__": lambda _: None})
    quiet.set_lock(threading.RLock())
    return quiet


class Progress:
    """A context in which long calls of the core move a bar.

    With a `unit`, the bar counts pieces of work. Without, it follows each pass over the rows.
    """

    def __init__(self, progress: Any, unit: str | None = None, total: int | None = None) -> None:
        self.shows = _is_interactive() if progress is None else arguments.flag(progress, "progress")
        self._show_from = time.monotonic() + (_BAR_DELAY if progress is None else 0)
        self._unit, self._total, self._done = unit, total, 0
        self._bar: Any = None
        self.note = ""

    def __enter__(self) -> None:
        self._token = _core.watcher.set(self._follow if self.shows else _core.watcher.get(None))

    def __exit__(self, *_: object) -> None:
        _core.watcher.reset(self._token)
        if self._bar is not None:
            self._bar.close()

    def count(self, done: int) -> None:
        self._done = done
        self._move(done)

    def _follow(self, share: float) -> None:
        self._move(self._done if self._unit else share)

    def _move(self, position: float) -> None:
        if not self.shows or time.monotonic() < self._show_from:
            return
        if self._bar is None:
            style: dict[str, Any] = (
                {"total": self._total, "unit": f" {self._unit}"}
                if self._unit
                else {"total": 1, "bar_format": _SHARE_ONLY}
            )
            # With miniters=0 the clock runs while one long piece does.
            self._bar = _bar_class()(initial=position, leave=False, miniters=0, **style)
        if self.note != (self._bar.postfix or ""):
            self._bar.set_postfix_str(self.note)
        self._bar.update(position - self._bar.n)
