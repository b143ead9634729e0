//! Says where an error happened.

use std::fmt::Display;
use std::io;

use crate::formats::error::{Error, Result};
use crate::formats::text::{escape, is_unsafe};

/// A parser's error as a refusal, with each of its causes.
pub fn refusal(error: impl std::error::Error) -> Error {
    let causes = std::iter::successors(error.source(), |cause| cause.source());
    let add = |text: String, cause: String| match text.ends_with(&cause) {
        true => text,
        false => format!("{text}: {cause}"),
    };
    Error::Refused(causes.map(ToString::to_string).fold(error.to_string(), add))
}

/// Puts `place` before the error's message, and keeps its kind. A parser's message may quote
/// the file, so control characters are spelled out.
pub fn at(place: impl Display, error: Error) -> Error {
    let text = format!("{place}: {error}");
    let text = escape(text.as_bytes(), |x| x != '\n' && is_unsafe(x)).into_owned();
    match error {
        Error::Io(cause) => Error::Io(io::Error::new(cause.kind(), text)),
        Error::Refused(_) => Error::Refused(text),
        Error::Usage(_) => Error::Usage(text),
        Error::Database(_) | Error::Cancelled => error,
    }
}

pub trait Context<T> {
    /// Turns an error into a [`refusal`] [`at`] a place.
    fn with_context<P: Display>(self, place: impl FnOnce() -> P) -> Result<T>;
}

impl<T, E: std::error::Error> Context<T> for Result<T, E> {
    fn with_context<P: Display>(self, place: impl FnOnce() -> P) -> Result<T> {
        self.map_err(|error| at(place(), refusal(error)))
    }
}
