//! Finds the records that still verify in a file of any condition.
//!
//! If redb accepts the file, they are the log's rows. If not, every byte is scanned for frames.
//! Free pages then yield more than the log: old copies of its records, and records of interrupted
//! commits whose numbers were used again. The commit after one says which of those was the real one.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use super::btree::row_count;
use super::disk::{Access, OpenFile};
use super::manifest::{MANIFEST_KEY, Manifest};
use super::record::{MAGIC, MAX_RECORD_BYTES, Record, RecordHeader};
use super::redb_layout::PAGE_BYTES;
use super::redb_table::RedbTable;
use super::{RecordSource, Settings, Store};
use crate::{Error, Result};

const WINDOW_BYTES: usize = 1 << 20;

/// A frame that verified, and where it lies in the file.
#[derive(Clone, Copy)]
struct Frame {
    header: RecordHeader,
    offset: u64,
    length: usize,
}

enum Source {
    Store(Arc<Store>),
    Scan(OpenFile),
}

pub(crate) struct Salvage {
    source: Source,
    frames: BTreeMap<u64, Frame>,
    /// How many records redb has noted for the log, if that can be read.
    pub noted_records: Option<u64>,
}

impl Salvage {
    pub fn open(settings: &Settings, path: &Path) -> Result<Self> {
        let refusal = match Store::verify(settings, path).and_then(Self::from_rows) {
            Err(error @ (Error::Damaged(_) | Error::NotADatabase(_) | Error::Io(_))) => error,
            outcome => return outcome,
        };
        let file = settings.with_existing(path, |path| {
            OpenFile::open(&*settings.volume, path, Access::Read)
        })?;
        let frames = choose(scan(&file)?);
        if frames.is_empty() && !matches!(refusal, Error::Damaged(_)) {
            return Err(refusal);
        }
        Ok(Self {
            noted_records: row_count(&file, RedbTable::Log.name()),
            source: Source::Scan(file),
            frames,
        })
    }

    fn from_rows(store: Arc<Store>) -> Result<Self> {
        let last = store.view(|view| {
            // The manifest knows the log's end even if the last rows are lost.
            let manifest = match store.format_version() {
                1 => None,
                _ => view.get(RedbTable::Head, MANIFEST_KEY)?,
            };
            let manifest = manifest.and_then(|row| Manifest::decode(&row).ok());
            let named = manifest.map(|manifest| manifest.end.record);
            Ok(view.last_key(RedbTable::Log)?.max(named).unwrap_or(0))
        })?;
        if last > store.file_bytes()? {
            return Err(Error::Damaged(format!(
                "the log cannot have {last} records"
            )));
        }
        let mut frames = Vec::new();
        for number in 1..=last {
            match store.record(number) {
                Ok(record) => frames.push(Frame {
                    header: record.header,
                    offset: 0,
                    length: record.len(),
                }),
                Err(Error::Damaged(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self {
            source: Source::Store(store),
            frames: choose(frames),
            noted_records: Some(last),
        })
    }

    /// The headers of the records that were found, in order. Their commits never decrease.
    pub fn headers(&self) -> impl Iterator<Item = RecordHeader> {
        self.frames.values().map(|frame| frame.header)
    }
}

impl RecordSource for Salvage {
    fn record(&self, number: u64) -> Result<Arc<Record>> {
        let lost = || Error::Damaged(format!("log record {number} is lost"));
        let frame = self.frames.get(&number).ok_or_else(lost)?;
        match &self.source {
            Source::Store(store) => store.record(number),
            Source::Scan(file) => {
                Record::from_row(number, &file.read_up_to(frame.offset, frame.length)?)
                    .map(Arc::new)
            }
        }
    }
}

/// Up to `count` bytes from `offset`, with zeros for the pages that the disk cannot read.
fn read_what_is_left(file: &OpenFile, offset: u64, count: usize) -> Vec<u8> {
    file.read_up_to(offset, count).unwrap_or_else(|_| {
        let pages = (offset..offset + count as u64).step_by(PAGE_BYTES);
        pages
            .flat_map(|page| {
                file.read_up_to(page, PAGE_BYTES)
                    .unwrap_or_else(|_| vec![0; PAGE_BYTES])
            })
            .collect()
    })
}

fn scan(file: &OpenFile) -> Result<Vec<Frame>> {
    let mut frames = Vec::new();
    // The inside of a frame is skipped, because a value may hold anything.
    let mut resume = 0_u64;
    for start in (0..file.size()?).step_by(WINDOW_BYTES) {
        let window = read_what_is_left(file, start, WINDOW_BYTES + MAX_RECORD_BYTES);
        let mut at = resume.saturating_sub(start) as usize;
        while let Some(rest) = window.get(at..window.len().min(WINDOW_BYTES))
            && let Some(skipped) = rest.iter().position(|&byte| byte == MAGIC[0])
        {
            at += skipped;
            let found = Record::parse(&window[at..]);
            let length = found.as_ref().map_or(1, Record::len);
            frames.extend(found.map(|record| Frame {
                header: record.header,
                offset: start + at as u64,
                length,
            }));
            at += length;
        }
        resume = start + at as u64;
    }
    Ok(frames)
}

/// Picks the frames of one consistent log, by record number, working back from the last commit.
fn choose(mut frames: Vec<Frame>) -> BTreeMap<u64, Frame> {
    let mut bytes_by_log = HashMap::<u32, usize>::new();
    for frame in &frames {
        *bytes_by_log.entry(frame.header.log_id).or_default() += frame.length;
    }
    let log_id = bytes_by_log
        .into_iter()
        .max_by_key(|&(id, bytes)| (bytes, id))
        .map(|(id, _)| id);
    frames.retain(|frame| Some(frame.header.log_id) == log_id);
    frames.sort_unstable_by_key(|frame| (frame.header.commit, frame.header.time));

    let mut chosen = BTreeMap::new();
    let mut later: Option<RecordHeader> = None;
    for attempts in frames
        .chunk_by(|a, b| a.header.commit == b.header.commit)
        .rev()
    {
        let leads_on = |header: &RecordHeader| {
            later.is_none_or(|later| {
                let commits_apart = later.commit - header.commit;
                later.first_record().saturating_sub(header.record) >= commits_apart
                    && (commits_apart > 1 || later.previous_time == header.time as u32)
            })
        };
        // Of several attempts at one commit, only the last can have succeeded.
        let Some(real) = attempts.iter().map(|frame| frame.header).rfind(leads_on) else {
            continue;
        };
        let is_real = |header: &RecordHeader| {
            (header.time, header.first_record()) == (real.time, real.first_record())
        };
        let parts = attempts
            .iter()
            .filter(|frame| is_real(&frame.header) && leads_on(&frame.header));
        chosen.extend(parts.map(|frame| (frame.header.record, *frame)));
        later = Some(real);
    }
    chosen
}
