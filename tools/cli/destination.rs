//! Where `export` and `plot` write: standard output, or a file.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use retrodb::formats::rows::Format;
use retrodb::formats::rows::Style;
use retrodb::formats::{self, file};
use serde_json::Value;

use crate::failure::tell;
use crate::output;

pub struct Destination<'a>(Option<&'a Path>);

impl<'a> Destination<'a> {
    /// Takes an `--output`, where `-` is standard output. Refuses a database before any work.
    pub fn new(output: Option<&'a Path>) -> Result<Self> {
        let output = output.filter(|&path| path != "-" && path != "/dev/stdout");
        output.map_or(Ok(()), file::refuse_database)?;
        Ok(Self(output))
    }

    pub fn path(&self) -> Option<&Path> {
        self.0
    }

    /// Calls `save` with the file if there is one, and else `print`.
    pub fn write<T>(
        &self,
        save: impl FnOnce(&Path) -> formats::Result<T>,
        print: impl FnOnce(&mut dyn Write) -> formats::Result<T>,
    ) -> Result<T> {
        match self.0 {
            Some(path) => save(path).with_context(|| format!("cannot write {}", path.display())),
            None => output::to_stdout(print),
        }
    }

    /// Says what went into the file, if there was one. `document` gains the file's name.
    pub fn report(&self, what: &str, mut document: Value, style: Style) -> Result<()> {
        let Some(path) = self.0 else { return Ok(()) };
        tell(&format!("wrote {what} to {}", path.display()));
        // A device or a pipe may be standard output itself.
        if style.format == Format::Json && path.is_file() {
            document["output"] = path.display().to_string().into();
            output::report(&[], &document, style)?;
        }
        Ok(())
    }
}
