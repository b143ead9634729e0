//! Tests of the `retrodb` command, run as a user runs it: a real process in a scratch folder.

mod files;
mod golden;
mod large;
mod map;
mod plot;
mod processes;
mod released;
mod script;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use retrodb::{Clock, Database, Schema, Space, TableMut};

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `retrodb` with these arguments, split as a shell would, and all three streams piped.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_retrodb"));
        command
            .args(shlex::split(arguments).unwrap())
            .current_dir(self.0.path());
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str, input: &str) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        // A command that fails may never read its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap()
    }

    /// The standard output of a command that must succeed.
    fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments, "");
        assert!(output.status.success(), "{arguments}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// The standard error of a command that must exit with status 1.
    fn fails(&self, arguments: &str) -> String {
        let output = self.run(arguments, "");
        assert_eq!(output.status.code(), Some(1), "{arguments}: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// Makes a database whose table `main` is filled by `fill`, in one commit.
    fn load(&self, name: &str, space: Space, clock: Clock, fill: impl FnOnce(&mut TableMut<'_>)) {
        let database = Database::create(self.path(name)).unwrap();
        let mut transaction = database.begin_write().unwrap();
        transaction
            .create_table("main", Schema::new(space, clock))
            .unwrap();
        fill(&mut transaction.table("main").unwrap());
        transaction.commit().unwrap();
        database.close().unwrap();
    }

    /// A folder whose `d.rdb` has the key `a` at (1, 2) from tick 10, in commit 1.
    fn with_one_key() -> Self {
        let folder = Self::new();
        folder.load("d.rdb", Space::Euclidean(2), Clock::Ticks, |table| {
            table.put("a", 10, [1.0, 2.0], "a value to find").unwrap();
        });
        folder
    }
}
