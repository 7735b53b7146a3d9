"""Notes, warnings and progress bars, all on standard error."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_SECONDS_BETWEEN_LINES = 30
_SECONDS_UNANNOUNCED = 5
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def hearing_warnings(*, aloud: bool = False) -> Iterator[list[str]]:
    """Gathers every Reporter's warnings, and Python's too, so that a run can record them.

    `aloud` prints Python's as carbridge's own; otherwise they go on to the caller as usual. A
    block within another shares its list.
    """
    if (heard := _heard.get()) is not None:
        yield heard
        return
    gathered: list[str] = []
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if aloud and not issubclass(category, _FOR_PROGRAMMERS):
            _heard.set(gathered)  # A chain's thread starts without it.
            Reporter().warn(str(message))
            return
        if not issubclass(category, _FOR_PROGRAMMERS):
            gathered.append(str(message))
        usual(message, category, *place, **more)

    token = _heard.set(gathered)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield gathered
    finally:
        _heard.reset(token)


class Reporter:
    """Tells the user what is going on. Bars appear only on a terminal."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._console = Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False
        )
        self._warned: list[str] = []
        self._stages = 0

    def note(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def warn(self, text: str) -> None:
        """Says each thing once: what is known before sampling is also among a run's warnings."""
        heard = _heard.get()
        said = self._warned if heard is None else heard
        if text not in said:
            self._console.print(f"Warning: {text}", style="yellow", soft_wrap=True)
        said.append(text)

    @contextmanager
    def stage(self, title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Shows a stage of work, and yields a function that takes the steps done so far."""
        form = self._bar if self._console.is_terminal else self._lines
        self._stages += 1
        try:
            with form(title, total) as report:
                yield report
        finally:
            self._stages -= 1

    @contextmanager
    def if_slow(self, title: str) -> Iterator[None]:
        """For work that is usually too quick to mention. A stage within it speaks in its place."""
        started = time.monotonic()

        def say() -> None:
            if not self._stages:
                self.note(f"{title}: {_span(time.monotonic() - started)}")

        with _now_and_then(say, _SECONDS_UNANNOUNCED):
            yield

    @contextmanager
    def _bar(self, title: str, total: int | None) -> Iterator[Callable[[int], None]]:
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        with Progress(*columns, console=self._console, refresh_per_second=4) as progress:
            task = progress.add_task(title, total=total)
            yield lambda done: progress.update(task, completed=done)
            progress.update(task, total=total or 1, completed=total or 1)

    @contextmanager
    def _lines(self, title: str, total: int | None) -> Iterator[Callable[[int], None]]:
        """A log's form of a bar."""
        started, steps = time.monotonic(), [0]

        def say() -> None:
            share = f"{steps[0] / total:.0%} after " if total else ""
            self.note(f"{title}: {share}{_span(time.monotonic() - started)}")

        self.note(title)
        with _now_and_then(say, _SECONDS_BETWEEN_LINES):
            yield lambda done: steps.__setitem__(0, done)

    @contextmanager
    def tally(self, things: str, total: int, before: int) -> Iterator[Callable[[int], None]]:
        """The same for long work, with the time left. Off a terminal, a line now and then."""
        reached, said_at, said = [(before, time.monotonic())], -math.inf, -1
        columns = BarColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        hidden = not self._console.is_terminal
        progress = Progress(*columns, console=self._console, refresh_per_second=1, disable=hidden)
        task = progress.add_task("", total=total)

        def report(done: int) -> None:
            nonlocal said_at, said
            now, text = time.monotonic(), f"{done:,} of {total:,} {things}"
            if done > reached[-1][0]:
                reached.append((done, now))
            if before < done < total:
                # From the later half of the work, as the first steps include compiling.
                earlier, then = reached[(len(reached) - 1) // 2]
                pace = (reached[-1][1] - then) / (done - earlier)
                text += f", about {_span(pace * (total - done))} left"
            progress.update(task, completed=done, description=text)
            due = done in (before + 1, total) or now - said_at > _SECONDS_BETWEEN_LINES
            if hidden and due and done != said:
                self.note(text)
                said_at, said = now, done

        report(before)
        with nullcontext() if hidden else progress:
            yield report


@contextmanager
def _now_and_then(say: Callable[[], None], first_wait: float) -> Iterator[None]:
    """A thread keeps time, since one step of the work may take minutes."""
    ended = threading.Event()

    def keep_saying() -> None:
        wait = first_wait
        while not ended.wait(wait):
            say()
            wait = _SECONDS_BETWEEN_LINES

    thread = threading.Thread(target=keep_saying, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
