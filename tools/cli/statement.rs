//! The verbs that run on an open database, with their help.

use std::path::Path;

use anyhow::{Result, bail};
use clap::Subcommand;
use retrodb::Builder;
use retrodb::formats::rows::Style;

use crate::arguments::NewFile;
use crate::output;
use crate::output::OutputFlags;
use crate::session::{Session, close_or_remove, naming_file};
use crate::target::Writer;
use crate::verbs::{
    backup, checkpoint, compact, create, delete, diff, erase, export, get, history, in_box, info,
    inside, join, log, nearest, plot, prune, put, retime, retract, revert, scan, within,
};

/// The verbs that run on an open database, and so in the shell too.
#[derive(Subcommand)]
pub enum Statement {
    #[command(flatten)]
    Write(Write),
    #[command(flatten)]
    Query(Query),
    /// Find what was near each row of a file, at that row's time
    #[command(after_help = "Examples:
  retrodb join fleet.rdb events.csv --output nearest.csv
  retrodb join fleet.rdb events.csv --radius 5km --where 'VesselType=80'")]
    Join(Box<join::Join>),
    /// Write a table's whole history, or its state at a time
    #[command(after_help = "Examples:
  retrodb export fleet.rdb --output history.jsonl
  retrodb export fleet.rdb --at 2024-03-01 --output march.geojson")]
    Export(export::Export),
    /// Draw one time as an SVG picture, or a period as an HTML map
    #[command(after_help = "Examples:
  retrodb plot fleet.rdb --at 2024-03-01 --output fleet.svg
  retrodb plot fleet.rdb --point 13.4,52.5 --radius 5km --output near.svg
  retrodb plot fleet.rdb --key t17 --output track.svg
  retrodb plot fleet.rdb --background coasts.geojson --output fleet.html
  retrodb plot fleet.rdb --as-known 2 --output corrected.html")]
    Plot(plot::Plot),
    /// Describe the file and its tables
    #[command(after_help = "Example:\n  retrodb info fleet.rdb")]
    Info(info::Describe),
    /// List commits with their times, notes and operations
    #[command(after_help = "Examples:
  retrodb log fleet.rdb --from 2 --to 3
  retrodb log fleet.rdb --key t17")]
    Log(log::Log),
    /// Merge all waiting changes into the index's pages
    #[command(after_help = "Example:\n  retrodb checkpoint fleet.rdb")]
    Checkpoint,
    /// Give unused space back; keeps the log unless told to trim it
    #[command(after_help = "Example:\n  retrodb compact fleet.rdb --trim-log all")]
    Compact(compact::Compact),
    /// Write a consistent copy, even beside a live writer
    #[command(after_help = "Example:\n  retrodb backup fleet.rdb --output copy.rdb")]
    Backup(NewFile),
}

#[derive(Subcommand)]
pub enum Write {
    /// Make a table, and the file if there is none
    #[command(after_help = "Example:\n  retrodb create fleet.rdb --space geo --clock utc")]
    Create(create::Create),
    /// Give a key a point and a value from a time on, or during a period
    #[command(after_help = "Examples:
  retrodb put fleet.rdb t17 --at 2024-03-01 --point 13.40,52.52 --value loaded
  retrodb put fleet.rdb t17 --at 2024-03-05 --until 2024-03-07 --point -73.9,40.7")]
    Put(put::Put),
    /// Make a key absent from a time on, or during a period
    #[command(after_help = "Example:\n  retrodb delete fleet.rdb t17 --at 2024-04-01")]
    Delete(delete::Delete),
    /// Take back one operation, or those of a period, as if they had never happened
    #[command(after_help = "Examples:
  retrodb retract fleet.rdb t17 --at 2024-04-01
  retrodb retract fleet.rdb t17 --at 2024-04-01 --until 2024-04-03")]
    Retract(retract::Retract),
    /// Take back every put that matches all that is given
    #[command(after_help = "Examples:
  retrodb prune fleet.rdb --where 'SOG>60' --dry-run
  retrodb prune fleet.rdb --key t17 --area land.geojson --note 'fixes on land'")]
    Prune(prune::Prune),
    /// Move one operation to another time
    #[command(
        after_help = "Example:\n  retrodb retime fleet.rdb t17 --at 2024-03-01 --to 2024-02-28"
    )]
    Retime(retime::Retime),
    /// Take back all of a key's operations
    #[command(after_help = "Example:\n  retrodb erase fleet.rdb t17 --note \"never ours\"")]
    Erase(erase::Erase),
    /// Undo a commit, as a new commit
    #[command(after_help = "Example:\n  retrodb revert fleet.rdb 3 --note \"wrong truck\"")]
    Revert(revert::Revert),
}

