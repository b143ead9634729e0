//! Walks what is left of a log, and says what is missing from it.
//!
//! A commit's changes are in order of table, key and time, so the survivors on both sides of a gap
//! tell exactly which stretch of them is gone.

use std::fmt;

use crate::error::Quoted;
use crate::storage::{Item, Record, RecordHeader, RecordSource, Salvage};
use crate::{Error, Result};

/// Something that [`Database::recover`](crate::Database::recover) could not save. Its
/// [`Display`](fmt::Display) text says what, for people to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The commit that is lost, or lost some of its changes.
    pub commit: u64,
    what: String,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "commit {}: {}", self.commit, self.what)
    }
}

/// A step through the surviving log. Commits come with no gap in their numbers.
pub(super) enum Step<'a> {
    Begin {
        commit: u64,
        time: i64,
        base: bool,
    },
    /// The visitor answers [`Error::Damaged`] if it cannot keep the item, and then that is lost.
    Item(Item<'a>, &'a Record),
    End,
}

/// What a walk found missing, and whether it is sure to have seen the log's end.
pub(super) struct Outcome {
    pub losses: Vec<Loss>,
    pub end_confirmed: bool,
}

/// The losses that a recovery would report.
pub(super) fn survey(salvage: &Salvage) -> Result<Vec<Loss>> {
    Ok(walk(salvage, |_| Ok(()))?.losses)
}

pub(super) fn walk(
    salvage: &Salvage,
    visitor: impl FnMut(Step<'_>) -> Result<()>,
) -> Result<Outcome> {
    let headers: Vec<_> = salvage.headers().collect();
    let mut commits: Vec<_> = headers.chunk_by(|a, b| a.commit == b.commit).collect();
    // Pieces of a commit just past the end that redb has noted were never acknowledged.
    commits.pop_if(|parts| {
        Some(parts[0].first_record() - 1) == salvage.noted_records && !is_whole(parts)
    });

    let mut walker = Walker {
        salvage,
        visitor,
        losses: Vec::new(),
    };
    let mut before = RecordHeader {
        last: true,
        ..RecordHeader::default()
    };
    for parts in commits {
        walker.fill_gap(&before, &parts[0])?;
        walker.commit(parts)?;
        before = parts[parts.len() - 1];
    }
    if let Some(noted) = salvage.noted_records
        && noted > before.record + u64::from(!before.last)
    {
        let what = format!(
            "the log should have {noted} records and none after record {} survives: if this commit and later ones were made, they are lost",
            before.record
        );
        walker.lose(before.commit + 1, what);
    }
    let end_confirmed = salvage.noted_records == Some(before.record + u64::from(!before.last));
    Ok(Outcome {
        losses: walker.losses,
        end_confirmed,
    })
}

fn is_whole(parts: &[RecordHeader]) -> bool {
    parts
        .last()
        .is_some_and(|end| end.last && end.part + 1 == parts.len() as u64)
}

struct Walker<'a, V> {
    salvage: &'a Salvage,
    visitor: V,
    losses: Vec<Loss>,
}

/// The table, key and time of a change.
#[derive(Default)]
struct Place {
    table: String,
    key: Vec<u8>,
    time: i64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the key {} at time {} in the table {:?}",
            Quoted(&self.key),
            self.time,
            self.table
        )
    }
}

impl<V: FnMut(Step<'_>) -> Result<()>> Walker<'_, V> {
    fn lose(&mut self, commit: u64, what: String) {
        self.losses.push(Loss { commit, what });
    }

    /// Stands empty commits in for those that are lost whole, so that later ones keep their numbers.
    fn fill_gap(&mut self, before: &RecordHeader, next: &RecordHeader) -> Result<()> {
        if next.base {
            return Ok(());
        }
        // Only a base can stand for more commits than it has records.
        let base = before.record == 0 && next.commit > next.first_record();
        let first = if base {
            next.commit - 1
        } else {
            before.commit + 1
        };
        for commit in first..next.commit {
            (self.visitor)(Step::Begin {
                commit,
                time: next.time,
                base,
            })?;
            (self.visitor)(Step::End)?;
            let what = if base {
                "this commit and all before it are lost"
            } else {
                "the whole commit is lost"
            };
            self.lose(commit, what.into());
        }
        Ok(())
    }

    fn commit(&mut self, parts: &[RecordHeader]) -> Result<()> {
        let RecordHeader {
            commit, time, base, ..
        } = parts[0];
        (self.visitor)(Step::Begin { commit, time, base })?;
        let (mut table, mut last_change) = (String::new(), None::<Place>);
        let (mut next_part, mut in_gap, mut ended) = (0, false, false);
        for header in parts {
            let record = self.salvage.record(header.record)?;
            in_gap |= header.part != next_part;
            let decoded = record.visit(|item| {
                match &item {
                    Item::Table { name, .. } => (*name).clone_into(&mut table),
                    Item::Change(change) => {
                        let after =
                            std::mem::take(&mut in_gap).then(|| after(last_change.as_ref()));
                        let place = last_change.get_or_insert_default();
                        place.table.clone_from(&table);
                        change.key.clone_into(&mut place.key);
                        place.time = change.time;
                        if let Some(after) = after {
                            let and = if after.is_empty() { "" } else { " and" };
                            self.lose(
                                commit,
                                format!("what it wrote{after}{and} before {place} is lost"),
                            );
                        }
                    }
                    Item::Note(_) => {}
                }
                match ((self.visitor)(Step::Item(item, &record)), &last_change) {
                    (Err(Error::Damaged(_)), Some(place)) => {
                        self.lose(
                            commit,
                            format!("the put of {place} is lost, because part of its value is"),
                        );
                        Ok(())
                    }
                    (outcome, _) => outcome,
                }
            });
            match decoded {
                Err(Error::Damaged(_)) => in_gap = true,
                decoded => decoded?,
            }
            (next_part, ended) = (header.part + 1, header.last);
        }
        if in_gap || !ended {
            self.lose(
                commit,
                format!("whatever it wrote{} is lost", after(last_change.as_ref())),
            );
        }
        (self.visitor)(Step::End)
    }
}

fn after(place: Option<&Place>) -> String {
    place.map_or_else(String::new, |place| format!(" after {place}"))
}
