//! The outcome of holding the library to the model.

use std::fmt;

use retrodb::Error;

/// How the library departed from the model.
#[derive(Debug)]
pub enum Fault {
    /// It gave an error, which only a failing disk or a damaged file excuses.
    Failed(Error),
    /// It gave a wrong answer, which nothing excuses.
    Wrong(String),
}

/// The outcome of a comparison.
pub type Verdict<T = ()> = Result<T, Fault>;

impl Fault {
    /// Says where a wrong answer was given.
    pub fn at(self, place: impl fmt::Display) -> Self {
        match self {
            Self::Wrong(text) => Self::Wrong(format!("{place}: {text}")),
            failed => failed,
        }
    }

    /// Says where the fault arose, at a point where no error is excused any more.
    pub fn explained(self, place: impl fmt::Display) -> Self {
        Self::Wrong(format!("{place}: {self}"))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => write!(f, "unexpected error: {error}"),
            Self::Wrong(text) => f.write_str(text),
        }
    }
}

/// Returns [`Fault::Wrong`] with the formatted text unless the condition holds.
macro_rules! require {
    ($condition:expr, $($text:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::model::Fault::Wrong(format!($($text)+)));
        }
    };
}
pub(crate) use require;
