//! The least few of many distances.

use std::collections::BinaryHeap;

use super::found::Found;

/// Up to so many are kept in order, which takes no branch that could be mispredicted.
const FEW: usize = 16;

pub(super) struct Least {
    count: usize,
    few: [f64; FEW],
    /// As bits, which order as the distances do.
    many: BinaryHeap<u64>,
}

impl Least {
    /// It keeps `count`, which is not 0.
    #[inline]
    pub fn new(count: usize) -> Self {
        Self {
            count,
            few: [f64::INFINITY; FEW],
            many: BinaryHeap::new(),
        }
    }

    #[inline]
    pub fn insert(&mut self, distance: f64) {
        if let Some(few) = self.few.get_mut(..self.count) {
            let mut before = 0.0;
            for kept in few {
                let moved = if distance > before { distance } else { before };
                before = *kept;
                *kept = if moved < before { moved } else { before };
            }
        } else if self.many.len() < self.count {
            self.many.push(distance.to_bits());
        } else if let Some(mut worst) = self.many.peek_mut()
            && distance.to_bits() < *worst
        {
            *worst = distance.to_bits();
        }
    }

    /// The greatest that is kept, or infinity while there are too few.
    #[inline]
    pub fn worst(&self) -> f64 {
        self.few.get(self.count - 1).copied().unwrap_or_else(|| {
            let worst = self.many.peek().filter(|_| self.many.len() == self.count);
            worst.map_or(f64::INFINITY, |&bits| f64::from_bits(bits))
        })
    }
}

/// The first `count`, by distance and then key.
#[inline]
pub(super) fn first_in_order<'a, T>(
    found: &mut [Found<'a>],
    count: usize,
    wrap: impl Fn(Found<'a>) -> T,
) -> Vec<T> {
    let count = count.min(found.len());
    if let Some(order) = order_of_few(found) {
        let first = order[..count].iter();
        return first.map(|&at| wrap(found[usize::from(at)])).collect();
    }
    found.sort_unstable_by(|a, b| {
        (a.distance.total_cmp(&b.distance)).then_with(|| a.record.key().cmp(b.record.key()))
    });
    found[..count].iter().map(|&found| wrap(found)).collect()
}

/// Each one's turn is the number that are nearer, which takes no branch. `None` for many, or a near tie.
#[inline]
fn order_of_few(found: &[Found<'_>]) -> Option<[u8; FEW]> {
    let (mut distances, mut order, mut taken) = ([f32::INFINITY; FEW], [0; FEW], 0_u32);
    if found.len() < 2 {
        return Some(order);
    }
    for (distance, found) in distances.get_mut(..found.len())?.iter_mut().zip(found) {
        *distance = found.distance as f32;
    }
    for (at, own) in distances[..found.len()].iter().enumerate() {
        let turn: u32 = distances.iter().map(|other| u32::from(other < own)).sum();
        order[turn as usize % FEW] = at as u8;
        taken |= 1 << turn;
    }
    (taken + 1 == 1 << found.len()).then_some(order)
}
