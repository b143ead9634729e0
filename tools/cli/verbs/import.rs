//! `import`: a file, as one commit.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use retrodb::formats::import::{self, Imported, Input, Progress};
use retrodb::formats::rows::Style;
use retrodb::formats::schema_text::parse_clock;
use retrodb::formats::text::quoted;
use retrodb::formats::{self, Condition};
use retrodb::{Builder, Clock, Database, Schema};

use crate::arguments::{NoteFlag, TableFlag};
use crate::failure::tell;
use crate::output;
use crate::session::{close_or_remove, naming_file};

const COLUMNS: &str = "Columns (found by their usual names when left out)";
const READING: &str = "Reading";

type Options = import::Import<'static>;
type Setter<T> = fn(Options, &str) -> T;

/// What to import, and how to read it.
#[derive(Args)]
#[group(skip)]
pub struct Import {
    #[command(flatten)]
    table: TableFlag,
    #[command(flatten)]
    note: NoteFlag,
    /// CSV, TSV, GeoJSON, GPX or JSON Lines, plain or gzipped; `-` is standard input. Several make one commit
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// The key; several columns are joined with `-`
    #[arg(long, value_name = "COL[,COL]", help_heading = COLUMNS)]
    key: Option<String>,
    /// One key for all rows, as in the log of a single device
    #[arg(long, value_name = "NAME", conflicts_with = "key", allow_hyphen_values = true, help_heading = COLUMNS)]
    key_text: Option<String>,
    /// The longitude, in degrees
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    lon: Option<String>,
    /// The latitude, in degrees
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    lat: Option<String>,
    /// Euclidean coordinates, or one column of points such as `POINT (13.4 52.5)`
    #[arg(long, value_name = "COL,...", conflicts_with_all = ["lon", "lat"], help_heading = COLUMNS)]
    coords: Option<String>,
    /// The start of a row's lifespan
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    from: Option<String>,
    /// The end of a row's lifespan; blank means still alive
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    to: Option<String>,
    /// The time of a fix, which holds until the key's next one
    #[arg(long, value_name = "COL", conflicts_with_all = ["from", "to"], help_heading = COLUMNS)]
    time: Option<String>,
    /// Start every row at this time, for a file that has no times
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        conflicts_with_all = ["from", "time"],
        help_heading = COLUMNS
    )]
    at: Option<String>,

    /// End a fix that nothing follows within this long: `90s`, `6h`, `2d`, or a number of ticks
    #[arg(long, value_name = "DURATION", value_parser = checked(Options::hold), conflicts_with = "to", help_heading = READING)]
    hold: Option<String>,
    /// Run an end through its last day, month, year or tick
    #[arg(long, conflicts_with_all = ["time", "hold"], help_heading = READING)]
    inclusive_end: bool,
    /// day-first, month-first, years, seconds, milliseconds, microseconds, nanoseconds, excel, or
    /// a pattern such as '%d/%m/%y %H:%M'
    #[arg(long, value_name = "F", value_parser = checked(Options::time_format), help_heading = READING)]
    time_format: Option<String>,
    /// The zone of times that name none, as `Europe/Zurich` or `-05:00` [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = checked(Options::timezone), allow_hyphen_values = true, help_heading = READING)]
    timezone: Option<String>,
    /// The clock of a new table; with `ticks`, times are plain integers [default: utc]
    #[arg(long, value_name = "utc|ticks", value_parser = parse_clock, help_heading = READING)]
    clock: Option<Clock>,
    /// The file's encoding, if not UTF-8, UTF-16 or Windows-1252: `windows-1250`, `shift_jis`
    #[arg(long, value_name = "NAME", value_parser = checked(Options::encoding), help_heading = READING)]
    encoding: Option<String>,
    /// A placeholder, such as `-9999`, that counts as a blank coordinate or time; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = READING)]
    missing: Vec<String>,
    /// Only the rows that match, as in 'SOG>=20', by the file's columns; if repeated, all must hold
    #[arg(long = "where", value_name = "CONDITION", help_heading = READING)]
    conditions: Vec<Condition>,
    /// Skip rows with a wrong value instead of refusing the file
    #[arg(long, help_heading = READING)]
    skip_bad: bool,
    /// Refuse the file if any row would be skipped
    #[arg(long, conflicts_with = "skip_bad", help_heading = READING)]
    strict: bool,
    /// Show how the file is read, and its first rows; write nothing
    #[arg(long, help_heading = READING)]
    dry_run: bool,
}

/// Lets the parser of the command line refuse what this option would.
fn checked(
    set: Setter<formats::Result<Options>>,
) -> impl Fn(&str) -> formats::Result<String> + Clone {
    move |text| set(Options::new(), text).map(|_| text.to_owned())
}

impl Import {
    pub fn run(&self, builder: &Builder, path: &Path, style: Style) -> Result<()> {
        let (name, schema) = find_table(path, self.table.name.as_deref())?;
        let inputs = self.files.iter().map(|file| match file == Path::new("-") {
            true => Input::stdin(),
            false => Input::from(file),
        });
        let options = self.options()?.progress(show_progress()?);
        let batch = options.read(inputs, schema, builder, path)?;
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
        let mut options = Options::new()
            .inclusive_end(self.inclusive_end)
            .skip_bad(self.skip_bad)
            .strict(self.strict)
            .preview(self.dry_run);
        let texts: [(_, Setter<_>); _] = [
            (&self.key, Options::key),
            (&self.key_text, Options::key_text),
            (&self.lon, Options::lon),
            (&self.lat, Options::lat),
            (&self.coords, Options::coords),
            (&self.from, Options::from),
            (&self.to, Options::to),
            (&self.time, Options::time),
            (&self.at, Options::at),
            (&self.note.text, Options::note),
        ];
        for (text, set) in texts {
            if let Some(text) = text {
                options = set(options, text);
            }
        }
        let parsed: [(_, Setter<_>); _] = [
            (&self.hold, Options::hold),
            (&self.time_format, Options::time_format),
            (&self.timezone, Options::timezone),
            (&self.encoding, Options::encoding),
        ];
        for (text, set) in parsed {
            if let Some(text) = text {
                options = set(options, text)?;
            }
        }
        let options = (self.missing.iter()).fold(options, |options, text| options.missing(text));
        let options = (self.conditions.iter().cloned()).fold(options, Options::matching);
        Ok(self.clock.into_iter().fold(options, Options::clock))
    }
}

/// Shows a bar while a file is read or the rows are written, and the report between.
fn show_progress() -> Result<impl FnMut(Progress<'_>) -> ControlFlow<()>> {
    let [sized, endless, writing] = [
        "reading {bar:30} {bytes} of {total_bytes}",
        "reading {bytes}",
        "writing {bar:30} {human_pos} of {human_len} rows",
    ]
    .map(ProgressStyle::with_template);
    let (sized, endless, writing) = (sized?, endless?, writing?);
    let mut bar = None;
    Ok(move |progress: Progress<'_>| {
        let (done, total, style) = match progress {
            Progress::Reading { bytes, total, .. } => {
                (bytes, total, total.map_or(&endless, |_| &sized))
            }
            Progress::Writing { rows, total, .. } if rows < total => (rows, Some(total), &writing),
            other => {
                bar = None;
                if let Progress::Report(line) = other {
                    tell(line);
                }
                return ControlFlow::Continue(());
            }
        };
        let new = || {
            ProgressBar::new(total.unwrap_or(0))
                .with_style(style.clone())
                .with_finish(ProgressFinish::AndClear)
        };
        bar.get_or_insert_with(new).set_position(done);
        ControlFlow::Continue(())
    })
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
