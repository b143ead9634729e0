//! `import`: a file, as one commit.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use retrodb::formats::Condition;
use retrodb::formats::import::Imported;
use retrodb::formats::rows::Style;
use retrodb::formats::schema_text::parse_clock;
use retrodb::formats::text::quoted;
use retrodb::{Builder, Clock, Database, Schema};

use crate::arguments::{NoteFlag, TableFlag};
use crate::failure::tell;
use crate::output;
use crate::reading::{COLUMNS, Options, READING, ReadingFlags, checked, input, with_texts};
use crate::session::{close_or_remove, naming_file};

/// What to import, and how to read it.
#[derive(Args)]
#[group(skip)]
pub struct Import {
    #[command(flatten)]
    table: TableFlag,
    #[command(flatten)]
    note: NoteFlag,
    /// CSV, TSV, GeoJSON, GPX or JSON Lines, plain or gzipped, or Parquet; `-` is standard input. Several make one commit
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// The key; several columns are joined with `-`
    #[arg(long, value_name = "COL[,COL]", help_heading = COLUMNS)]
    key: Option<String>,
    /// One key for all rows, as in the log of a single device
    #[arg(long, value_name = "NAME", conflicts_with = "key", allow_hyphen_values = true, help_heading = COLUMNS)]
    key_text: Option<String>,
    #[command(flatten)]
    reading: ReadingFlags,
    /// The start of a row's lifespan
    #[arg(long, value_name = "COL", conflicts_with_all = ["time", "at"], help_heading = COLUMNS)]
    from: Option<String>,
    /// The end of a row's lifespan; blank means still alive
    #[arg(long, value_name = "COL", conflicts_with = "time", help_heading = COLUMNS)]
    to: Option<String>,
    /// End a fix that nothing follows within this long: `90s`, `6h`, `2d`, or a number of ticks
    #[arg(long, value_name = "DURATION", value_parser = checked(Options::hold), conflicts_with = "to", help_heading = READING)]
    hold: Option<String>,
    /// Run an end through its last day, month, year or tick
    #[arg(long, conflicts_with_all = ["time", "hold"], help_heading = READING)]
    inclusive_end: bool,
    /// The clock of a new table; with `ticks`, times are plain integers [default: utc]
    #[arg(long, value_name = "utc|ticks", value_parser = parse_clock, help_heading = READING)]
    clock: Option<Clock>,
    /// Only the rows that match, as in 'SOG>=20', by the file's columns; if repeated, all must hold
    #[arg(long = "where", value_name = "CONDITION", help_heading = READING)]
    conditions: Vec<Condition>,
    /// Refuse the file if any row would be skipped
    #[arg(long, conflicts_with = "skip_bad", help_heading = READING)]
    strict: bool,
    /// First take back each key's operations from its first row's time through its last row's
    #[arg(long, help_heading = READING)]
    replace: bool,
    /// Show how the file is read, and its first rows; write nothing
    #[arg(long, help_heading = READING)]
    dry_run: bool,
}

impl Import {
    pub fn run(&self, builder: &Builder, path: &Path, style: Style) -> Result<()> {
        let (name, schema) = find_table(path, self.table.name.as_deref())?;
        let inputs = self.files.iter().map(|file| input(file));
        let batch = self.options()?.read(inputs, schema, builder, path)?;
        let outcome = |counts| format!("{counts} into the table {}", quoted(name.as_bytes()));
        if self.dry_run {
            tell(&format!(
                "dry run: would import {}",
                outcome(batch.dry_run()?)
            ));
            return Ok(());
        }

        // Only now is a file made, so a refusal leaves none.
        let is_new = path.symlink_metadata().is_err();
        let database = naming_file(path, builder.create(path))?;
        let imported = batch.commit(&database, &name);
        close_or_remove(database, path, is_new && imported.is_err());
        let Imported { commit, counts, .. } = imported?;
        tell(&format!("imported {}", outcome(counts)));
        output::commit(commit, style)
    }

    fn options(&self) -> Result<Options> {
        let options = self
            .reading
            .options()?
            .inclusive_end(self.inclusive_end)
            .replace(self.replace)
            .strict(self.strict)
            .preview(self.dry_run);
        let options = with_texts(
            options,
            [
                (&self.key, Options::key),
                (&self.key_text, Options::key_text),
                (&self.from, Options::from),
                (&self.to, Options::to),
                (&self.note.text, Options::note),
            ],
        );
        let options = self
            .hold
            .iter()
            .try_fold(options, |options, text| options.hold(text))?;
        let options = (self.conditions.iter().cloned()).fold(options, Options::matching);
        Ok(self.clock.into_iter().fold(options, Options::clock))
    }
}

/// The table's name, and its schema if it exists. Opens for reading only, so that a refusal
/// changes no byte and a slow input keeps no writer out.
fn find_table(path: &Path, name: Option<&str>) -> Result<(String, Option<Schema>)> {
    let mut tables = Vec::new();
    if path.metadata().is_ok_and(|metadata| metadata.len() > 0) {
        let info = Database::open_read_only(path).and_then(|database| database.info());
        tables = naming_file(path, info)?.tables;
    }
    let names: Vec<_> = tables.iter().map(|table| table.name.clone()).collect();
    let name = match name {
        Some(name) => name.into(),
        None if names.is_empty() => "main".into(),
        None => TableFlag { name: None }.choose(None, names)?,
    };
    let table = tables.iter().find(|table| table.name == name);
    Ok((name, table.map(|table| table.schema)))
}
