//! What was built from pages, kept until its memory is wanted: least recently used first, roughly.

use std::any::Any;
use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasherDefault;
use std::sync::{Arc, Mutex};

use crate::support::work::count;
use crate::support::{Fingerprint, lock};

/// What the map, the queue and the allocator add to an item.
const OVERHEAD_BYTES: usize = 256;

pub(crate) trait Cached: Any + Send + Sync {
    fn bytes(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// The page, decoded.
    Stored,
    /// The page with its waiting changes, laid out for searching.
    Searchable,
}

/// The page's source, its id, and what was made of it.
pub(super) type Name = (u64, u64, Form);

struct Item {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
    /// Of all else that went into it. Only the latest variant is kept.
    variant: u64,
    was_used: bool,
}

#[derive(Default)]
struct Items {
    by_name: HashMap<Name, Item, BuildHasherDefault<Fingerprint>>,
    /// May have names that are gone.
    queue: VecDeque<Name>,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Cache(Mutex<Items>);

impl Items {
    fn remove(&mut self, name: &Name) -> Option<Item> {
        self.by_name
            .remove(name)
            .inspect(|item| self.bytes -= item.bytes)
    }
}

impl Cache {
    pub fn get<T: Cached>(&self, name: Name, variant: u64) -> Option<Arc<T>> {
        let mut items = lock(&self.0);
        let item = (items.by_name.get_mut(&name)).filter(|item| item.variant == variant)?;
        item.was_used = true;
        item.value.clone().downcast().ok()
    }

    pub fn insert<T: Cached>(&self, name: Name, variant: u64, value: Arc<T>) {
        let item = Item {
            bytes: value.bytes() + OVERHEAD_BYTES,
            value,
            variant,
            was_used: false,
        };
        let mut items = lock(&self.0);
        let replaced = items.remove(&name);
        items.bytes += item.bytes;
        items.by_name.insert(name, item);
        if replaced.is_none() {
            items.queue.push_back(name);
        }
        if items.queue.len() > 2 * items.by_name.len() + 64 {
            let Items { by_name, queue, .. } = &mut *items;
            queue.retain(|name| by_name.contains_key(name));
        }
        // The replaced item is freed outside the lock.
        drop(items);
    }

    pub fn forget(&self, origin: u64, id: u64) {
        let mut items = lock(&self.0);
        let _gone = [Form::Stored, Form::Searchable].map(|form| items.remove(&(origin, id, form)));
        drop(items);
    }

    pub fn clear(&self) {
        let _gone = std::mem::take(&mut *lock(&self.0));
    }

    /// Drops items until the rest fit. Those that are in use elsewhere would free nothing, and stay.
    pub fn shrink_to(&self, limit: usize) {
        /// Past this many in a row that are in use, most are, and looking on would be slow.
        const PATIENCE: usize = 64;
        let mut evicted = Vec::new();
        let mut items = lock(&self.0);
        let (mut in_use, mut turns) = (0, 2 * items.queue.len());
        while items.bytes > limit && in_use < PATIENCE && turns > 0 {
            turns -= 1;
            let Some(name) = items.queue.pop_front() else {
                break;
            };
            let Some(item) = items.by_name.get_mut(&name) else {
                continue;
            };
            let is_in_use = Arc::strong_count(&item.value) > 1;
            if std::mem::replace(&mut item.was_used, is_in_use) || is_in_use {
                in_use += usize::from(is_in_use);
                items.queue.push_back(name);
            } else {
                count!(evictions);
                evicted.extend(items.remove(&name));
                in_use = 0;
            }
        }
        drop(items);
    }
}
