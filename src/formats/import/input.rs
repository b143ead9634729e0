//! Where an import's rows come from.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::progress::{Listener, Progress};

/// What to import: a path, which converts to this, or a stream.
pub struct Input<'a> {
    /// Its name in messages.
    pub(super) label: String,
    /// The name that stands in the keys of rows that have none.
    pub(super) short_name: String,
    pub(super) source: Source<'a>,
}

pub(super) enum Source<'a> {
    File(PathBuf),
    Stream(Box<dyn Read + Send + 'a>),
    #[cfg(feature = "parquet")]
    Batches(Box<dyn arrow_array::RecordBatchReader + Send + 'a>),
}

impl<'a> Input<'a> {
    /// Any stream of bytes. The name stands in messages, and in the keys of rows that have none.
    pub fn stream(name: &str, bytes: impl Read + Send + 'a) -> Self {
        Self::new(Path::new(name), Source::Stream(Box::new(bytes)))
    }

    /// Arrow record batches, such as those of a data frame. They are read as a Parquet file is.
    /// [`formats::arrow`](crate::formats::arrow) has the crates that define them.
    #[cfg(feature = "parquet")]
    pub fn batches(name: &str, batches: impl arrow_array::RecordBatchReader + Send + 'a) -> Self {
        Self::new(Path::new(name), Source::Batches(Box::new(batches)))
    }

    /// If this is a stream of record batches, reads it whole and gives a copy, which shares its memory.
    #[cfg(feature = "parquet")]
    pub(crate) fn keep_batches(&mut self) -> io::Result<Option<Vec<arrow_array::RecordBatch>>> {
        use arrow_array::{RecordBatch, RecordBatchIterator};
        let Source::Batches(stream) = &mut self.source else {
            return Ok(None);
        };
        let schema = stream.schema();
        let mut batches = (stream.collect::<Result<Vec<_>, _>>()).map_err(io::Error::other)?;
        let again = batches.clone().into_iter().map(Ok);
        *stream = Box::new(RecordBatchIterator::new(again, schema.clone()));
        batches.extend(batches.is_empty().then(|| RecordBatch::new_empty(schema)));
        Ok(Some(batches))
    }

    /// The standard input of the process.
    pub fn stdin() -> Self {
        Self {
            label: "standard input".into(),
            ..Self::stream("stdin", io::stdin())
        }
    }

    fn new(path: &Path, source: Source<'a>) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let short_name = match &*name {
            "-" => "stdin",
            // Gzipping a file does not change its keys.
            name => name.strip_suffix(".gz").unwrap_or(name),
        };
        Self {
            label: path.to_string_lossy().into(),
            short_name: short_name.into(),
            source,
        }
    }

    /// Gives inputs of one name their whole paths, so that their rows get different keys.
    pub(super) fn tell_apart(inputs: &mut [Self]) {
        let mut names = HashSet::new();
        let all = inputs.iter().map(|input| input.short_name.clone());
        let shared: HashSet<_> = all.filter(|name| !names.insert(name.clone())).collect();
        for input in inputs
            .iter_mut()
            .filter(|input| shared.contains(&input.short_name))
        {
            input.short_name.clone_from(&input.label);
        }
    }

    /// Its bytes, each read of which is told to the listener.
    pub(super) fn open<'l>(
        self,
        listener: &'a mut Listener<'l>,
    ) -> io::Result<impl Read + use<'a, 'l>> {
        let (input, total): (Box<dyn Read>, _) = match self.source {
            Source::Stream(stream) => (stream, None),
            #[cfg(feature = "parquet")]
            Source::Batches(_) => return Err(io::Error::other("it is not a stream of bytes")),
            Source::File(path) => {
                let file = File::open(path)?;
                let metadata = file.metadata()?;
                (Box::new(file), metadata.is_file().then_some(metadata.len()))
            }
        };
        Ok(Metered {
            input,
            bytes: 0,
            total,
            listener,
        })
    }
}

impl<P: AsRef<Path>> From<P> for Input<'_> {
    fn from(path: P) -> Self {
        Self::new(path.as_ref(), Source::File(path.as_ref().into()))
    }
}

struct Metered<'a, 'l> {
    input: Box<dyn Read + 'a>,
    bytes: u64,
    total: Option<u64>,
    listener: &'a mut Listener<'l>,
}

impl Read for Metered<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.input.read(buffer)?;
        self.bytes += amount as u64;
        let progress = Progress::Reading {
            bytes: self.bytes,
            total: self.total,
        };
        self.listener.tell(progress).map_err(io::Error::other)?;
        Ok(amount)
    }
}
