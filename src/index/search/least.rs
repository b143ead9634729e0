//! The least few of many distances.

use std::collections::BinaryHeap;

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
    pub fn insert(&mut self, mut distance: f64) {
        if let Some(few) = self.few.get_mut(..self.count) {
            for kept in few {
                let lesser = if distance < *kept { distance } else { *kept };
                distance = if distance > *kept { distance } else { *kept };
                *kept = lesser;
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
