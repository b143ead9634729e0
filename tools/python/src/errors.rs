//! The library's errors as Python's.

use std::ffi::CString;

use pyo3::exceptions::PyUserWarning;
use pyo3::import_exception;
use pyo3::prelude::*;
use retrodb::formats::text::printable;
use retrodb::{Error, formats};

import_exception!(retrodb._errors, InputError);
import_exception!(retrodb._errors, NotFoundError);
import_exception!(retrodb._errors, InUseError);
import_exception!(retrodb._errors, DamagedError);
import_exception!(retrodb._errors, StorageError);

pub type Result<T> = std::result::Result<T, Raised>;

/// An exception, which the library's errors convert to.
pub struct Raised(PyErr);

pub fn refused(message: impl AsRef<str>) -> Raised {
    Raised(InputError::new_err(shown(message.as_ref())))
}

/// Stored text in a message must not drive the terminal that shows it.
pub fn shown(message: &str) -> String {
    Vec::from_iter(message.lines().map(printable)).join("\n")
}

pub fn warn(py: Python<'_>, message: &str) -> Result<()> {
    let message = CString::new(shown(message)).unwrap_or_default();
    Ok(PyErr::warn(
        py,
        &py.get_type::<PyUserWarning>(),
        &message,
        1,
    )?)
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<std::io::Error> for Raised {
    fn from(error: std::io::Error) -> Self {
        Self(StorageError::new_err(shown(&error.to_string())))
    }
}

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        let message = shown(&error.to_string());
        Self(match error {
            Error::Io(_) | Error::Moved(_) | Error::Poisoned => StorageError::new_err(message),
            Error::Damaged(_) => DamagedError::new_err(message),
            Error::InUse(_) | Error::WriteInProgress => InUseError::new_err(message),
            Error::NotFound(_)
            | Error::NoSuchTable(_)
            | Error::NoSuchOperation { .. }
            | Error::NoSuchCommit { .. }
            | Error::CommitTrimmed { .. } => NotFoundError::new_err(message),
            _ => InputError::new_err(message),
        })
    }
}

impl From<formats::Error> for Raised {
    fn from(error: formats::Error) -> Self {
        match error {
            formats::Error::Database(cause) => cause.into(),
            formats::Error::Io(cause) => cause.into(),
            other => refused(other.to_string()),
        }
    }
}
