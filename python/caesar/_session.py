"""Who this party is, whom it meets, and what it lets them learn."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._call import Call
from ._errors import OptionsError
from ._rows import Path, as_list, rows_of

Seconds = float | timedelta

_COMMAND_SCRIPT = os.path.join(os.path.dirname(__file__), "__main__.py")


def keygen(path: Path) -> str:
    """Make this party's secret key, and return the fingerprint to give to the other party.

    An existing file is never replaced.
    """
    return _native.keygen(path)


def fingerprint(path: Path) -> str:
    """The fingerprint of an existing key."""
    return _native.fingerprint(path)


@dataclass(frozen=True)
class LinkQuality:
    """What `Session.ping` has measured."""

    peer: str
    round_trip_seconds: float
    sending_megabits: float
    receiving_megabits: float


class Session:
    """How one party meets the other. Either may listen, and either may start first.

    Each call that needs the peer waits for it to make the same call, in Python or with the command,
    and uses one mutually authenticated TLS connection. Every parameter but `progress` is the
    command's flag of that name. Times are seconds or a `timedelta`.

    Parameters
    ----------
    listen, connect
        `HOST:PORT`, to wait on or to call. Give one. With port 0, `address` tells which was picked.
    identity
        This party's key, from `keygen`.
    peer, peer_file
        The other party's fingerprint, or a list or a file of them while it changes its key.
    proxy
        An `http://`, `socks5://` or `socks5h://` URL to call through. By default it is
        `$CAESAR_PROXY`, and `""` is none.
    timeout, wait, retry
        How long a silent link is borne, how long to wait for the peer to appear, and whether to
        meet again and resume after a lost link.
    threads, processes, hosts, bind
        What this party computes with. By default, a thread for each core.
    max_scored_rows, max_scorings, budget_period
        How much may be scored for this peer, over all calls in the audit log or in that period.
    min_shared_rows, max_rows_per_id, max_peer_columns
        A call stops if the parties' rows or the peer's columns are beyond these.
    score_step
        Rounds A's part of each logit to a multiple of this power of two. 0.25 is recommended.
    protect_labels
        For B: stop, and do not merely warn, if A's plain weights may show it the labels.
    share_drift
        Tell the peer if the rows to score are unlike the training rows, but not how.
    audit_log
        The file to which each call is added. By default it lies beside the identity.
    progress
        Whether to show how far each call has come.
    """

    def __init__(
        self,
        *,
        listen: str | None = None,
        connect: str | None = None,
        identity: Path,
        peer: str | Sequence[str] | None = None,
        peer_file: Path | None = None,
        proxy: str | None = None,
        timeout: Seconds = 60,
        wait: Seconds | None = None,
        retry: bool = False,
        threads: int | None = None,
        processes: int | None = None,
        hosts: Path | None = None,
        bind: str | None = None,
        max_scored_rows: int | None = None,
        max_scorings: int | None = None,
        budget_period: Seconds | None = None,
        min_shared_rows: int | None = None,
        max_rows_per_id: int | None = None,
        max_peer_columns: int | None = None,
        score_step: float | None = None,
        protect_labels: bool = False,
        share_drift: bool = False,
        audit_log: Path | None = None,
        progress: bool = True,
    ) -> None:
        options = dict(locals())
        address = connect if listen is None else listen
        if not isinstance(address, str) or None not in (listen, connect):
            raise OptionsError('give one of `listen` and `connect`, as in listen="0.0.0.0:7400"')
        if not peer and peer_file is None:
            raise OptionsError("give the other party's fingerprint as `peer`, or a `peer_file`")
        if listen is not None and proxy is not None:
            raise OptionsError("`proxy` is for a session that calls, so it needs `connect`")
        if hosts is not None and processes is not None:
            raise OptionsError("`hosts` and `processes` do not go together; give one")
        if hosts is None and bind is not None:
            raise OptionsError("`bind` needs `hosts`")

        options["peer"] = as_list(peer)
        if peer_file is not None:
            # It is read again for each connection, and a notebook may change its folder.
            options["peer_file"] = os.path.abspath(peer_file)
        if connect is not None:
            options["proxy"] = (os.environ.get("CAESAR_PROXY") if proxy is None else proxy) or None
        self.progress = progress
        self._listens = listen is not None
        self._calls: set[Call] = set()
        command = (sys.executable, _COMMAND_SCRIPT)
        self._native = Call(shows_progress=False).run_alone(
            lambda watch: _native.Session(watch, self._listens, address, identity, command, options)
        )

    @property
    def address(self) -> str:
        """The address that is listened on, or called."""
        return self._native.address

    @property
    def fingerprint(self) -> str:
        """This party's own fingerprint."""
        return self._native.fingerprint

    def ping(self) -> LinkQuality:
        """Check the route and both fingerprints, and measure the link."""
        with self._call() as call:
            return LinkQuality(*call.run_with_peer(self._native.ping))

    def align(
        self,
        X: Any,
        *,
        ids: Any,
        fold_ids: Literal["case", "zeros"] | Sequence[Literal["case", "zeros"]] | None = None,
        duplicates: Literal["refuse", "first", "last", "keep"] = "refuse",
    ) -> NDArray[np.bool_]:
        """For each row of `X`, whether the peer has its id too. Both parties learn that."""
        rows = rows_of(X)
        rows.assign("ids", ids)
        with self._call() as call:
            table = rows.read(call, {"fold_ids": as_list(fold_ids), "duplicates": duplicates})
            shared = call.run_with_peer(lambda watch: self._native.align(watch, table))
        is_shared = np.zeros(len(table), bool)
        is_shared[shared] = True
        return rows.spread(table, is_shared, False, bool)

    def cancel(self) -> None:
        """From another thread, stop the call that is under way. It raises `CancelledError`."""
        for call in list(self._calls):
            call.cancel()

    @contextlib.contextmanager
    def _call(self) -> Iterator[Call]:
        call = Call(shows_progress=self.progress)
        self._calls.add(call)
        try:
            yield call
        finally:
            self._calls.discard(call)

    def __repr__(self) -> str:
        return f"Session({'listen' if self._listens else 'connect'}={self.address!r})"

    def __deepcopy__(self, memo: object) -> "Session":
        """scikit-learn's `clone` copies parameters, and a clone must meet the same peer."""
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Session holds a secret key, so it cannot be pickled; make another")
