//! Reads the words of a command line, or of a line in the shell.

use std::ffi::OsString;

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{ArgMatches, Command};

use crate::failure::Failure;
use crate::output;

/// Matches `words` to a grammar. If they ask for help, prints it and gives `None`.
pub fn read_words(
    grammar: &mut Command,
    words: impl IntoIterator<Item = impl Into<OsString> + Clone>,
) -> Result<Option<ArgMatches>> {
    match grammar.try_get_matches_from_mut(words) {
        Ok(matches) => Ok(Some(matches)),
        Err(stop)
            if matches!(
                stop.kind(),
                ErrorKind::DisplayHelp | ErrorKind::DisplayVersion
            ) =>
        {
            output::to_stdout(|out| Ok(write!(out, "{}", stop.render())?))?;
            Ok(None)
        }
        Err(stop) => Err(Failure::Grammar(stop.render().to_string()).into()),
    }
}
