//! All tables of an edition, as the manifest holds them.

use std::sync::Arc;

use crate::support::codec::{Input, put_varint};
use crate::table::TableState;
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tables {
    /// The last commit that left no change waiting at the top of any table.
    pub checkpoint_commit: u64,
    /// How many edits have come since. Those are the *tail*, which the first query has to read.
    pub tail_edits: u64,
    /// By name.
    pub states: Vec<Arc<TableState>>,
}

impl Tables {
    /// Where the table is, or where it would be.
    #[inline]
    fn search(&self, name: &str) -> Result<usize, usize> {
        self.states
            .binary_search_by(|table| (*table.name).cmp(name))
    }

    #[inline]
    pub fn position(&self, name: &str) -> Result<usize> {
        self.search(name)
            .map_err(|_| Error::NoSuchTable(name.into()))
    }

    pub fn get(&self, name: &str) -> Option<&Arc<TableState>> {
        self.states.get(self.search(name).ok()?)
    }

    pub fn set(&mut self, table: TableState) {
        match self.search(&table.name) {
            Ok(position) => self.states[position] = table.into(),
            Err(position) => self.states.insert(position, table.into()),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.states.iter().map(|table| table.name.to_string())
    }

    /// The size of all pages.
    pub fn bytes(&self) -> u64 {
        self.states
            .iter()
            .fold(0, |sum, table| table.totals().bytes.saturating_add(sum))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_varint(&mut out, self.checkpoint_commit);
        put_varint(&mut out, self.tail_edits);
        self.states.iter().for_each(|table| table.encode(&mut out));
        out
    }

    /// No bytes stand for a new database.
    pub fn decode(bytes: &[u8], epoch: u64) -> Result<Self> {
        let decode = |mut input: Input<'_>| {
            let mut tables = Self::default();
            if !input.0.is_empty() {
                (tables.checkpoint_commit, tables.tail_edits) = (input.varint()?, input.varint()?);
            }
            while !input.0.is_empty() {
                tables
                    .states
                    .push(TableState::decode(&mut input, epoch)?.into());
            }
            tables
                .states
                .is_sorted_by(|a, b| a.name < b.name)
                .then_some(tables)
        };
        decode(Input(bytes))
            .ok_or_else(|| Error::Damaged("the tables in its manifest are malformed".into()))
    }
}
