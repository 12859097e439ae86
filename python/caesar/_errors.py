"""The package's exceptions, one for each of the command's exit codes, and its warning."""

import functools
import os
import sys
import warnings
from contextvars import ContextVar
from types import FrameType


class CaesarError(Exception):
    """Any failure. Its message names the cause and the remedy."""


class InternalError(CaesarError):
    """A bug, or the system refused a resource."""


class OptionsError(CaesarError, ValueError):
    """A parameter is wrong, or some do not go together."""


class DataError(CaesarError, ValueError):
    """The data cannot be used."""


class SettingsError(CaesarError):
    """Settings or releases differ, between the parties or from the run being resumed."""


class AuthenticationError(CaesarError):
    """An identity cannot be read, or a fingerprint is wrong."""


class LinkError(CaesarError, ConnectionError):
    """The peer cannot be reached, a proxy refuses, or the link was lost or fell silent."""


class PeerStoppedError(CaesarError):
    """The peer stopped, and its own error says why."""


class StorageError(CaesarError, OSError):
    """A file cannot be written or read back, or would be overwritten."""


class ModelError(CaesarError):
    """The model cannot be used."""


class DivergedError(CaesarError):
    """Training diverged."""


class ClusterError(CaesarError):
    """Another process of this party failed."""


class CancelledError(CaesarError):
    """`Session.cancel` stopped the call. Ctrl-C raises `KeyboardInterrupt`, as ever."""


class ProtocolError(CaesarError):
    """The peer sent something invalid."""


class LimitError(CaesarError):
    """The call reached a limit that either party has set."""


class NotFittedError(ModelError, ValueError, AttributeError):
    """The estimator has no model yet. If scikit-learn is in use, this is its error too."""


class NotInModelError(ModelError, AttributeError):
    """This party lacks what was asked for. Being an `AttributeError`, it suits `hasattr`."""


class CaesarWarning(UserWarning):
    """Something deserves a second look, though the call goes on."""


def not_fitted() -> NotFittedError:
    message = "this LogisticRegression has no model yet; call `fit` first, or use `load`"
    theirs = sys.modules.get("sklearn.exceptions")
    if theirs is None:
        return NotFittedError(message)
    return _not_fitted_and(theirs.NotFittedError)(message)


@functools.cache
def _not_fitted_and(other: type[Exception]) -> type[NotFittedError]:
    return type("NotFittedError", (NotFittedError, other), {})


# A thread that works for another collects its warnings here, and that other one issues them.
deferred_warnings: ContextVar[list[str]] = ContextVar("deferred_warnings")


def warn(message: str) -> None:
    """Warn in the name of the first caller outside this package."""
    deferred = deferred_warnings.get(None)
    if deferred is not None:
        deferred.append(message)
        return
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    warnings.warn(message, CaesarWarning, stacklevel=level)
