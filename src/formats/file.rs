//! Writes a file that appears whole or not at all, and never in the place of a database.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::path::Path;

use super::error::{Result, bail, ensure};

/// How every redb file starts, and so every database.
const DATABASE_MAGIC: &[u8] = b"redb\x1a\n\xa9\r\n";

pub fn refuse_database(path: &Path) -> Result<()> {
    ensure!(
        !(path.is_file() && starts_as_database(path)),
        "{} is a database, and would be overwritten; choose another --output",
        path.display()
    );
    Ok(())
}

fn starts_as_database(path: &Path) -> bool {
    let mut start = [0; DATABASE_MAGIC.len()];
    File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == DATABASE_MAGIC
}

pub(super) fn replace<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    refuse_database(path)?;
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return buffered(File::options().write(true).open(path)?, write);
    }
    // Through a symbolic link, the file is replaced and the link stays.
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let Some(folder) = target.parent().filter(|folder| folder.is_dir()) else {
        bail!("its folder does not exist")
    };
    // Made as any new file is: a temporary file's own permissions would let only us read it.
    let mut draft = tempfile::Builder::new()
        .prefix(".retrodb-")
        .make_in(folder, |name| File::create_new(name))?;
    if let Some(existing) = existing {
        ensure!(!existing.permissions().readonly(), "it is read-only");
        draft.as_file().set_permissions(existing.permissions())?;
    }
    let written = buffered(draft.as_file_mut(), write)?;
    draft.as_file().sync_all()?;
    draft.persist(&target).map_err(|failed| failed.error)?;
    Ok(written)
}

/// Runs `write` on a buffer before `sink`, and flushes it.
pub fn buffered<T>(sink: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let mut out = BufWriter::with_capacity(64 << 10, sink);
    match write(&mut out) {
        Ok(written) => Ok(out.flush().map(|()| written)?),
        Err(error) => {
            // The start of an answer that failed would only mislead.
            drop(out.into_parts());
            Err(error)
        }
    }
}
