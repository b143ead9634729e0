//! Files of format version 1, as the first release wrote them, for a script to begin with.

use retrodb::{Commit, Database, Snapshot};

use crate::disk::{Disk, FILE_NAME};
use crate::model::{Model, ModelTable, Put, Verdict};

macro_rules! released {
    ($($name:literal),*) => {
        &[$(include_bytes!(concat!("../../tests/released/files/", $name, ".rdb"))),*]
    };
}

/// The first was not closed.
const FILES: &[&[u8]] = released![
    "unclosed",
    "tail",
    "trimmed-log",
    "long-value",
    "shifted",
    "spaces"
];

pub struct OldFile {
    pub bytes: &'static [u8],
    pub was_closed: bool,
    pub log: Vec<Commit>,
}

impl OldFile {
    /// Also gives the state after each commit; none for those that are trimmed. The library reads
    /// both, and `tests/released` holds it to what the release read.
    pub fn read(choice: usize) -> Verdict<(Self, Vec<Model>)> {
        let bytes = FILES[choice % FILES.len()];
        let builder = Database::builder().volume(Disk::with_file(bytes).volume());
        let db = builder.open_read_only(FILE_NAME)?;
        let log = db.log(..)?.collect::<Result<Vec<_>, _>>()?;
        let mut states = vec![Model::new(); log[0].number as usize];
        for commit in &log {
            states.push(model_of(&db.as_known(commit.number)?)?);
        }
        let file = Self {
            bytes,
            was_closed: !choice.is_multiple_of(FILES.len()),
            log,
        };
        Ok((file, states))
    }
}

fn model_of(snapshot: &Snapshot) -> Verdict<Model> {
    let mut model = Model::new();
    for name in snapshot.table_names() {
        let table = snapshot.table(&name)?;
        let mut state = ModelTable::new(table.schema());
        for key in table.keys() {
            for operation in table.operations(key)? {
                let put = operation.entry().map(|entry| {
                    let point = entry.point().into();
                    let value = entry.value().map(Into::into);
                    value.map(|value| Put { point, value })
                });
                state.set(key, operation.time(), Some(put.transpose()?));
            }
        }
        model.insert(name, state);
    }
    Ok(model)
}
