//! Finds the matches of all rows, in the orders that suit the file's pages.
//!
//! Rows are asked by time, and a batch of them by place, so each page of the index is built about
//! once. The matches' values are then read in the order of the log.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use crate::formats::error::{Error, Result};
use crate::formats::filter::Filter;
use crate::formats::import::Events;
use crate::read::check_ball;
use crate::row::{Head, Key, Layout, Order, Rows, Span, ValueRef, ValueSource};
use crate::spill::Sorter;
use crate::support::codec::{Input, put_bytes};
use crate::support::lock;
use crate::{Hit, Lifespan, Moment, Snapshot, Space};

const BATCH_ROWS: usize = 8_192;

#[derive(Clone, Copy)]
pub enum Question {
    Nearest(usize),
    Within(f64),
}

impl Question {
    pub fn check(self, space: Space) -> Result<()> {
        let radius = if let Self::Within(radius) = self {
            radius
        } else {
            0.0
        };
        Ok(check_ball(space, &vec![0.0; space.dimensions()], radius)?)
    }

    /// By distance, and then key.
    fn ask<'s>(
        self,
        moment: Moment<'s>,
        point: &[f64],
        filter: &Filter,
    ) -> crate::Result<Vec<Hit<'s>>> {
        let matching = moment.matching(|entry| filter.passes(entry));
        match self {
            Self::Nearest(count) if filter.passes_all() => moment.nearest(point, count),
            Self::Nearest(count) => matching.nearest(point, count),
            Self::Within(radius) => matching.within(point, radius).map(|mut hits| {
                hits.sort_unstable_by_key(|hit| (hit.distance().to_bits(), hit.key()));
                hits
            }),
        }
    }
}

/// All of a match but its point, as the payload of a row in a sorter.
pub struct Match<'a> {
    pub key: &'a [u8],
    pub lifespan: Lifespan,
    pub distance: f64,
    pub value: &'a [u8],
}

impl<'a> Match<'a> {
    /// The value is appended later.
    fn pack(row_number: u64, hit: &Hit<'_>, out: &mut Vec<u8>) {
        let Span { from, last } = hit.span();
        out.clear();
        for word in [
            row_number,
            from as u64,
            last as u64,
            hit.distance().to_bits(),
        ] {
            out.extend_from_slice(&word.to_le_bytes());
        }
        put_bytes(out, hit.key());
    }

    /// Also gives the number of the row that it matches.
    pub fn unpack(payload: &'a [u8]) -> (u64, Self) {
        let mut input = Input(payload);
        let [row_number, from, last, distance] =
            [(); 4].map(|()| input.array().map_or(0, u64::from_le_bytes));
        let found = Self {
            key: input.bytes().unwrap_or_default(),
            lifespan: Lifespan::of(Span {
                from: from as i64,
                last: last as i64,
            }),
            distance: f64::from_bits(distance),
            value: input.0,
        };
        (row_number, found)
    }
}

/// A match's head: ranked, and among equal ranks in its place in its row's answer.
fn head(rank: u64, place: i64) -> Head {
    Head::ranked(Key::default(), place, rank, ValueRef::PAYLOAD)
}

/// The matches, ranked by the number of their row.
pub fn matches(
    snapshot: &mut Snapshot,
    table: &str,
    events: &mut Events<'_>,
    question: Question,
    filter: &Filter,
) -> Result<Sorter> {
    let (space, file) = (
        snapshot.table(table)?.schema().space(),
        snapshot.edition.file.clone(),
    );
    let sorter = || Sorter::new(&file.workspace, Layout::new(Order::Commit, space));
    let (by_place, by_value) = (Layout::new(Order::Z, space), Mutex::new(sorter()));
    let answer = |snapshot: &mut Snapshot, batch: Rows| -> crate::Result<()> {
        let mut packed = Vec::new();
        for index in by_place.sorted(&batch) {
            snapshot.release();
            let row = batch.row(index as usize);
            let hits = question.ask(
                snapshot.table(table)?.at(row.head.span.from),
                by_place.point(row),
                filter,
            )?;
            for (place, hit) in (0..).zip(&hits) {
                Match::pack(row.head.rank(), hit, &mut packed);
                lock(&by_value).push(head(hit.value_ref().0, place), hit.point(), &packed)?;
            }
        }
        Ok(())
    };
    on_all_cores(snapshot, answer, |send| {
        let mut batch = by_place.no_rows();
        events.drain(|number, time, point| {
            by_place.with_place(point, |numbers| batch.add(head(number, time), numbers));
            if batch.len() == BATCH_ROWS {
                send(batch.take())
            } else {
                Ok(())
            }
        })?;
        send(batch)
    })?;

    let (mut by_row, mut packed) = (sorter(), Vec::new());
    let mut last_value = (ValueRef::EMPTY, Vec::new());
    lock(&by_value).sorted()?.for_each(|row, payload| {
        let wanted = ValueRef(row.head.rank());
        if wanted != last_value.0 {
            last_value = (wanted, file.store.read(wanted)?);
        }
        payload.clone_into(&mut packed);
        packed.extend_from_slice(&last_value.1);
        by_row.push(
            head(Match::unpack(payload).0, row.head.span.from),
            row.numbers,
            &packed,
        )
    })?;
    Ok(by_row)
}

/// Has each batch that `produce` sends worked on by one of a thread for each core.
fn on_all_cores(
    snapshot: &mut Snapshot,
    work: impl Fn(&mut Snapshot, Rows) -> crate::Result<()> + Sync,
    produce: impl FnOnce(&dyn Fn(Rows) -> Result<()>) -> Result<()>,
) -> Result<()> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut clones = vec![snapshot.clone(); cores - 1];
    let (sender, receiver) = mpsc::sync_channel(cores);
    let (receiver, failure) = (Arc::new(Mutex::new(receiver)), &Mutex::new(None));
    let produced = thread::scope(|scope| {
        // Dropped on every way out, which ends the threads.
        let sender = sender;
        // The caller's own snapshot works too, or it would keep what the others release.
        for snapshot in clones.iter_mut().chain([snapshot]) {
            let (receiver, work) = (receiver.clone(), &work);
            thread::Builder::new().spawn_scoped(scope, move || {
                let mut batches = std::iter::from_fn(|| lock(&receiver).recv().ok());
                if let Err(error) = batches.try_for_each(|batch| work(snapshot, batch)) {
                    *lock(failure) = Some(error);
                }
            })?;
        }
        // Sending then fails if no thread is left.
        drop(receiver);
        produce(&|batch| {
            let is_wanted = lock(failure).is_none();
            (is_wanted && sender.send(batch).is_ok())
                .then_some(())
                .ok_or(Error::Cancelled)
        })
    });
    lock(failure)
        .take()
        .map_or(produced, |error| Err(error.into()))
}
