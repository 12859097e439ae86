//! The library's errors as the package's exceptions, which `caesar/_errors.py` defines.

use caesar_dataflow::{Error, ErrorKind, show};
use pyo3::{PyErr, import_exception};

use crate::wording;

import_exception!(caesar._errors, AuthenticationError);
import_exception!(caesar._errors, CancelledError);
import_exception!(caesar._errors, ClusterError);
import_exception!(caesar._errors, DataError);
import_exception!(caesar._errors, DivergedError);
import_exception!(caesar._errors, InternalError);
import_exception!(caesar._errors, LimitError);
import_exception!(caesar._errors, LinkError);
import_exception!(caesar._errors, ModelError);
import_exception!(caesar._errors, OptionsError);
import_exception!(caesar._errors, PeerStoppedError);
import_exception!(caesar._errors, ProtocolError);
import_exception!(caesar._errors, SettingsError);
import_exception!(caesar._errors, StorageError);

/// Any error of the library, in Python's words. It needs no interpreter until it is raised.
pub(crate) fn exception<E: Into<Error>>(error: E) -> PyErr {
    let error: Error = error.into();
    raising(error.kind())(message(&error))
}

/// As [`exception`], for saving or loading a model.
pub(crate) fn folder_exception(error: Error) -> PyErr {
    let text = wording::render_for_folder(&error.diagnostic());
    raising(error.kind())(show::escape(&text))
}

fn raising(kind: ErrorKind) -> fn(String) -> PyErr {
    match kind {
        ErrorKind::Options => OptionsError::new_err,
        ErrorKind::Data => DataError::new_err,
        ErrorKind::Settings => SettingsError::new_err,
        ErrorKind::Authentication => AuthenticationError::new_err,
        ErrorKind::Link => LinkError::new_err,
        ErrorKind::PeerStopped => PeerStoppedError::new_err,
        ErrorKind::Storage => StorageError::new_err,
        ErrorKind::Model => ModelError::new_err,
        ErrorKind::Diverged => DivergedError::new_err,
        ErrorKind::Cluster => ClusterError::new_err,
        ErrorKind::Interrupted => CancelledError::new_err,
        ErrorKind::Protocol => ProtocolError::new_err,
        ErrorKind::Limit => LimitError::new_err,
        _ => InternalError::new_err,
    }
}

/// A traceback goes to a terminal, and the message may quote the user's data.
pub(crate) fn message(error: &Error) -> String {
    show::escape(&wording::render(&error.diagnostic()))
}
