//! The one row that each commit rewrites. Everything else in a file is reached from it, and is
//! verified by it, so a row that is absent or stale is an error.

use super::log_end::LogEnd;
use crate::support::codec::{Input, put_bytes, put_signed, put_varint};
use crate::{Error, Result};

/// In the table `head`. The later rows there list garbage.
pub(super) const MANIFEST_KEY: u64 = 0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Manifest {
    pub end: LogEnd,
    pub log_bytes: u64,
    /// The id of the next page. It rises with each manifest, and so also names this one.
    pub epoch: u64,
    /// The epoch before: the garbage rows from this key on are new.
    pub(super) fresh_garbage: u64,
    /// The key of the older garbage row whose turn it is.
    pub(super) swept_garbage: u64,
    /// The tables, as the layer above encodes them.
    pub tables: Vec<u8>,
}

impl Default for Manifest {
    fn default() -> Self {
        Self {
            end: LogEnd::default(),
            log_bytes: 0,
            epoch: 1,
            fresh_garbage: 1,
            swept_garbage: 1,
            tables: Vec::new(),
        }
    }
}

/// The bytes, followed by their CRC.
pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub(super) fn unseal(sealed: &[u8]) -> Option<Input<'_>> {
    let (bytes, crc) = sealed.split_last_chunk()?;
    (crc32fast::hash(bytes) == u32::from_le_bytes(*crc)).then_some(Input(bytes))
}

impl Manifest {
    /// For an edition that is in no file as such.
    pub fn unstored(end: LogEnd, log_bytes: u64) -> Self {
        Self {
            end,
            log_bytes,
            ..Self::default()
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let LogEnd {
            record,
            commit,
            time,
            trimmed_through,
            log_id,
        } = self.end;
        let mut out = log_id.to_le_bytes().to_vec();
        put_signed(&mut out, time);
        for number in [
            record,
            commit,
            trimmed_through,
            self.log_bytes,
            self.epoch,
            self.fresh_garbage,
            self.swept_garbage,
        ] {
            put_varint(&mut out, number);
        }
        put_bytes(&mut out, &self.tables);
        seal(out)
    }

    pub fn decode(sealed: &[u8]) -> Result<Self> {
        let decode = || {
            let mut input = unseal(sealed)?;
            let (log_id, time) = (u32::from_le_bytes(input.array()?), input.signed()?);
            let mut number = || input.varint().filter(|&number| number < 1 << 63);
            let end = LogEnd {
                log_id,
                time,
                record: number()?,
                commit: number()?,
                trimmed_through: number()?,
            };
            let manifest = Self {
                end,
                log_bytes: number()?,
                epoch: number()?,
                fresh_garbage: number()?,
                swept_garbage: number()?,
                tables: input.bytes()?.into(),
            };
            let keys = [
                manifest.epoch,
                manifest.fresh_garbage,
                manifest.swept_garbage,
            ];
            input
                .finish(manifest)
                .filter(|_| end.trimmed_through <= end.commit && !keys.contains(&MANIFEST_KEY))
        };
        decode().ok_or_else(|| Error::Damaged("its manifest fails verification".into()))
    }
}
