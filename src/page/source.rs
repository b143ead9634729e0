//! Reading and writing pages, verified and cached.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cache::{Cached, Form};
use super::workspace::Workspace;
use crate::support::codec::{Input, put_varint};
use crate::support::work::count;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PageRef {
    pub id: u64,
    pub length: u32,
    crc: u32,
}

impl PageRef {
    pub fn encode(page: Option<Self>, out: &mut Vec<u8>) {
        put_varint(out, page.map_or(0, |page| page.id));
        if let Some(page) = page {
            put_varint(out, page.length.into());
            out.extend(page.crc.to_le_bytes());
        }
    }

    /// A page is written after all that it refers to, so ids fall on every way down, and it ends.
    pub fn decode(input: &mut Input<'_>, parent_id: u64) -> Option<Option<Self>> {
        Some(match input.varint().filter(|&id| id < parent_id)? {
            0 => None,
            id => Some(Self {
                id,
                length: input.varint()?.try_into().ok()?,
                crc: u32::from_le_bytes(input.array()?),
            }),
        })
    }

    pub fn damaged(self, what: &str) -> Error {
        Error::Damaged(format!("page {} {what}", self.id))
    }
}

/// A number that sets one place's pages apart from all others in a cache.
pub(crate) fn new_origin() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

pub(crate) trait PageSource {
    /// The bytes under an id, not verified.
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>>;

    fn origin(&self, id: u64) -> u64;

    fn workspace(&self) -> &Arc<Workspace>;

    /// Only a fuzzer's source is not, so that its forgeries reach the decoders.
    fn is_verified(&self) -> bool {
        true
    }
}

pub(crate) trait PageSink: PageSource {
    /// Gives an id above all before.
    fn store(&self, bytes: &[u8]) -> Result<u64>;

    /// Says that what is being written no longer refers to the page.
    fn free(&self, page: PageRef) -> Result<()>;
}

impl dyn PageSource + '_ {
    pub fn read<T>(
        &self,
        page: PageRef,
        decode: impl FnOnce(&mut Input<'_>) -> Option<T>,
    ) -> Result<T> {
        count!(pages);
        let bytes = (self.fetch(page.id)?).ok_or_else(|| page.damaged("is missing"))?;
        if (bytes.len(), crc32fast::hash(&bytes)) != (page.length as usize, page.crc)
            && self.is_verified()
        {
            return Err(page.damaged("fails its checksum"));
        }
        let mut input = Input(&bytes);
        let decoded = decode(&mut input).and_then(|decoded| input.finish(decoded));
        decoded.ok_or_else(|| page.damaged("is malformed"))
    }

    pub fn peek<T: Cached>(&self, page: PageRef, form: Form, variant: u64) -> Option<Arc<T>> {
        let name = (self.origin(page.id), page.id, form);
        self.workspace().cache.get(name, variant)
    }

    /// What `build` makes of a page, from the cache if the same variant was made before.
    pub fn cached<T: Cached>(
        &self,
        page: PageRef,
        form: Form,
        variant: u64,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        if let Some(found) = self.peek(page, form, variant) {
            return Ok(found);
        }
        let (name, built) = ((self.origin(page.id), page.id, form), Arc::new(build()?));
        self.workspace().keep(name, variant, built.clone());
        Ok(built)
    }

    /// Drops what was made of a page that will not be asked for again.
    pub fn forget(&self, id: u64) {
        self.workspace().cache.forget(self.origin(id), id);
    }
}

impl dyn PageSink + '_ {
    pub fn write(&self, bytes: &[u8]) -> Result<PageRef> {
        let too_long = |_| Error::LimitExceeded("a page of the index would pass 4 GiB".into());
        Ok(PageRef {
            length: bytes.len().try_into().map_err(too_long)?,
            crc: crc32fast::hash(bytes),
            id: self.store(bytes)?,
        })
    }
}
