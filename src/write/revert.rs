//! Works out the edits that undo a commit.
//!
//! The log says where the commit wrote, and the table keeps what it replaced there. Those and the
//! changes of later commits are sorted together, so that a conflict is a neighbor.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::edition::{Edition, each_change};
use crate::row::{Head, Order, ValueRef, ValueSource};
use crate::spill::Sorter;
use crate::table::Edits;
use crate::{Error, Result};

/// By table, the edits, ranked from what `first_rank` gives for it.
pub(super) fn undoing(
    edition: &Edition,
    commit: u64,
    first_rank: impl Fn(&str) -> u64,
) -> Result<Vec<(Arc<str>, Sorter)>> {
    let (file, latest) = (&edition.file, edition.manifest.end);
    latest.require(commit)?;
    let start = file.store.end_of(commit - 1, latest)?;
    let table = |name: &str| (edition.tables.position(name)).map(|at| &edition.tables.states[at]);
    let sorter = |name: &str| {
        table(name).map(|table| Sorter::new(&file.workspace, table.layout(Order::Key)))
    };

    let mut touched: BTreeMap<Arc<str>, Sorter> = BTreeMap::new();
    each_change(file, [start, latest], |name, row| {
        let (key, time) = row.head.key_and_time();
        if row.head.rank() == commit && !touched.contains_key(name) {
            touched.insert(name.clone(), sorter(name)?);
        }
        let head = Head::ranked(key.clone(), time, 2 * row.head.rank(), ValueRef::RETRACT);
        touched
            .get_mut(name)
            .map_or(Ok(()), |changes| changes.push(head, &[], &[]))
    })?;

    // The conflict that comes first in the log is the one to name.
    let mut conflict: Option<(u64, Arc<str>, Head)> = None;
    for (name, changes) in &mut touched {
        let mut own: Option<Head> = None;
        changes.sorted()?.for_each(|row, _| {
            let later = row.head.rank() / 2;
            if later == commit {
                own = Some(row.head.clone());
            } else if own
                .as_ref()
                .is_some_and(|own| own.key_and_time() == row.head.key_and_time())
                && conflict.as_ref().is_none_or(|(first, ..)| later < *first)
            {
                conflict = Some((later, name.clone(), row.head.clone()));
            }
            Ok(())
        })?;
    }
    if let Some((later_commit, table, Head { key, span, .. })) = conflict {
        return Err(Error::RevertConflict {
            commit,
            later_commit,
            table: table.to_string(),
            key: key.bytes().into(),
            time: span.from,
        });
    }

    let undo = |(name, mut changes): (Arc<str>, Sorter)| {
        table(&name)?.each_replaced(&*edition.source, commit..=commit, |row| {
            changes.push(row.head.with_rank(2 * commit + 1), row.numbers, &[])
        })?;
        let (mut edits, mut restored) = (sorter(&name)?, Edits::new(&mut changes, None)?);
        while let Some((row, _)) = restored.peek() {
            if row.head.rank() / 2 == commit {
                let (kind, value) = match row.head.is_put() {
                    true => (ValueRef::PAYLOAD, file.store.read(row.head.value())?),
                    false => (row.head.value(), Vec::new()),
                };
                let (key, time) = row.head.key_and_time();
                edits.push(
                    Head::ranked(key.clone(), time, first_rank(&name) + edits.len(), kind),
                    row.numbers,
                    &value,
                )?;
            }
            restored.advance()?;
        }
        Ok((name, edits))
    };
    touched.into_iter().map(undo).collect()
}
