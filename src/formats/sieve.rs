//! Conditions on stored values.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::condition::Condition;
use crate::{Entry, Result};

/// Tests entries, and remembers which members it met.
#[derive(Clone)]
pub struct Sieve(Arc<(Vec<(Condition, AtomicBool)>, AtomicBool)>);

/// Many threads may share a flag, so it is written only once.
fn raise(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

impl Sieve {
    pub fn new(conditions: impl IntoIterator<Item = Condition>) -> Self {
        let unmet = (conditions.into_iter()).map(|condition| (condition, false.into()));
        Self(Arc::new((unmet.collect(), false.into())))
    }

    pub fn is_empty(&self) -> bool {
        self.0.0.is_empty()
    }

    /// The members that no tested value had. A misspelled one would match nothing in silence.
    pub fn unmet_members(&self) -> impl Iterator<Item = &str> {
        let (conditions, has_tested) = &*self.0;
        (conditions.iter())
            .filter(|(_, was_met)| has_tested.load(Relaxed) && !was_met.load(Relaxed))
            .map(|(condition, _)| condition.member())
    }

    /// With no condition, it reads no value.
    pub fn passes(&self, entry: &Entry<'_>) -> Result<bool> {
        let (conditions, has_tested) = &*self.0;
        if conditions.is_empty() {
            return Ok(true);
        }
        raise(has_tested);
        let (value, mut passes) = (entry.value()?, true);
        for (condition, was_met) in conditions {
            if !was_met.load(Relaxed) && condition.is_about(&value) {
                raise(was_met);
            }
            passes = passes && condition.matches(&value);
        }
        Ok(passes)
    }

    /// The same as a closure.
    pub fn test(&self) -> impl Fn(&Entry<'_>) -> Result<bool> + Send + Sync + use<> {
        let sieve = self.clone();
        move |entry| sieve.passes(entry)
    }
}