#[derive(Subcommand)]
pub enum Query {
    /// Show what a key holds at a time
    #[command(after_help = "Example:\n  retrodb get fleet.rdb t17 --at \"2024-03-01 12:00:00\"")]
    Get(get::Get),
    /// Show a key's lifespans, or its operations
    #[command(after_help = "Example:\n  retrodb history fleet.rdb t17 --ops")]
    History(history::History),
    /// List the keys alive at a time, in order
    #[command(
        after_help = "Example:\n  retrodb scan fleet.rdb --at 2024-03-01 --start t10 --end t20"
    )]
    Scan(scan::Scan),
    /// Find what lies within a distance of a point, nearest first
    #[command(after_help = "Examples:
  retrodb within fleet.rdb --point 13.4,52.5 --radius 5km --at 2024-03-01
  retrodb within fleet.rdb --point 13.4,52.5 --radius 5km --at 2024 --until 2025")]
    Within(within::Within),
    /// Find what lies in a box, in the order of the keys
    #[command(name = "box")]
    #[command(
        after_help = "Example:\n  retrodb box fleet.rdb --min 13,52 --max 14,53 --at 2024-03-01"
    )]
    InBox(in_box::InBox),
    /// Find what lies in a polygon, in the order of the keys
    #[command(after_help = "Examples:
  retrodb inside fleet.rdb --area 'POLYGON ((13 52, 14 52, 14 53, 13 52))' --at 2024-03-01
  retrodb inside fleet.rdb --area harbor.geojson --at 2024 --until 2025 --distinct")]
    Inside(inside::Inside),
    /// Find what lies nearest to a point
    #[command(
        after_help = "Example:\n  retrodb nearest fleet.rdb --point -73.9,40.7 -k 5 --at 2024-03-01"
    )]
    Nearest(nearest::Nearest),
    /// Show what a commit changed, or what differs between two
    #[command(after_help = "Examples:
  retrodb diff fleet.rdb 3
  retrodb diff fleet.rdb 1 3 --point 13.4,52.5 --radius 5km")]
    Diff(diff::Diff),
}

impl Statement {
    pub fn changes_the_file(&self) -> bool {
        match self {
            Self::Write(Write::Prune(prune)) => !prune.dry_run,
            other => matches!(other, Self::Write(_) | Self::Checkpoint | Self::Compact(_)),
        }
    }

    pub fn run(&self, session: &mut Session<'_>, flags: OutputFlags) -> Result<()> {
        let style = flags.style();
        match self {
            Self::Write(Write::Prune(prune)) if prune.dry_run => prune.list(session, style),
            Self::Write(write) => {
                let default_table = session.default_table;
                if let Some(transaction) = &mut session.group {
                    return write.apply(Writer {
                        transaction,
                        default_table,
                    });
                }
                let mut transaction = session.database.begin_write()?;
                write.apply(Writer {
                    transaction: &mut transaction,
                    default_table,
                })?;
                output::commit(transaction.commit()?, style)
            }
            _ if session.group.is_some() && self.changes_the_file() => {
                bail!("this cannot be part of a group; end that with `commit` or `rollback` first")
            }
            Self::Query(query) => query.run(session, style),
            Self::Join(join) => join.run(session, flags),
            Self::Export(export) => export.run(session, flags),
            Self::Plot(plot) => plot.run(session, style),
            Self::Info(info) => info.run(session.database, style),
            Self::Log(log) => log.run(session, style),
            Self::Checkpoint => checkpoint::run(session.database, style),
            Self::Compact(compact) => compact.run(session.database, style),
            Self::Backup(copy) => backup::run(session.database, copy, style),
        }
    }

    /// Opens the file with no more rights than the verb needs, and runs it.
    pub fn run_alone(&self, builder: &Builder, path: &Path, flags: OutputFlags) -> Result<()> {
        let creates = matches!(self, Self::Write(Write::Create(_)));
        let is_new = creates && path.symlink_metadata().is_err();
        let opened = if creates {
            builder.create(path)
        } else if self.changes_the_file() {
            builder.open(path)
        } else {
            builder.open_read_only(path)
        };
        let database = naming_file(path, opened)?;
        let outcome = self.run(&mut Session::new(&database, path), flags);
        close_or_remove(database, path, is_new && outcome.is_err());
        outcome
    }
}

impl Write {
    /// Makes the write. If it is refused, the transaction is as it was.
    fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        match self {
            Self::Create(verb) => verb.apply(writer),
            Self::Put(verb) => verb.apply(writer),
            Self::Delete(verb) => verb.apply(writer),
            Self::Retract(verb) => verb.apply(writer),
            Self::Prune(verb) => verb.apply(writer),
            Self::Retime(verb) => verb.apply(writer),
            Self::Erase(verb) => verb.apply(writer),
            Self::Revert(verb) => verb.apply(writer.transaction),
        }
    }
}

impl Query {
    fn run(&self, session: &mut Session<'_>, style: Style) -> Result<()> {
        match self {
            Self::Get(verb) => verb.run(session, style),
            Self::History(verb) => verb.run(session, style),
            Self::Scan(verb) => verb.run(session, style),
            Self::Within(verb) => verb.run(session, style),
            Self::InBox(verb) => verb.run(session, style),
            Self::Inside(verb) => verb.run(session, style),
            Self::Nearest(verb) => verb.run(session, style),
            Self::Diff(verb) => verb.run(session, style),
        }
    }
}
