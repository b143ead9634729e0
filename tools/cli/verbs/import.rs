//! `import`: a file, as one commit.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use retrodb::formats;
use retrodb::formats::import::{self, Input, Progress};
use retrodb::formats::rows::Style;
use retrodb::formats::schema_text::parse_clock;
use retrodb::formats::text::quoted;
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
    /// CSV, TSV, GeoJSON, GPX or JSON Lines, plain or gzipped; `-` is standard input
    file: PathBuf,

    /// The key; several columns are joined with `-`
    #[arg(long, value_name = "COL[,COL]", help_heading = COLUMNS)]
    key: Option<String>,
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
        let input = if self.file == Path::new("-") {
            Input::stdin()
        } else {
            Input::from(&self.file)
        };
        let batch = self
            .options()?
            .progress(show_progress()?)
            .read(input, schema)?;
        let outcome = format!(
            "{} into the table {}",
            batch.counts(),
            quoted(name.as_bytes())
        );
        if self.dry_run {
            tell(&format!("dry run: would import {outcome}"));
            return Ok(());
        }

        // Only now is a file made, so a refusal leaves none.
        let is_new = path.symlink_metadata().is_err();
        let database = naming_file(path, builder.create(path))?;
        let imported = batch.commit(&database, &name);
        close_or_remove(database, path, is_new && imported.is_err());
        let commit = imported?.commit;
        tell(&format!("imported {outcome}"));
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
        Ok(self.clock.into_iter().fold(options, Options::clock))
    }
}

/// Shows a bar while the file is read, and then the report.
fn show_progress() -> Result<impl FnMut(Progress<'_>) -> ControlFlow<()>> {
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    bar.set_style(ProgressStyle::with_template("reading {bytes}")?);
    let mut with_total = Some(ProgressStyle::with_template(
        "reading {bar:30} {bytes} of {total_bytes}",
    )?);
    Ok(move |progress: Progress<'_>| {
        match progress {
            Progress::Reading { bytes, total, .. } => {
                if let Some(total) = total
                    && let Some(style) = with_total.take()
                {
                    bar.set_style(style);
                    bar.set_length(total);
                }
                bar.set_position(bytes);
            }
            Progress::Report(line) => {
                if !bar.is_finished() {
                    bar.finish_and_clear();
                }
                tell(line);
            }
            _ => {}
        }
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
