//! `shell`: opens the file once, and runs verbs from standard input.
//!
//! On a terminal, lines can be edited and an error ends only its line. Piped, the first error ends
//! the run and rolls back the open group.

use std::io::{self, BufRead, IsTerminal};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, Command, CommandFactory, FromArgMatches, Parser, Subcommand};
use retrodb::{Builder, Database, Error};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};

use crate::arguments::{NoteFlag, TableFlag};
use crate::failure::{self, Failure, tell, usage};
use crate::output::{self, OutputFlags};
use crate::session::{self, Session};
use crate::statement::Statement;
use crate::words::read_words;

const HISTORY_FILE: &str = ".retrodb_history";
const HISTORY_LINES: usize = 1000;

#[derive(Args)]
pub struct Shell {
    #[command(flatten)]
    table: TableFlag,
    /// Take no writes, and leave the file free for another writer
    #[arg(long)]
    read_only: bool,
}

/// Type a verb without `retrodb` and the database; `help VERB` lists its flags
#[derive(Parser)]
#[command(name = "", no_binary_name = true, override_usage = "VERB [ARGUMENTS]")]
struct Line {
    #[command(subcommand)]
    verb: LineVerb,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Subcommand)]
enum LineVerb {
    #[command(flatten)]
    Statement(Box<Statement>),
    /// Start a group of writes that commit together
    Begin(NoteFlag),
    /// Make the group's writes durable
    Commit(NoteFlag),
    /// Drop the group's writes
    Rollback,
    /// Leave the shell
    #[command(alias = "quit")]
    Exit,
}

impl Shell {
    pub fn run(&self, builder: &Builder, path: &Path, flags: OutputFlags) -> Result<()> {
        let (database, refusal) = self.open(builder, path)?;
        let mut session = Session::new(&database, path);
        session.default_table = self.table.name.as_deref();
        // The examples in the help are command lines, which would mislead here.
        let grammar = Line::command().mut_subcommands(|verb| verb.after_help(None::<&str>));
        let interpreter = Interpreter {
            session,
            grammar,
            flags,
            refusal,
        };
        let outcome = if io::stdin().is_terminal() {
            interpreter.converse()
        } else {
            interpreter.run_script()
        };
        session::close(database);
        outcome
    }

    /// Opens for writing if it can. Otherwise opens for reading, and gives the reason too.
    fn open(&self, builder: &Builder, path: &Path) -> Result<(Database, Option<String>)> {
        use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
        let reason = match (!self.read_only).then(|| builder.open(path)) {
            None => "--read-only was given".to_owned(),
            Some(Err(error @ Error::InUse(_))) => error.to_string(),
            Some(Err(Error::Io(cause)))
                if matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem) =>
            {
                format!("{} cannot be written: {cause}", path.display())
            }
            Some(opened) => return Ok((session::naming_file(path, opened)?, None)),
        };
        let database = session::naming_file(path, builder.open_read_only(path))?;
        let refusal = format!("this shell is read-only, because {reason}");
        if !self.read_only {
            tell(&format!("note: {refusal}"));
        }
        Ok((database, Some(refusal)))
    }
}

struct Interpreter<'d> {
    session: Session<'d>,
    /// Built once: building it costs more than most queries.
    grammar: Command,
    flags: OutputFlags,
    /// Why writes are refused, if they are.
    refusal: Option<String>,
}

impl Interpreter<'_> {
    fn run_script(mut self) -> Result<()> {
        for (line, number) in io::stdin().lock().lines().zip(1_u64..) {
            let step = line
                .map_err(Into::into)
                .and_then(|line| self.run_line(&line));
            match step {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => break,
                // Quiet, but no success: the lines that were not run may be writes.
                Err(error) if failure::is_closed_pipe(&error) => bail!(Failure::Silent),
                Err(error) if self.session.group.is_some() => {
                    return Err(error.context(format!("line {number} (its group was rolled back)")));
                }
                Err(error) => return Err(error.context(format!("line {number}"))),
            }
        }
        ensure!(
            self.session.group.is_none(),
            "the input ended inside a group, which was rolled back; end it with `commit`"
        );
        Ok(())
    }

    fn converse(mut self) -> Result<()> {
        // The prompt goes to the terminal even when the results go to a file.
        let config = Config::builder()
            .behavior(Behavior::PreferTerm)
            .auto_add_history(true);
        let mut editor =
            DefaultEditor::with_config(config.max_history_size(HISTORY_LINES)?.build())?;
        // History is a convenience: the shell works without a place to keep it.
        let history = std::env::home_dir().map(|home| home.join(HISTORY_FILE));
        if let Some(file) = &history {
            let _ = editor.load_history(file);
        }
        tell("`help` lists the verbs; `exit` or Ctrl-D leaves.");
        'conversation: loop {
            let prompt = if self.session.group.is_some() {
                "retrodb*> "
            } else {
                "retrodb> "
            };
            let typed = match editor.readline(prompt) {
                Ok(typed) => typed,
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => break,
                Err(error) => return Err(error).context("cannot read from the terminal"),
            };
            if let Some(file) = &history {
                let _ = editor.append_history(file);
            }
            // A paste arrives as one text of several lines; an error drops the rest of it.
            for line in typed.lines() {
                match self.run_line(line) {
                    Ok(ControlFlow::Continue(())) => {}
                    Ok(ControlFlow::Break(())) => break 'conversation,
                    Err(error) if failure::is_closed_pipe(&error) => break 'conversation,
                    Err(error) => {
                        failure::explain(&error);
                        break;
                    }
                }
            }
        }
        if self.session.group.is_some() {
            tell("note: the open group was rolled back");
        }
        Ok(())
    }

    fn run_line(&mut self, line: &str) -> Result<ControlFlow<()>> {
        let words = shlex::split(line.trim_start_matches('\u{feff}'))
            .ok_or_else(|| usage("a quote is not closed, or the line ends in a backslash"))?;
        if !words.is_empty()
            && let Some(matches) = read_words(&mut self.grammar, words)?
        {
            let Line { verb, output } = Line::from_arg_matches(&matches)?;
            return self.run_verb(verb, output.or(self.flags));
        }
        Ok(ControlFlow::Continue(()))
    }

    fn run_verb(&mut self, verb: LineVerb, flags: OutputFlags) -> Result<ControlFlow<()>> {
        let no_group = || anyhow!("no group is open; `begin` starts one");
        match verb {
            LineVerb::Statement(statement) => {
                if matches!(&*statement, Statement::Join(join) if join.reads_standard_input()) {
                    return Err(usage(
                        "the shell reads standard input itself, so name a file",
                    ));
                }
                if statement.changes_the_file() {
                    self.require_writer()?;
                }
                statement.run(&mut self.session, flags)?;
            }
            LineVerb::Begin(note) => {
                self.require_writer()?;
                ensure!(
                    self.session.group.is_none(),
                    "a group is open already; end it with `commit` or `rollback`"
                );
                let mut group = self.session.database.begin_write()?;
                note.attach(&mut group)?;
                self.session.group = Some(group);
            }
            LineVerb::Commit(note) => {
                let mut group = self.session.group.take().ok_or_else(no_group)?;
                note.attach(&mut group)?;
                output::commit(group.commit()?, flags.style())?;
            }
            LineVerb::Rollback => self.session.group.take().ok_or_else(no_group)?.rollback(),
            LineVerb::Exit => return Ok(ControlFlow::Break(())),
        }
        Ok(ControlFlow::Continue(()))
    }

    fn require_writer(&self) -> Result<()> {
        match &self.refusal {
            Some(refusal) => bail!("{refusal}"),
            None => Ok(()),
        }
    }
}
