"""Runs native work on a thread of its own, while the caller's thread attends to the user.

Python handles Ctrl-C only on its main thread, and only between bytecodes. So that thread stays in
Python: it shows the progress, issues the warnings, and stops the work if anything is raised.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from ._errors import CaesarError, CancelledError, InternalError, warn
from ._native import Watch
from ._progress import Display, Phase, display_for_here

T = TypeVar("T")

_POLL_SECONDS = 0.1
# How long stopped work gets to tell the peer and to store a checkpoint. It then ends unattended.
_GRACE_SECONDS = 5


class Call:
    """One call of a public method, which may run several pieces of work in turn."""

    def __init__(self, *, shows_progress: bool) -> None:
        self._watch = Watch()
        self._display = display_for_here() if shows_progress else Display()
        self._phase: Phase | None = None

    def cancel(self) -> None:
        self._watch.cancel()

    def note(self, line: str) -> None:
        self._display.add_line(line)

    def run_alone(self, work: Callable[[Watch], T]) -> T:
        """Run work that has no peer to tell and nothing to store, and so can be abandoned."""
        return self._run(work, grace_seconds=0)

    def run_with_peer(self, work: Callable[[Watch], T]) -> T:
        return self._run(work, _GRACE_SECONDS)

    def _run(self, work: Callable[[Watch], T], grace_seconds: float) -> T:
        outcome = in_background(lambda: work(self._watch))
        try:
            while wait([outcome], _POLL_SECONDS).not_done:
                self._relay_events()
            self._relay_events()
        except BaseException as cause:
            self.cancel()
            if wait([outcome], grace_seconds).done and isinstance(cause, KeyboardInterrupt):
                # The work knows whether it can be resumed.
                stopped = outcome.exception()
                cause.args = stopped.args if isinstance(stopped, CancelledError) else cause.args
            raise
        finally:
            self._display.clear_status()
        error = outcome.exception()
        if isinstance(error, CaesarError):
            # The frames of the other thread would tell the user nothing.
            raise error.with_traceback(None)
        return outcome.result()

    def _relay_events(self) -> None:
        for kind, text, figures in self._watch.take_events():
            self._relay(kind, text, figures)
        panic = self._watch.panic()
        if panic is not None:
            raise InternalError(f"{panic}; this is a bug in caesar, so please report it")
        if self._phase is not None:
            self._display.show_status(self._phase.status(), self._phase.fraction())

    def _relay(self, kind: str, text: str, figures: list[int]) -> None:
        match kind:
            case "warning":
                self._display.clear_status()
                warn(text)
            case "note":
                self.note(text)
            case "waiting":
                self._phase = None
                self._display.show_wait(text)
            case "started":
                self._phase = Phase(text, total=figures[0] if figures else None)
            case "advanced" if self._phase is not None:
                self._phase.advance(*figures)
            case "finished" if self._phase is not None:
                line = self._phase.closing_line()
                self._phase = None
                if line is not None:
                    self.note(line)


def in_background(work: Callable[[], T]) -> Future[T]:
    """Start work on a thread that, unlike an executor's, does not keep Python from exiting."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="caesar", daemon=True).start()
    return outcome
