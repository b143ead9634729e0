//! The `retrodb` command: arguments in, a call of the library, text out.
//!
//! A command line is parsed ([`grammar`], [`statement`]), run ([`verbs`]) on an open database
//! ([`session`]) and printed ([`output`]). Whatever goes wrong becomes a message and an exit status
//! ([`failure`]).

mod arguments;
mod conditions;
mod destination;
mod failure;
mod grammar;
mod opening;
mod output;
mod reading;
mod region;
mod session;
mod shell;
mod statement;
mod target;
mod verbs;
mod words;

use std::process::ExitCode;

use anyhow::Result;

use grammar::{Invocation, Verb};

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::explain(&error),
    }
}

fn run() -> Result<()> {
    let Some((Invocation { verb, output, open }, path)) = grammar::parse_command_line()? else {
        return Ok(());
    };
    let builder = &open.builder();
    match verb {
        Verb::Statement(statement) => statement.run_alone(builder, &path, output),
        Verb::Import(import) => import.run(builder, &path, output.style()),
        Verb::Check => verbs::check::run(builder, &path, output.style()),
        Verb::Recover(copy) => verbs::recover::run(builder, &path, &copy, output.style()),
        Verb::Shell(shell) => shell.run(builder, &path, output),
        Verb::Completions { shell } => {
            // Into memory first: the generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut grammar::command_line(), "retrodb", &mut script);
            output::to_stdout(|out| Ok(out.write_all(&script)?))
        }
    }
}
