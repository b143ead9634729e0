//! Picks out the inputs whose columns have types: Parquet, and Arrow record batches.

use std::fs::File;
use std::io::{self, Cursor, Read};

use super::{arrow, parquet};
use crate::formats::error::Result;
use crate::formats::import::fault::refusal;
use crate::formats::import::input::{Input, Source};
use crate::formats::import::intake::Intake;
use crate::formats::import::options::Options;
use crate::formats::import::progress::{Listener, Progress};

/// Reads such an input and describes its form. Any other is left to be read from its start.
pub fn read(
    input: &mut Input<'_>,
    options: &Options,
    intake: &mut Intake,
    listener: &mut Listener<'_>,
) -> Result<Option<String>> {
    let is_parquet = |head: &[u8]| head == parquet::MAGIC;
    let mut stream =
        match std::mem::replace(&mut input.source, Source::Stream(Box::new(io::empty()))) {
            Source::Batches(batches) => {
                let (schema, mut bytes) = (batches.schema(), 0);
                let batches = batches.map(|batch| {
                    let batch = batch.map_err(refusal)?;
                    bytes += batch.get_array_memory_size() as u64;
                    listener.tell(Progress::Reading { bytes, total: None })?;
                    Ok(batch)
                });
                let remarks = arrow::read(&schema, batches, options, intake)?;
                return Ok(Some(format!("Arrow record batches{remarks}")));
            }
            Source::File(path) if path.is_file() => {
                let mut file = File::open(&path)?;
                let head = head(&mut file)?;
                if is_parquet(&head) {
                    return parquet::read(file, options, intake, listener).map(Some);
                }
                // Some systems share the position among all who open /dev/stdin.
                io::Seek::seek_relative(&mut file, -(head.len() as i64))?;
                input.source = Source::File(path);
                return Ok(None);
            }
            Source::File(path) => Box::new(File::open(path)?),
            Source::Stream(stream) => stream,
        };
    let head = head(&mut stream)?;
    let needs_file = is_parquet(&head);
    let mut whole = Cursor::new(head).chain(stream);
    if !needs_file {
        input.source = Source::Stream(Box::new(whole));
        return Ok(None);
    }
    // Parquet is read from its end.
    let mut file = tempfile::tempfile()?;
    io::copy(&mut whole, &mut file)?;
    parquet::read(file, options, intake, listener).map(Some)
}

fn head(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    input
        .take(parquet::MAGIC.len() as u64)
        .read_to_end(&mut head)?;
    Ok(head)
}
