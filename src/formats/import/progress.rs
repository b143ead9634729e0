//! What an import tells its caller on the way, and how the caller stops it.

use std::ops::ControlFlow;

use crate::formats::error::{Error, Result};

/// A step of an import, as its [callback](super::Import::progress) hears of it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// The input is being read.
    #[non_exhaustive]
    Reading {
        /// How much has been read, before any decompression.
        bytes: u64,
        /// The size of the input, if it is a regular file.
        total: Option<u64>,
    },
    /// A line of the report for people: the file's form, the columns chosen, the rows left out.
    /// A file that is then refused has some too.
    Report(&'a str),
    /// A join is searching the table.
    #[non_exhaustive]
    Joining {
        /// How many rows it has begun to search for.
        rows: u64,
        /// How many have a point and a time.
        total: u64,
    },
    /// Rows are being put in the transaction, or in a join's answer.
    #[non_exhaustive]
    Writing {
        /// How many are in.
        rows: u64,
        /// How many there are.
        total: u64,
    },
    /// The commit is about to write a page. Only the sync after the last cannot be stopped.
    Committing,
}

type Callback<'a> = dyn FnMut(Progress<'_>) -> ControlFlow<()> + Send + 'a;

#[derive(Default)]
pub struct Listener<'a> {
    pub callback: Option<Box<Callback<'a>>>,
    /// Remembered, because the parsers pass a reader's error on in their own words.
    pub has_cancelled: bool,
}

impl Listener<'_> {
    pub fn tell(&mut self, progress: Progress<'_>) -> Result<()> {
        if let Some(callback) = &mut self.callback {
            self.has_cancelled = self.has_cancelled || callback(progress).is_break();
        }
        if self.has_cancelled {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
