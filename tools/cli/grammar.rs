//! The command line. Each verb's flags stand beside the code that runs it.
//!
//! Verbs are declared as the shell reads them, without a database. The command line is the same
//! grammar with `DB` put in front of each verb's arguments.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, Command, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::arguments::NewFile;
use crate::opening::OpenFlags;
use crate::output::OutputFlags;
use crate::shell::Shell;
use crate::statement::Statement;
use crate::verbs::import::Import;
use crate::words::read_words;

const DATABASE: &str = "database";

/// An embedded database whose past can be edited, with radius, box and nearest queries at any time
#[derive(Parser)]
#[command(
    name = "retrodb",
    version,
    after_help = "Examples:
  retrodb import stations.rdb stations.csv
  retrodb nearest stations.rdb --point 13.405,52.52 -k 3 --at 1950-06-01
  retrodb plot stations.rdb --at 1950-06-01 --output stations.svg

`retrodb VERB --help` lists a verb's flags.
Exit status: 0 success, 1 failure or damage found, 2 wrong usage."
)]
pub struct Invocation {
    #[command(subcommand)]
    pub verb: Verb,
    #[command(flatten)]
    pub output: OutputFlags,
    #[command(flatten)]
    pub open: OpenFlags,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Read CSV, GeoJSON, GPX, Parquet or JSON Lines as one commit, making the database if needed
    #[command(after_help = "Examples:
  retrodb import fleet.rdb track.gpx --hold 6h
  retrodb import stations.rdb stations.csv --key id --from opened --to closed --dry-run")]
    Import(Box<Import>),
    #[command(flatten)]
    Statement(Box<Statement>),
    /// Verify the whole file without changing it; exits 1 if it is damaged
    #[command(after_help = "Example:\n  retrodb check fleet.rdb")]
    Check,
    /// Write all that still verifies in a damaged file to a new one, and say what was lost
    #[command(after_help = "Example:\n  retrodb recover fleet.rdb --output rescued.rdb")]
    Recover(NewFile),
    /// Open the database once, and run verbs from standard input, one a line
    #[command(after_help = "Examples:
  retrodb shell fleet.rdb
  retrodb shell fleet.rdb --format json < corrections.txt")]
    Shell(Shell),
    /// Print a completion script for your shell
    #[command(after_help = "Example:\n  retrodb completions bash > retrodb.bash")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// The grammar of the command line.
pub fn command_line() -> Command {
    Invocation::command().mut_subcommands(|verb| {
        if verb.get_name() == "completions" {
            return verb;
        }
        let database = Arg::new(DATABASE)
            .value_name("DB")
            .help("The database file")
            .value_parser(clap::value_parser!(PathBuf))
            .required(true)
            .index(1);
        // No verb has more than one positional argument of its own.
        verb.mut_args(|own| {
            if own.is_positional() {
                own.index(2)
            } else {
                own
            }
        })
        .arg(database)
    })
}

/// Reads the process's arguments and the database's path. `None` means that help was printed.
pub fn parse_command_line() -> Result<Option<(Invocation, PathBuf)>> {
    let Some(matches) = read_words(&mut command_line(), std::env::args_os())? else {
        return Ok(None);
    };
    let path = matches
        .subcommand()
        .and_then(|(_, verb)| verb.try_get_one::<PathBuf>(DATABASE).ok().flatten())
        .cloned()
        .unwrap_or_default();
    Ok(Some((Invocation::from_arg_matches(&matches)?, path)))
}
