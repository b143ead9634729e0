//! Holds entries to those of the model.

use retrodb::{Entry, Lifespan};

use super::state::ModelEntry;
use super::{Verdict, require};

/// The entries alive at some time from `first` to `last`, both included.
pub(super) fn alive<'m>(entries: &[ModelEntry<'m>], first: i64, last: i64) -> Vec<ModelEntry<'m>> {
    let overlapping = entries.iter().filter(|entry| entry.overlaps(first, last));
    overlapping.copied().collect()
}

/// Requires the same entries in the same order. Values are not read.
pub(super) fn same_entries(given: &[Entry<'_>], wanted: &[ModelEntry<'_>]) -> Verdict {
    for (given, wanted) in given.iter().zip(wanted) {
        same_place(given.key(), given.lifespan(), given.point(), wanted)?;
    }
    require!(
        given.len() == wanted.len(),
        "{} entries, not {}; first extra {:?}, first missing {:?}",
        given.len(),
        wanted.len(),
        given
            .get(wanted.len())
            .map(|entry| (entry.key(), entry.lifespan())),
        wanted.get(given.len())
    );
    Ok(())
}

pub(super) fn same_place(
    key: &[u8],
    lifespan: Lifespan,
    point: &[f64],
    wanted: &ModelEntry<'_>,
) -> Verdict {
    let bits = |x: &f64| x.to_bits();
    let same_point = point.iter().map(bits).eq(wanted.put.point.iter().map(bits));
    require!(
        key == wanted.key && lifespan == wanted.lifespan && same_point,
        "got {key:?} {lifespan:?} at {point:?}, not {wanted:?}"
    );
    Ok(())
}

pub(super) fn same_value(given: &[u8], wanted: &ModelEntry<'_>) -> Verdict {
    require!(
        *given == *wanted.put.value,
        "got the value {given:?} for {wanted:?}"
    );
    Ok(())
}
