//! Byte strings that are set aside: in memory while that is cheap, and then in a temporary file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::workspace::{Lease, Workspace, in_temporary_file};
use crate::Result;
use crate::support::lock;
use crate::support::work::allow_spill;

/// It keeps up to this share of the budget in memory.
const SHARE: usize = 8;

pub(crate) struct Spool {
    lease: Lease,
    /// All the bytes, until they move to the file.
    memory: Vec<u8>,
    file: Option<Mutex<File>>,
    len: u64,
}

fn write_at(file: &mut File, offset: u64, bytes: &[u8]) -> Result<()> {
    file.seek(SeekFrom::Start(offset))
        .and_then(|_| allow_spill())
        .and_then(|()| file.write_all(bytes))
        .map_err(in_temporary_file)
}

impl Spool {
    pub fn new(workspace: &Arc<Workspace>) -> Self {
        Self {
            lease: Lease::new(workspace),
            memory: Vec::new(),
            file: None,
            len: 0,
        }
    }

    /// One that keeps nothing in memory.
    pub fn on_disk(workspace: &Arc<Workspace>) -> Result<Self> {
        let file = Some(Mutex::new(workspace.temporary_file()?));
        Ok(Self {
            file,
            ..Self::new(workspace)
        })
    }

    /// Gives where the bytes are. After an error the spool is as it was.
    pub fn append(&mut self, bytes: &[u8]) -> Result<Range<u64>> {
        if self.file.is_none() && self.lease.is_over(self.memory.len() + bytes.len(), SHARE) {
            // A build has a spool for each level and thread, so an outgrown one keeps nothing.
            let mut file = self.lease.workspace.temporary_file()?;
            write_at(&mut file, 0, &self.memory)?;
            (self.file, self.memory) = (Some(Mutex::new(file)), Vec::new());
            self.lease.set(0);
        }
        if let Some(file) = &self.file {
            write_at(&mut lock(file), self.len, bytes)?;
        } else {
            self.memory.extend_from_slice(bytes);
            self.lease.set(self.memory.len());
        }
        let start = self.len;
        self.len += bytes.len() as u64;
        Ok(start..self.len)
    }

    /// What one [`append`](Self::append) was given.
    pub fn read(&self, at: Range<u64>) -> Result<Vec<u8>> {
        let Some(file) = &self.file else {
            return Ok(self.memory[at.start as usize..at.end as usize].to_vec());
        };
        let mut bytes = vec![0; (at.end - at.start) as usize];
        let mut file = lock(file);
        file.seek(SeekFrom::Start(at.start))
            .and_then(|_| file.read_exact(&mut bytes))
            .map_err(in_temporary_file)?;
        Ok(bytes)
    }
}
