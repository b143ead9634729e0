//! Turns an error into a message that says what to do next, and an exit status.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use retrodb::formats::text::printable;
use retrodb::{Error, formats};

/// The failures that are not plain messages with exit status 1.
#[derive(Debug)]
pub enum Failure {
    /// The words do not fit the grammar; holds the parser's own text, of several lines.
    Grammar(String),
    /// The command failed, and there is nothing more to say.
    Silent,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grammar(text) => f.write_str(text.trim_start_matches("error: ").trim_end()),
            Self::Silent => f.write_str("the command failed"),
        }
    }
}

impl std::error::Error for Failure {}

/// An error with exit status 2: an argument is wrong in a way that only the table could show.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    formats::Error::Usage(message.into()).into()
}

/// Writes one line to standard error. Unlike `eprintln!`, it survives a closed stream.
pub fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Whether the reader of our output has gone, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(formats::Error::Io(cause)) if cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Prints `error`, and gives the exit status that goes with it.
pub fn explain(error: &anyhow::Error) -> ExitCode {
    if is_closed_pipe(error) {
        return ExitCode::SUCCESS;
    }
    let failure = error.downcast_ref::<Failure>();
    let message = format!("error: {error:#}");
    match failure {
        Some(Failure::Silent) => {}
        // With no verb at all, the parser's text is the help.
        Some(Failure::Grammar(text)) if !text.starts_with("error") => text.lines().for_each(tell),
        // A path or a key may hold a newline too, but a line break cannot harm a terminal.
        _ => message.lines().for_each(tell),
    }
    let of_formats = error.downcast_ref::<formats::Error>();
    let of_database = match of_formats {
        Some(formats::Error::Database(cause)) => Some(cause),
        _ => error.downcast_ref(),
    };
    if let Some(advice) = of_database.and_then(advice) {
        tell(&format!("hint: {advice}"));
    }
    match (failure, of_formats) {
        (Some(Failure::Grammar(_)), _) | (_, Some(formats::Error::Usage(_))) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

/// What to do about a damaged file.
pub const RECOVERY_ADVICE: &str =
    "`retrodb recover DB --output NEW` writes all that still verifies to a new file";

fn advice(error: &Error) -> Option<&'static str> {
    Some(match error {
        Error::NotFound(_) => {
            "check the path; `retrodb create` and `retrodb import` make a database"
        }
        Error::AlreadyExists(_) => "choose another --output, or remove that file first",
        Error::NotADatabase(_) => "the database comes first: `retrodb VERB DB ...`",
        Error::UnsupportedVersion { .. } => "open it with a newer release of retrodb",
        Error::Damaged(_) => RECOVERY_ADVICE,
        Error::InUse(_) => "try again when that writer has finished; queries work meanwhile",
        Error::TableExists(_) => "name the new table with --table",
        Error::NoSuchCommit { .. } | Error::CommitTrimmed { .. } => {
            "`retrodb log DB` lists the commits that the file holds"
        }
        Error::Io(cause) if cause.kind() == io::ErrorKind::StorageFull => {
            "free some space and try again; every acknowledged commit is safe"
        }
        _ => return None,
    })
}
