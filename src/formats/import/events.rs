//! A file that is read as an import would read it, but for its points and times alone.

use std::sync::Arc;

use super::builder::Import;
use super::input::Input;
use super::intake::Intake;
use super::load::Load;
use super::originals::Originals;
use super::progress::{Listener, Progress};
use super::{fault, read};
use crate::Schema;
use crate::formats::error::{Error, Result};
use crate::page::Workspace;

pub struct Events<'a> {
    pub originals: Originals,
    pub listener: Listener<'a>,
    load: Load,
}

impl<'a> Events<'a> {
    /// It keeps no originals of record batches that the caller `has_kept`.
    pub fn read(
        import: Import<'a>,
        input: Input<'_>,
        has_kept: bool,
        schema: Schema,
        workspace: &Arc<Workspace>,
    ) -> Result<Self> {
        let Import {
            mut options,
            mut listener,
        } = import;
        options.check()?;
        // With one key for all, the rows come back in the order of time.
        (options.key, options.key_text) = (None, Some(String::new()));
        let (label, mut load) = (
            input.label.clone(),
            Load::new(workspace, Some(schema), false),
        );
        load.originals = Some(Originals::new(workspace, has_kept));
        let read_all = || {
            let mut intake = Intake::new(&options, &mut load, label.clone(), String::new());
            let form = read::input(input, &options, &mut intake, &mut listener)?;
            let (tally, choices) = intake.finish()?;
            let mut tell = |line: &str| listener.tell(Progress::Report(line));
            tell(&format!("{label}: {form}"))?;
            choices
                .iter()
                .try_for_each(|line| tell(&format!("  {line}")))?;
            tally.judge(&options, load.rows.len() > 0)?;
            tally
                .summary(&options, "not joined:")
                .iter()
                .try_for_each(|line| tell(line))
        };
        match read_all() {
            _ if listener.has_cancelled => Err(Error::Cancelled),
            Err(error) => Err(fault::at(format_args!("cannot join {label}"), error)),
            Ok(()) => Ok(Self {
                originals: load
                    .originals
                    .take()
                    .unwrap_or_else(|| Originals::new(workspace, has_kept)),
                listener,
                load,
            }),
        }
    }

    /// Visits the rows that have a point and a time, in the order of time, each with its number.
    pub fn drain(&mut self, mut visit: impl FnMut(u64, i64, &[f64]) -> Result<()>) -> Result<()> {
        let (mut rows, total) = (0, self.load.rows.len());
        self.load.rows.take().each(|row, _| {
            if rows % 4_096 == 0 {
                self.listener.tell(Progress::Joining { rows, total })?;
            }
            rows += 1;
            visit(row.facts.thing, row.facts.start, row.point)
        })?;
        self.listener.tell(Progress::Joining { rows, total })
    }
}
