//! Keeps each distinct set of factors once. A Clay code has thousands of sources, but few of those.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::error::{Error, Result};
use crate::kernel::{PARTNER, Weights, WeightsAt};
use crate::memory::Grow;

/// The coefficient in each row, and then the partner's factor.
pub(super) type Factors = [u8; PARTNER + 1];

#[derive(Default)]
pub(super) struct WeightList {
    pub all: Vec<Weights>,
    known: HashMap<u64, WeightsAt, FixedState>,
}

impl WeightList {
    #[inline]
    pub(super) fn place_of(&mut self, factors @ [a, b, c, d, e]: Factors) -> Result<WeightsAt> {
        let key = u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]);
        self.known.get(&key).copied().map_or_else(|| self.add(key, factors), Ok)
    }

    fn add(&mut self, key: u64, factors: Factors) -> Result<WeightsAt> {
        let place = WeightsAt::new(self.all.len()).filter(|_| self.known.try_reserve(1).is_ok());
        let place = place.ok_or(Error::OutOfMemory { bytes: size_of_val(&self.all[..]) })?;
        self.all.try_push(Weights::new(factors))?;
        self.known.insert(key, place);
        Ok(place)
    }
}
