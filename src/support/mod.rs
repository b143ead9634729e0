//! What every layer uses.

pub(crate) mod codec;
pub(crate) mod ensure;
mod hash;
pub(crate) mod kernels;
mod lock;
pub(crate) mod work;

pub(crate) use hash::{Fingerprint, scramble};
pub(crate) use lock::lock;
