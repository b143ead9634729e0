//! Seeded choices.

/// One of `items`, which must not be empty.
pub fn pick<T: Clone>(rng: &mut fastrand::Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}
