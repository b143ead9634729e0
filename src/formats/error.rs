//! The one error type of import, export and plot.

use std::{fmt, io};

/// The result of a call that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an import, an export or a plot failed.
///
/// Its [`Display`](fmt::Display) text is written for people, and may change. It spells options as
/// the `retrodb` command does: `--time-format` is the method `time_format`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The database refused a read or a write.
    Database(crate::Error),
    /// The input could not be read or decoded, or the output could not be written.
    Io(io::Error),
    /// The data does not allow what was asked; the text says where and why.
    Refused(String),
    /// An option is unreadable, or does not fit the table or another option.
    Usage(String),
    /// The progress callback asked to stop. Nothing was written.
    Cancelled,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Database(cause) => cause.fmt(f),
            Self::Io(cause) => cause.fmt(f),
            Self::Refused(text) | Self::Usage(text) => f.write_str(text),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

// No `source`: the cause is in the message, and a report would print it twice.
impl std::error::Error for Error {}

impl From<crate::Error> for Error {
    fn from(cause: crate::Error) -> Self {
        Self::Database(cause)
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

pub fn usage(message: impl Into<String>) -> Error {
    Error::Usage(message.into())
}

/// Returns [`Error::Refused`] with a formatted message.
macro_rules! bail {
    ($($message:tt)+) => {
        return Err($crate::formats::error::Error::Refused(format!($($message)+)))
    };
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::formats::error::bail!($($message)+);
        }
    };
}

pub(super) use {bail, ensure};
