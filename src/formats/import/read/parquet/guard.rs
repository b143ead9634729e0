//! Turns the failures of the Parquet decoder into refusals. On some damage it panics.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::formats::error::{Result, bail};
use crate::formats::text::{printable, shorten};

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Runs a step of the decoder, whose state must not be used after a failure.
pub fn guarded<T, E: Display>(step: impl FnOnce() -> Result<T, E>) -> Result<T> {
    static QUIET: Once = Once::new();
    // A caught panic would still be printed. All others go to the hook that was there.
    if !std::thread::panicking() {
        QUIET.call_once(|| {
            let print = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_DECODING.get() {
                    print(info);
                }
            }));
        });
    }
    IS_DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(step));
    IS_DECODING.set(false);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its parts do not fit together".into(),
    };
    bail!(
        "its Parquet data is damaged or cut short ({})",
        printable(&shorten(&cause, 200))
    )
}
