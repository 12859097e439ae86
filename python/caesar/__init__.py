"""Two organisations train and use one logistic regression without showing each other their data.

Each party makes a `Session`, and calls the same methods of a `LogisticRegression` with its own
columns. The party that has the labels is B, and the other is A. `LocalPair` runs both on this
machine, for a first try.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import (
    AuthenticationError,
    CaesarError,
    CaesarWarning,
    CancelledError,
    ClusterError,
    DataError,
    DivergedError,
    InternalError,
    LimitError,
    LinkError,
    ModelError,
    NotFittedError,
    OptionsError,
    PeerStoppedError,
    ProtocolError,
    SettingsError,
    StorageError,
)
from ._native import VERSION

__version__ = VERSION

__all__ = [
    "AuthenticationError",
    "CaesarError",
    "CaesarWarning",
    "CancelledError",
    "ClusterError",
    "DataError",
    "DivergedError",
    "File",
    "Inspection",
    "InternalError",
    "LimitError",
    "LinkError",
    "LinkQuality",
    "LocalPair",
    "LogisticRegression",
    "ModelError",
    "NotFittedError",
    "OptionsError",
    "PeerStoppedError",
    "Predictions",
    "ProtocolError",
    "Session",
    "SettingsError",
    "StorageError",
    "fingerprint",
    "keygen",
]

# A traceback should name an exception as its user does.
for _name in __all__:
    if _name in globals():
        globals()[_name].__module__ = __name__

if TYPE_CHECKING:
    from ._estimator import LogisticRegression
    from ._local import LocalPair
    from ._results import Inspection, Predictions
    from ._rows import File
    from ._session import LinkQuality, Session, fingerprint, keygen
else:
    # The command imports this package too, and must not pay for NumPy or start its threads.
    _HOMES = {
        "LogisticRegression": "._estimator",
        "LocalPair": "._local",
        "Inspection": "._results",
        "Predictions": "._results",
        "File": "._rows",
        "LinkQuality": "._session",
        "Session": "._session",
        "fingerprint": "._session",
        "keygen": "._session",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__():
        return [*__all__, "__version__"]
