//! What planning has built, kept for reuse within a bound in bytes.

#![forbid(unsafe_code)]

use std::any::Any;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::fast::FixedState;

use crate::compile::Schedule;
use crate::error::{Error, Result};
use crate::memory::Grow;
use crate::sync::{Lazy, ProcessMutex};

const DEFAULT_LIMIT_BYTES: usize = 32 << 20;

/// What its key, the map and the allocator add to each entry.
const ENTRY_OVERHEAD_BYTES: usize = 512;

/// Something that a cache can hold.
pub(crate) trait Weighed: Any + Send + Sync {
    fn size_in_bytes(&self) -> usize;
}

impl Weighed for Schedule {
    fn size_in_bytes(&self) -> usize {
        Schedule::size_in_bytes(self)
    }
}

type Shared = Arc<dyn Any + Send + Sync>;

/// When an entry takes it over its limit, it drops the least recently used. Two entries are spared:
/// the new one, and the largest that a call is using, from which the new one may have been made.
/// So a very large schedule is not compiled again for each stripe.
///
/// A child of `fork` finds it empty.
pub(crate) struct Cache<K> {
    limit: AtomicUsize,
    entries: ProcessMutex<Entries<K>>,
}

struct Entries<K> {
    /// A random seed would be drawn under a lock, which `fork` could copy while it is held.
    built: HashMap<K, Entry, FixedState>,
    /// Where threads that want the same entry meet. It is no longer than there are threads.
    building: Vec<(K, Arc<Lazy<Shared>>)>,
    bytes: usize,
    /// Counts uses. No two entries have the same reading, so one also names an entry.
    clock: u64,
}

struct Entry {
    value: Shared,
    bytes: usize,
    last_used: u64,
}

impl<K: Clone + Hash + Eq> Cache<K> {
    pub(crate) fn new() -> Self {
        Self { limit: AtomicUsize::new(DEFAULT_LIMIT_BYTES), entries: ProcessMutex::default() }
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit.load(Ordering::Relaxed)
    }

    pub(crate) fn set_limit(&self, bytes: usize) {
        self.limit.store(bytes, Ordering::Relaxed);
        self.trim();
    }

    /// Comes down to the limit, and spares nothing.
    pub(crate) fn trim(&self) {
        self.entries.lock().shrink_to(self.limit(), &[]);
    }

    /// `build` runs without the lock, so it holds up only the threads that want the same entry.
    /// A key must always be used with the same type.
    #[inline]
    pub(crate) fn get_or_build<T: Weighed>(
        &self,
        key: K,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let mut entries = self.entries.lock();
        let value = match entries.find(&key) {
            Some(value) => value,
            None => {
                let meeting = entries.meet(&key)?;
                drop(entries);
                let value = meeting.get_or_build(|| self.keep(key, build()?)).cloned();
                self.entries.lock().building.retain(|(_, other)| !Arc::ptr_eq(other, &meeting));
                value?
            }
        };
        Ok(value.downcast().expect("a key has one type"))
    }

    fn keep(&self, key: K, value: impl Weighed) -> Result<Shared> {
        let bytes = value.size_in_bytes() + ENTRY_OVERHEAD_BYTES;
        let value: Shared = Arc::new(value);
        let mut entries = self.entries.lock();
        entries.insert(key, Arc::clone(&value), bytes)?;
        if entries.bytes > self.limit() {
            let spared = [entries.clock, entries.largest_in_use().unwrap_or(entries.clock)];
            entries.shrink_to(self.limit(), &spared);
        }
        Ok(value)
    }
}

impl<K> Default for Entries<K> {
    fn default() -> Self {
        Self { built: HashMap::default(), building: Vec::new(), bytes: 0, clock: 0 }
    }
}

impl<K: Clone + Hash + Eq> Entries<K> {
    #[inline]
    fn find(&mut self, key: &K) -> Option<Shared> {
        let entry = self.built.get_mut(key)?;
        self.clock += 1;
        entry.last_used = self.clock;
        Some(Arc::clone(&entry.value))
    }

