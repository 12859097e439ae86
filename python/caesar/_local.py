"""Both parties on this machine, for a first try."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._call import in_background
from ._errors import CancelledError, LinkError, PeerStoppedError, deferred_warnings, warn
from ._estimator import LogisticRegression
from ._results import Predictions
from ._session import Session, keygen

OfA = TypeVar("OfA")
OfB = TypeVar("OfB")

# A passes these too, to agree to them. It adopts B's other choices.
_BOTH_MUST_PASS = ("standard_errors", "fold_ids", "holdout")
# What one party is left with when the other has failed.
_CONSEQUENCES = (CancelledError, LinkError, PeerStoppedError)
_POLL_SECONDS = 0.05


class _Folder:
    """A private folder that lasts as long as this object, of which `tempfile`'s would warn."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="caesar-")
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class LocalPair:
    """Two estimators that meet over loopback, each with a new identity.

    They run the real protocol over real TLS. But one program holds both parties' data, so this
    shows how the package works and what a partner would add, and protects nothing.

    The keyword arguments are the parameters of B's `LogisticRegression`, and `a` has those of A's.
    """

    def __init__(
        self, *, a: Mapping[str, Any] | None = None, progress: bool = True, **parameters: Any
    ) -> None:
        # It holds the keys and the audit logs, and is deleted with the last of the two sessions.
        folder = _Folder()
        a_key, b_key = (os.path.join(folder.path, name) for name in ("a.pem", "b.pem"))
        a_fingerprint, b_fingerprint = keygen(a_key), keygen(b_key)
        b_session = Session(
            listen="127.0.0.1:0", identity=b_key, peer=a_fingerprint, progress=progress
        )
        a_session = Session(
            connect=b_session.address, identity=a_key, peer=b_fingerprint, proxy="", progress=False
        )
        vars(a_session)["_folder"] = vars(b_session)["_folder"] = folder
        shared = {name: parameters[name] for name in _BOTH_MUST_PASS if name in parameters}
        self.a = LogisticRegression(a_session, **{**shared, **(a or {})})
        """The estimator of the party without the labels."""
        self.b = LogisticRegression(b_session, **parameters)
        """The estimator of the party with them."""

    def fit(
        self, X_a: Any, X_b: Any, y: Any, sample_weight: Any = None, *, ids: Any = None
    ) -> "LocalPair":
        """Train on both parties' rows. `ids` are columns that both have, or values for both."""
        self.run(lambda a: a.fit(X_a, ids=ids), lambda b: b.fit(X_b, y, sample_weight, ids=ids))
        return self

    def predict_proba(self, X_a: Any, X_b: Any, *, ids: Any = None) -> NDArray[np.float64]:
        """What B's `predict_proba` gives for its rows."""
        _, probabilities = self.run(
            lambda a: a.predict_proba(X_a, ids=ids), lambda b: b.predict_proba(X_b, ids=ids)
        )
        assert probabilities is not None
        return probabilities

    def predictions(
        self, X_a: Any, X_b: Any, y: Any = None, *, ids: Any = None, **options: Any
    ) -> Predictions:
        """What B's `predictions` gives for its rows, with these `options`."""
        _, predictions = self.run(
            lambda a: a.predictions(X_a, ids=ids),
            lambda b: b.predictions(X_b, y, ids=ids, **options),
        )
        return predictions

    def run(
        self, of_a: Callable[[LogisticRegression], OfA], of_b: Callable[[LogisticRegression], OfB]
    ) -> tuple[OfA, OfB]:
        """Call a function with each party's estimator at once. If one fails, both stop."""
        b_is_done: Future[None] = Future()
        a_warnings: list[str] = []

        def run_a() -> OfA:
            deferred_warnings.set(a_warnings)
            try:
                return of_a(self.a)
            except BaseException:
                _cancel_until(b_is_done, self.b)
                raise

        a_outcome = in_background(run_a)
        try:
            try:
                b_result = of_b(self.b)
            finally:
                b_is_done.set_result(None)
            return a_outcome.result(), b_result
        except BaseException as error:
            _cancel_until(a_outcome, self.a)
            a_error = a_outcome.exception()
            if isinstance(error, _CONSEQUENCES) and not isinstance(a_error, _CONSEQUENCES):
                raise (a_error or error) from None
            raise
        finally:
            for message in a_warnings:
                warn(f"party A: {message}")

    def __repr__(self) -> str:
        return f"LocalPair(a={self.a!r}, b={self.b!r})"

    def _repr_html_(self) -> str | None:
        return self.b._repr_html_()


def _cancel_until(done: Future[Any], estimator: LogisticRegression) -> None:
    """The party would wait for its peer for ever, and may not have begun to."""
    while wait([done], _POLL_SECONDS).not_done:
        estimator._session().cancel()
