"""Shows how far a call has come: in a notebook, in a terminal, or as the lines of a log."""

import html
import shutil
import sys
import time
from collections.abc import Sequence
from typing import Any

# A phase that is over sooner than this leaves no line behind.
_BRIEF_SECONDS = 0.5
_LOG_EVERY_SECONDS = 10


class Display:
    """Lines that stay, above one status that is replaced. This one shows nothing."""

    def add_line(self, line: str) -> None:
        pass

    def show_status(self, status: str, fraction: float | None = None) -> None:
        pass

    def show_wait(self, message: str) -> None:
        self.show_status(message)

    def clear_status(self) -> None:
        pass


class _Log(Display):
    def __init__(self) -> None:
        self._last_line_at = time.monotonic()

    def add_line(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
        self._last_line_at = time.monotonic()

    def show_status(self, status: str, fraction: float | None = None) -> None:
        if time.monotonic() - self._last_line_at >= _LOG_EVERY_SECONDS:
            self.add_line(status)

    def show_wait(self, message: str) -> None:
        self.add_line(message)


class _Terminal(Display):
    def add_line(self, line: str) -> None:
        self._replace_line(line + "\n")

    def show_status(self, status: str, fraction: float | None = None) -> None:
        # A line that wraps could not be replaced.
        self._replace_line(status[: shutil.get_terminal_size().columns - 1])

    def show_wait(self, message: str) -> None:
        # It has the peer's fingerprint, which must not be cut.
        self.add_line(message)

    def clear_status(self) -> None:
        self._replace_line("")

    @staticmethod
    def _replace_line(text: str) -> None:
        print("\r\x1b[K" + text, end="", file=sys.stderr, flush=True)


class _Notebook(Display):
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._output: Any = None

    def add_line(self, line: str) -> None:
        self._lines.append(line)
        self.clear_status()

    def show_status(self, status: str, fraction: float | None = None) -> None:
        # Without a value, the bar only shows that something goes on.
        value = "" if fraction is None else f' value="{fraction:.3f}"'
        self._update([*self._lines, status], f"<progress{value}></progress>")

    def clear_status(self) -> None:
        if self._lines or self._output is not None:
            self._update(self._lines, "")

    def _update(self, lines: Sequence[str], bar: str) -> None:
        text = "\n".join(lines)
        markup = f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>{bar}'
        bundle = {"text/plain": text, "text/html": markup}
        if self._output is None:
            display = sys.modules["IPython.display"].display
            self._output = display(bundle, raw=True, display_id=True)
        else:
            self._output.update(bundle, raw=True)


def display_for_here() -> Display:
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook()
    if sys.stderr is None:
        return Display()
    return _Terminal() if sys.stderr.isatty() else _Log()


class Phase:
    """One part of a call, such as matching or training."""

    def __init__(self, name: str, total: int | None) -> None:
        self._name = name
        self._total = total
        self._began_at = time.monotonic()
        self._done = 0
        self._traffic: list[str] = []
        # The pace counts from the first report, since a resumed run does not start at zero.
        self._first_report: tuple[float, int] | None = None

    def advance(self, done: int, sent: int, received: int) -> None:
        self._first_report = self._first_report or (time.monotonic(), done)
        self._done = done
        if sent or received:
            self._traffic = [f"sent {sent / 1e6:,.1f} MB", f"received {received / 1e6:,.1f} MB"]

    def fraction(self) -> float | None:
        return min(self._done / self._total, 1.0) if self._total else None

    def status(self) -> str:
        # The time left comes before the traffic, which a narrow terminal may cut off.
        return f"{self._name}: " + ", ".join([self._amount(), *self._time_left(), *self._traffic])

    def closing_line(self) -> str | None:
        seconds = time.monotonic() - self._began_at
        if seconds < _BRIEF_SECONDS and self._name != "training":
            return None
        return ", ".join([f"{self._name}: done in {_duration(seconds)}", *self._traffic])

    def _amount(self) -> str:
        fraction = self.fraction()
        if fraction is None:
            return "started"
        # A file is counted in bytes, and a frame in rows.
        if self._name == "reading":
            return f"{fraction:.0%}"
        unit = "steps" if self._name == "training" else "rows"
        return f"{self._done:,} of {self._total:,} {unit}"

    def _time_left(self) -> list[str]:
        if self._first_report is None or self._total is None:
            return []
        since, done_then = self._first_report
        if not done_then < self._done <= self._total:
            return []
        pace = (time.monotonic() - since) / (self._done - done_then)
        return [f"{_duration(pace * (self._total - self._done))} left"]


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f}s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}m {rest}s" if minutes < 60 else f"{minutes // 60}h {minutes % 60}m"
