"""Messages and progress on standard error: a bar in a terminal, and sparse lines elsewhere."""

import contextlib
import datetime
import functools
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from smtflow.lib import progress

_TICK = 0.05
_SHOWN_EVERY = 0.2
_FIRST_LINE_AFTER = 5.0
_LINE_EVERY = 30.0


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            # Several stages may read the same faulty file.
            if text in self._said:
                return
            self._said.add(text)
            text = f"{record.levelname.lower()}: {text}"
        print(text, file=sys.stderr, flush=True)


def show_messages() -> None:
    """Prints the log's messages on standard error from now on, and each warning only once."""
    others = [each for each in progress.log.handlers if not isinstance(each, _Messages)]
    progress.log.handlers = [*others, _Messages()]
    progress.log.setLevel(logging.INFO)
    progress.log.propagate = False


def quit_interrupted() -> NoReturn:
    """Ends the process at once after Ctrl-C, with status 130.

    It does not wait, because a kernel that is running or compiling in a thread cannot be stopped.
    """
    print("\ninterrupted", file=sys.stderr, flush=True)
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(130)


class Monitor:
    """Follows one computation: shows its progress, and measures its time and peak memory."""

    def __init__(self, title: str, relay: Callable[[str, float], None] | None = None) -> None:
        self.title = title
        self._peak_bytes = 0
        self._relay = relay
        self._started = self._activity_started = time.monotonic()
        self._state: tuple[str, int, int | None] = ("working", 0, None)
        self._finished = threading.Event()

    @property
    def seconds(self) -> float:
        """The time that has passed since the monitor was made."""
        return time.monotonic() - self._started

    @functools.cached_property
    def _process(self) -> Any:
        import psutil

        return psutil.Process()

    def sample_memory(self) -> int:
        """Returns the most bytes that any sample has found resident, this one included."""
        self._peak_bytes = max(self._peak_bytes, self._process.memory_info().rss)
        return self._peak_bytes

    @contextlib.contextmanager
    def running(self, bar: bool = True) -> Iterator["Monitor"]:
        """Shows progress and samples memory in a thread, until the block ends.

        Progress is a bar if `bar` is set and standard error is a terminal, and sparse lines
        otherwise.
        """
        with contextlib.ExitStack() as stack:
            display = stack.enter_context(_bar()) if bar and sys.stderr.isatty() else None
            stack.enter_context(progress.watching(self._hear))
            thread = threading.Thread(target=self._follow, args=(display,), daemon=True)
            thread.start()
            try:
                yield self
            finally:
                self._finished.set()
                thread.join()

    def _hear(self, activity: str, done: int, total: int | None) -> None:
        if done == 0:
            self._activity_started = time.monotonic()
        self._state = activity, done, total

    def _status(self) -> tuple[str, float]:
        activity, done, total = self._state
        if not total or not done:
            return f"{activity}: {done}" if done else activity, 0.0
        left = (time.monotonic() - self._activity_started) * (total - done) / done
        return f"{activity}: {done}/{total}, {_clock(left)} left", done / total

    def _follow(self, display: Any) -> None:
        task = display.add_task(self.title, total=1) if display else None
        next_shown, next_line = _SHOWN_EVERY, _FIRST_LINE_AFTER
        while True:
            if self._relay:  # Only the workflow's stages record their memory.
                self.sample_memory()
            if self._finished.wait(_TICK):
                return
            if self.seconds < next_shown:
                continue
            next_shown = self.seconds + _SHOWN_EVERY
            text, share = self._status()
            if self._relay:
                self._relay(text, share)
            if display:
                # Rich's own clock would stop when the first activity is complete.
                line = f"{_clock(self.seconds)} {self.title}: {text}"
                display.update(task, description=line, completed=share, refresh=True)
            elif self.seconds >= next_line:
                next_line = self.seconds + _LINE_EVERY
                progress.log.info("%s: %s", self.title, text)


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column

    return Progress(
        BarColumn(12, table_column=Column(no_wrap=True)),
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False)),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
