//! The one error type.

use std::fmt;
use std::path::PathBuf;

/// The result of a call that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Its [`Display`](fmt::Display) text is written for people, and may change.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a read or a write.
    Io(std::io::Error),
    /// There is no file at this path.
    NotFound(PathBuf),
    /// The call would have overwritten this file.
    AlreadyExists(PathBuf),
    /// The file is something other than a retrodb database; the text says what.
    NotADatabase(String),
    /// The file was written in a format that this release does not know.
    UnsupportedVersion {
        /// The file's format version.
        found: u32,
        /// The newest version that this release reads.
        supported: u32,
    },
    /// The file fails verification; the text says where.
    Damaged(String),
    /// Another writer has this file open.
    InUse(PathBuf),
    /// The file was moved, replaced or deleted while this writer had it open, so a commit would be lost.
    Moved(PathBuf),
    /// A write was asked of a database that was opened read-only.
    ReadOnly,
    /// An earlier write failed, so this handle takes no more. Open the file again.
    Poisoned,
    /// This thread holds a write transaction, which the call would wait for forever.
    WriteInProgress,
    /// No table has this name.
    NoSuchTable(String),
    /// A table of this name exists already.
    TableExists(String),
    /// An argument is wrong; the text says which and why.
    InvalidInput(String),
    /// One of the [`limits`](crate::limits) was passed; the text says which.
    LimitExceeded(String),
    /// The key has no operation at this time.
    NoSuchOperation {
        /// The key that was asked for.
        key: Vec<u8>,
        /// The time that was asked for.
        time: i64,
    },
    /// The key has an operation at this time already.
    OperationExists {
        /// The key that was asked for.
        key: Vec<u8>,
        /// The time that is taken.
        time: i64,
    },
    /// No commit has this number.
    NoSuchCommit {
        /// The number that was asked for.
        commit: u64,
        /// The number of the latest commit.
        last: u64,
    },
    /// The commit is no longer in the log.
    CommitTrimmed {
        /// The number that was asked for.
        commit: u64,
        /// The last commit that was trimmed.
        trimmed_through: u64,
    },
    /// A commit cannot be reverted, because a later one touched the same operation.
    RevertConflict {
        /// The commit that was to be reverted.
        commit: u64,
        /// The commit that touched the operation afterwards.
        later_commit: u64,
        /// The operation's table.
        table: String,
        /// The operation's key.
        key: Vec<u8>,
        /// The operation's time.
        time: i64,
    },
    /// A typed value could not be turned into bytes, or read back from them.
    ValueEncoding(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(cause) => write!(f, "I/O error: {cause}"),
            Self::NotFound(path) => write!(f, "there is no database at {}", path.display()),
            Self::AlreadyExists(path) => write!(f, "{} exists already", path.display()),
            Self::NotADatabase(what) => write!(f, "not a retrodb database: {what}"),
            Self::UnsupportedVersion { found, supported } => write!(
                f,
                "the file has format version {found}, and this release reads up to version {supported}"
            ),
            Self::Damaged(place) => write!(f, "the file is damaged: {place}"),
            Self::InUse(path) => write!(f, "{} is in use by another writer", path.display()),
            Self::Moved(path) => write!(
                f,
                "{} was moved, replaced or deleted while it was open for writing",
                path.display()
            ),
            Self::ReadOnly => f.write_str("the database was opened read-only"),
            Self::Poisoned => {
                f.write_str("an earlier write failed; open the database again to go on writing")
            }
            Self::WriteInProgress => f.write_str(
                "this thread holds a write transaction; commit it or roll it back first",
            ),
            Self::NoSuchTable(name) => write!(f, "there is no table {name:?}"),
            Self::TableExists(name) => write!(f, "the table {name:?} exists already"),
            Self::InvalidInput(cause) | Self::LimitExceeded(cause) => f.write_str(cause),
            Self::NoSuchOperation { key, time } => {
                write!(f, "the key {} has no operation at time {time}", Quoted(key))
            }
            Self::OperationExists { key, time } => write!(
                f,
                "the key {} has an operation at time {time} already",
                Quoted(key)
            ),
            Self::NoSuchCommit { commit, last } => {
                write!(f, "there is no commit {commit}; the last is {last}")
            }
            Self::CommitTrimmed {
                commit,
                trimmed_through,
            } => write!(
                f,
                "commit {commit} is gone: the log was trimmed through commit {trimmed_through}"
            ),
            Self::RevertConflict {
                commit,
                later_commit,
                table,
                key,
                time,
            } => write!(
                f,
                "cannot revert commit {commit}: commit {later_commit} also touched the key {} at time {time} in the table {table:?}",
                Quoted(key)
            ),
            Self::ValueEncoding(cause) => write!(f, "cannot convert a typed value: {cause}"),
        }
    }
}

// No `source`: the text of an I/O error is in the message, and a report would print it twice.
impl std::error::Error for Error {}

/// Ends a write whose caller no longer wants it. Unlike any other failure, it harms no handle.
#[derive(Debug)]
pub(crate) struct Abandoned;

impl fmt::Display for Abandoned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the write was abandoned")
    }
}

impl std::error::Error for Abandoned {}

impl Abandoned {
    pub fn error() -> Error {
        Error::Io(std::io::Error::other(Self))
    }

    pub fn caused(error: &Error) -> bool {
        matches!(error, Error::Io(cause) if cause.get_ref().is_some_and(|inner| inner.is::<Self>()))
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::Io(cause)
    }
}

/// A key as it appears in a message: quoted, escaped, and cut short if it is long.
pub(crate) struct Quoted<'a>(pub &'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN_BYTES: usize = 200;
        let shown = &self.0[..self.0.len().min(SHOWN_BYTES)];
        match std::str::from_utf8(shown) {
            Ok(text) => write!(f, "{text:?}")?,
            Err(_) => write!(f, "\"{}\"", shown.escape_ascii())?,
        }
        if shown.len() < self.0.len() {
            f.write_str("...")?;
        }
        Ok(())
    }
}
