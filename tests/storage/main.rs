//! The durable half of the library, through the public API: the log, handles, and the admin calls.

#[expect(dead_code, reason = "the library's tests use the rest")]
#[path = "../library/scratch.rs"]
mod scratch;
#[path = "../library/unsynced.rs"]
mod unsynced;

mod compaction;
mod damage;
mod decoders;
mod dump;
mod handles;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod killed_import;
mod log;
mod paging;
#[cfg(target_os = "linux")]
mod permissions;
mod refusals;
mod sharing;
mod size;
mod support;
mod surroundings;
mod typed_values;
