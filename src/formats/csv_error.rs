//! The errors of the csv crate.

use std::io;

/// Unwraps the error of the stream, so that a closed pipe is still known as one.
pub fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), cause.to_string()),
        _ => error.into(),
    }
}