    fn meet(&mut self, key: &K) -> Result<Arc<Lazy<Shared>>> {
        if let Some((_, meeting)) = self.building.iter().find(|(other, _)| other == key) {
            return Ok(Arc::clone(meeting));
        }
        let meeting = Arc::default();
        self.building.try_push((key.clone(), Arc::clone(&meeting)))?;
        Ok(meeting)
    }

    fn insert(&mut self, key: K, value: Shared, bytes: usize) -> Result<()> {
        let doubled_table = 2 * (self.built.len() + 1) * size_of::<(K, Entry)>();
        self.built.try_reserve(1).map_err(|_| Error::OutOfMemory { bytes: doubled_table })?;
        self.clock += 1;
        let replaced = self.built.insert(key, Entry { value, bytes, last_used: self.clock });
        self.bytes = self.bytes + bytes - replaced.map_or(0, |entry| entry.bytes);
        Ok(())
    }

    /// Of all but the newest.
    fn largest_in_use(&self) -> Option<u64> {
        let older = self.built.values().filter(|entry| entry.last_used < self.clock);
        let in_use = older.filter(|entry| Arc::strong_count(&entry.value) > 1);
        in_use.max_by_key(|entry| entry.bytes).map(|entry| entry.last_used)
    }

    /// Each pass drops the oldest eighth, by age, so that few insertions need one.
    fn shrink_to(&mut self, limit: usize, spared: &[u64]) {
        let may_go = |entry: &Entry| !spared.contains(&entry.last_used);
        while self.bytes > limit {
            let candidates = self.built.values().filter(|entry| may_go(entry));
            let Some(oldest) = candidates.map(|entry| entry.last_used).min() else { break };
            let cutoff = oldest + (self.clock - oldest) / 8;
            let stale =
                self.built.extract_if(|_, entry| entry.last_used <= cutoff && may_go(entry));
            self.bytes -= stale.map(|(_, entry)| entry.bytes).sum::<usize>();
        }
        self.give_back_room();
    }

    /// A table that once held many entries would stay as large. `shrink_to_fit` could abort.
    fn give_back_room(&mut self) {
        let mut smaller = HashMap::default();
        let is_sparse = self.built.len() <= self.built.capacity() / 8;
        if is_sparse && smaller.try_reserve(self.built.len()).is_ok() {
            smaller.extend(self.built.drain());
            self.built = smaller;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    const UNIT: usize = 1 << 20;

    struct Units(usize);

    impl Weighed for Units {
        fn size_in_bytes(&self) -> usize {
            self.0 * UNIT - ENTRY_OVERHEAD_BYTES
        }
    }

    fn was_built(cache: &Cache<u8>, key: u8, units: usize) -> bool {
        let mut built = false;
        let build = || {
            built = true;
            Ok(Units(units))
        };
        cache.get_or_build(key, build).unwrap();
        built
    }

    #[test]
    fn the_least_recently_used_goes_first_and_the_largest_in_use_stays() {
        let cache = Cache::new();
        cache.set_limit(3 * UNIT);
        let built = [1, 2, 3, 1, 4, 1, 3, 4, 2].map(|key| u8::from(was_built(&cache, key, 1)));
        assert_eq!(built, [1, 1, 1, 0, 1, 0, 0, 0, 1]);

        let held = [5, 6].map(|key| cache.get_or_build(key, || Ok(Units(14 - usize::from(key)))));
        assert!(was_built(&cache, 2, 1) && !was_built(&cache, 2, 1) && !was_built(&cache, 5, 9));
        assert!(was_built(&cache, 6, 8));
        drop(held);
        cache.set_limit(0);
        assert!(was_built(&cache, 5, 9));
    }

    #[test]
    fn a_build_holds_up_no_other_key_and_a_failed_one_is_tried_again() {
        let (cache, step) = (Cache::new(), Barrier::new(2));
        let slow_failure = || {
            step.wait();
            step.wait();
            Err::<Units, _>(Error::OutOfMemory { bytes: 1 })
        };
        thread::scope(|scope| {
            let first = scope.spawn(|| cache.get_or_build(1, slow_failure).is_err());
            step.wait();
            assert!(was_built(&cache, 2, 1) && !was_built(&cache, 2, 1));
            step.wait();
            assert!(first.join().unwrap());
        });
        assert!(was_built(&cache, 1, 1) && cache.entries.lock().building.is_empty());
    }
}
