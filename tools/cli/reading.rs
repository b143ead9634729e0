//! How `import` and `join` read a file, and show their progress.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use retrodb::formats;
use retrodb::formats::import::{Import, Input, Progress};

use crate::failure::tell;

pub const COLUMNS: &str = "Columns (found by their usual names when left out)";
pub const READING: &str = "Reading";

pub type Options = Import<'static>;
type Setter<T> = fn(Options, &str) -> T;

#[derive(Args)]
pub struct ReadingFlags {
    /// The longitude, in degrees
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    lon: Option<String>,
    /// The latitude, in degrees
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    lat: Option<String>,
    /// Euclidean coordinates, or one column of points such as `POINT (13.4 52.5)`
    #[arg(long, value_name = "COL,...", conflicts_with_all = ["lon", "lat"], help_heading = COLUMNS)]
    coords: Option<String>,
    /// The time of a fix, which holds until the key's next one
    #[arg(long, value_name = "COL", help_heading = COLUMNS)]
    time: Option<String>,
    /// Start every row at this time, for a file that has no times
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        conflicts_with = "time",
        help_heading = COLUMNS
    )]
    at: Option<String>,

    /// day-first, month-first, years, seconds, milliseconds, microseconds, nanoseconds, excel, or
    /// a pattern such as '%d/%m/%y %H:%M'
    #[arg(long, value_name = "F", value_parser = checked(Options::time_format), help_heading = READING)]
    time_format: Option<String>,
    /// The zone of times that name none, as `Europe/Zurich` or `-05:00` [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = checked(Options::timezone), allow_hyphen_values = true, help_heading = READING)]
    timezone: Option<String>,
    /// The file's encoding, if not UTF-8, UTF-16 or Windows-1252: `windows-1250`, `shift_jis`
    #[arg(long, value_name = "NAME", value_parser = checked(Options::encoding), help_heading = READING)]
    encoding: Option<String>,
    /// A placeholder, such as `-9999`, that counts as a blank coordinate or time; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = READING)]
    missing: Vec<String>,
    /// Skip rows with a wrong value instead of refusing the file
    #[arg(long, help_heading = READING)]
    skip_bad: bool,
}

/// Lets the parser of the command line refuse what this option would.
pub fn checked(
    set: Setter<formats::Result<Options>>,
) -> impl Fn(&str) -> formats::Result<String> + Clone {
    move |text| set(Options::new(), text).map(|_| text.to_owned())
}

/// Sets the options that were given.
pub fn with_texts<const N: usize>(
    options: Options,
    texts: [(&Option<String>, Setter<Options>); N],
) -> Options {
    (texts.into_iter()).fold(options, |options, (text, set)| {
        text.as_deref().into_iter().fold(options, set)
    })
}

pub fn input(file: &Path) -> Input<'static> {
    if file == "-" {
        Input::stdin()
    } else {
        Input::from(file)
    }
}

impl ReadingFlags {
    pub fn options(&self) -> Result<Options> {
        let mut options = with_texts(
            Options::new().skip_bad(self.skip_bad),
            [
                (&self.lon, Options::lon),
                (&self.lat, Options::lat),
                (&self.coords, Options::coords),
                (&self.time, Options::time),
                (&self.at, Options::at),
            ],
        );
        let parsed: [(_, Setter<_>); _] = [
            (&self.time_format, Options::time_format),
            (&self.timezone, Options::timezone),
            (&self.encoding, Options::encoding),
        ];
        for (text, set) in parsed {
            options = text.as_deref().into_iter().try_fold(options, set)?;
        }
        let options = (self.missing.iter()).fold(options, |options, text| options.missing(text));
        Ok(options.progress(show_progress()?))
    }
}

/// Shows a bar while a file is read or the rows are joined or written, and the report between.
fn show_progress() -> Result<impl FnMut(Progress<'_>) -> ControlFlow<()> + use<>> {
    let [sized, endless, joining, writing] = [
        "reading {bar:30} {bytes} of {total_bytes}",
        "reading {bytes}",
        "joining {bar:30} {human_pos} of {human_len} rows",
        "writing {bar:30} {human_pos} of {human_len} rows",
    ]
    .map(ProgressStyle::with_template);
    let (sized, endless, joining, writing) = (sized?, endless?, joining?, writing?);
    let mut bar = None;
    Ok(move |progress: Progress<'_>| {
        let (done, total, style) = match progress {
            Progress::Reading { bytes, total, .. } => {
                (bytes, total, total.map_or(&endless, |_| &sized))
            }
            Progress::Joining { rows, total, .. } if rows < total => (rows, Some(total), &joining),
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
