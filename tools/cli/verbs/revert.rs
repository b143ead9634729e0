//! `revert`: undoes a commit, as a new commit.

use anyhow::{Result, anyhow};
use clap::Args;
use retrodb::formats::text::quoted;
use retrodb::formats::time_text;
use retrodb::{Error, WriteTransaction};

use crate::arguments::NoteFlag;

#[derive(Args)]
pub struct Revert {
    /// The commit's number, as `log` shows it
    commit: u64,
    #[command(flatten)]
    note: NoteFlag,
}

impl Revert {
    pub fn apply(&self, transaction: &mut WriteTransaction<'_>) -> Result<()> {
        match transaction.revert(self.commit) {
            Ok(()) => self.note.attach(transaction),
            Err(Error::RevertConflict {
                commit,
                later_commit,
                table,
                key,
                time,
            }) => {
                let clock = transaction.table(&table)?.schema().clock();
                Err(anyhow!(
                    "cannot revert commit {commit}: commit {later_commit} also touched the key {} at {} \
                     in the table {table:?}; `log` with --key shows both, and a new write can correct it",
                    quoted(&key),
                    time_text::format(time, clock)
                ))
            }
            Err(error) => Err(error.into()),
        }
    }
}
