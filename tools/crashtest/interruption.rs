//! Stops a thread at each of its calls to a simulated disk, and does something else meanwhile.
//!
//! That is what a second process could do while this one is stopped, and a seed replays it.

use std::cell::Cell;

use crate::model::Verdict;

type Other = Box<dyn FnMut() -> Verdict>;

thread_local! {
    /// With its first fault.
    static OTHER: Cell<Option<(Other, Verdict)>> = const { Cell::new(None) };
}

/// Runs `work`, and `other` before each of its calls. The calls of `other` are not interrupted.
pub fn interrupted<T>(
    work: impl FnOnce() -> Verdict<T>,
    other: impl FnMut() -> Verdict + 'static,
) -> Verdict<T> {
    OTHER.set(Some((Box::new(other), Ok(()))));
    let outcome = work();
    OTHER.take().map_or(Ok(()), |(_, verdict)| verdict)?;
    outcome
}

pub fn allow() {
    if let Some((mut other, verdict)) = OTHER.take() {
        let verdict = verdict.and_then(|()| other().map_err(|fault| fault.explained("meanwhile")));
        OTHER.set(Some((other, verdict)));
    }
}
