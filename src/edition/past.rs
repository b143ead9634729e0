//! An earlier edition, by undoing the commits since in scratch pages.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::changes::each_change;
use super::state::Edition;
use super::tables::Tables;
use crate::Result;
use crate::list::Pace;
use crate::page::Scratch;
use crate::row::{Head, Key, Order, ValueRef};
use crate::spill::Sorter;
use crate::storage::{LogEnd, Manifest};
use crate::support::work::scaled;
use crate::table::{Application, TableState};

/// So few edits are left waiting at the top of a table.
const FEW_EDITS: u64 = 2_048;

/// What is wanted of a past edition.
#[derive(Clone, Copy)]
pub(crate) enum Scope<'a> {
    Everything,
    /// One table's timelines of the keys that pass. Nothing else of the edition may be read.
    Timelines(&'a str, &'a dyn Fn(&Key) -> bool),
}

impl Scope<'_> {
    fn includes(self, table: &str, key: &Key) -> bool {
        match self {
            Self::Everything => true,
            Self::Timelines(only, passes) => table == only && passes(key),
        }
    }
}

impl Edition {
    /// The edition whose commit ends there. This one must be the file's latest. It costs what the
    /// commits since hold, or those before if that is less.
    pub fn as_of(self: &Arc<Self>, end: LogEnd, scope: Scope<'_>) -> Result<Arc<Self>> {
        let (file, latest) = (&self.file, self.manifest.end);
        if end.commit == latest.commit {
            return Ok(self.clone());
        }
        if file.is_unpaged() || latest.record - end.record > end.record {
            return Self::replayed(file, end);
        }
        // The earliest later commit at a key and time decides: there was what it replaced, or nothing.
        let rank =
            |commit: u64, is_replaced: bool| (2 * commit - u64::from(is_replaced)).wrapping_neg();
        let mut undoing: BTreeMap<Arc<str>, (TableState, Sorter)> = BTreeMap::new();
        let mut tables = Tables::default();
        tables.states.extend(
            self.tables
                .states
                .iter()
                .filter(|table| table.created <= end.commit)
                .cloned(),
        );
        each_change(file, [end, latest], |name, row| {
            let Some(table) = tables
                .get(name)
                .filter(|_| scope.includes(name, &row.head.key))
            else {
                return Ok(());
            };
            let new = || {
                (
                    TableState::clone(table),
                    Sorter::new(&file.workspace, table.layout(Order::Key)),
                )
            };
            let (key, time) = row.head.key_and_time();
            let head = Head::ranked(
                key.clone(),
                time,
                rank(row.head.rank(), false),
                ValueRef::RETRACT,
            );
            undoing
                .entry(name.clone())
                .or_insert_with(new)
                .1
                .push(head, &[], &[])
        })?;

        let scratch = Scratch::over(file.clone());
        for (mut table, mut edits) in undoing.into_values() {
            table.each_replaced(&**file, end.commit + 1..=latest.commit, |row| {
                if !scope.includes(&table.name, &row.head.key) {
                    return Ok(());
                }
                edits.push(
                    row.head.with_rank(rank(row.head.rank(), true)),
                    row.numbers,
                    &[],
                )
            })?;
            if let Scope::Timelines(..) = scope {
                table.drop_index();
            }
            let pace = if edits.len() <= scaled!(FEW_EDITS, 16) {
                Pace::Wait
            } else {
                Pace::Step
            };
            table.apply(
                edits,
                &mut Application {
                    sink: &scratch,
                    pace,
                    commit: None,
                },
            )?;
            tables.set(table);
        }
        Ok(Self::new(
            file,
            Arc::new(scratch),
            Manifest::unstored(end, 0),
            tables,
            self.hold.clone(),
        ))
    }
}
