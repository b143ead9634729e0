//! `--where` on stored values.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use clap::Args;
use retrodb::Entry;
use retrodb::formats::Condition;
use retrodb::formats::text::quoted;

use crate::failure::tell;

#[derive(Args)]
pub struct Where {
    /// Only values that match, as in 'SOG>=20'; if repeated, all must hold
    #[arg(long = "where", id = "where", value_name = "CONDITION")]
    conditions: Vec<Condition>,
}

/// Tests entries, and remembers which members it met.
#[derive(Clone)]
pub struct Sieve(Arc<(Vec<(Condition, AtomicBool)>, AtomicBool)>);

impl Where {
    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// The conditions, in words.
    pub fn describe(&self) -> String {
        let texts: Vec<_> = self.conditions.iter().map(Condition::to_string).collect();
        format!("where {}", texts.join(" and "))
    }

    /// Runs a query with these conditions. A misspelled member would match nothing in silence, so
    /// one that no value had is named afterward.
    pub fn sifting<T>(&self, query: impl FnOnce(&Sieve) -> Result<T>) -> Result<T> {
        let conditions = self
            .conditions
            .iter()
            .map(|condition| (condition.clone(), false.into()));
        let sieve = Sieve(Arc::new((conditions.collect(), false.into())));
        let answer = query(&sieve)?;
        let (conditions, has_tested) = &*sieve.0;
        for (condition, was_met) in conditions {
            if has_tested.load(Relaxed) && !was_met.load(Relaxed) {
                let member = quoted(condition.member().as_bytes());
                tell(&format!(
                    "note: no value that was looked at has the member {member} of --where"
                ));
            }
        }
        Ok(answer)
    }
}

/// Many threads may share a flag, so it is written only once.
fn raise(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

impl Sieve {
    /// With no condition, it reads no value.
    pub fn passes(&self, entry: &Entry<'_>) -> retrodb::Result<bool> {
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
    pub fn test(&self) -> impl Fn(&Entry<'_>) -> retrodb::Result<bool> + Send + Sync + use<> {
        let sieve = self.clone();
        move |entry| sieve.passes(entry)
    }
}
