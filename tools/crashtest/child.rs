//! Real files, and this program again as another process that uses one.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{self, ChildStdout, Command, Stdio};

use retrodb::Error;

use crate::model::Verdict;
use crate::script::Script;

/// Runs `work` on a file in a new folder, which is as it is before the script's first step. A seed
/// does not fix the scheduler, so a failure keeps the folder.
pub fn in_folder(script: &Script, work: impl FnOnce(&Path) -> Verdict) -> Verdict {
    let mut folder = tempfile::tempdir().map_err(Error::Io)?;
    let path = folder.path().join("real.rdb");
    if let Some(old) = &script.old_file {
        std::fs::write(&path, old.bytes).map_err(Error::Io)?;
    }
    work(&path).map_err(|fault| {
        folder.disable_cleanup(true);
        fault.explained(path.display())
    })
}

/// It is killed when this is dropped.
pub struct Child {
    pub process: process::Child,
    pub lines: io::Lines<BufReader<ChildStdout>>,
}

impl Child {
    /// The child of this part. Its temporary files can only be beside the database.
    pub fn start(part: &str, seed: u64, path: &Path) -> io::Result<Self> {
        let mut process = Command::new(std::env::current_exe()?)
            .args([part, "--seed", &seed.to_string(), "--child"])
            .arg(path)
            .env("TMPDIR", path.with_file_name(""))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let lines = BufReader::new(process.stdout.take().expect("it is piped")).lines();
        Ok(Self { process, lines })
    }

    /// Sends SIGKILL on Unix, and says whether that is what ended the child.
    pub fn kill(&mut self) -> io::Result<bool> {
        self.process.kill()?;
        let status = self.process.wait()?;
        Ok(!status.success() && (status.code().is_none() || !cfg!(unix)))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.kill();
    }
}
