//! Choosing between many short reads and a few long ones, by trying both.
//!
//! Some repairs read a third of what Reed-Solomon does, but in pieces of 4 KiB. Whether that is
//! quicker than reading whole shards depends on the disk, by a factor of two either way, and
//! nothing that the system reports about a disk tells which.

use std::time::Duration;

/// Reads this long run at any disk's full speed.
const LONG_READ: usize = 64 << 10;
/// Bytes of the object in a second. Only the page cache is quicker, so there is nothing to gain.
const CACHED_SPEED: f64 = 3e9;
/// A trial reads more than the plan does, which only a long repair can make up for.
const LEAST_STRIPES: u64 = 24;
/// Each way is judged by the quickest of so many stripes.
const SHORT_TRIALS: usize = 3;
const WHOLE_TRIALS: usize = 2;
/// Whole shards are more bytes, so they have to win clearly.
const MARGIN: f64 = 1.2;

pub struct Pace {
    block_len: usize,
    data_len: usize,
    /// What a read counts as at least, once that is decided.
    pub decided: Option<usize>,
    times: Vec<Duration>,
}

impl Pace {
    /// The lengths are those of a full stripe. A `least_read` of the user's is not put to the test.
    pub fn new(stripes: u64, block_len: usize, data_len: usize, least_read: Option<usize>) -> Self {
        let decided = least_read.or((stripes < LEAST_STRIPES).then_some(0));
        Self { block_len, data_len, decided, times: Vec::new() }
    }

    /// A shorter read counts as this many bytes, in the plan for the next stripe.
    pub fn least_read(&self) -> usize {
        self.decided.unwrap_or(if self.times.len() < SHORT_TRIALS { 0 } else { self.block_len })
    }

    pub fn record(&mut self, reads: usize, bytes: usize, time: Duration) {
        if self.decided.is_some() || reads == 0 {
            return;
        }
        self.times.push(time);
        let (short, whole) = self.times.split_at(self.times.len().min(SHORT_TRIALS));
        let quickest = |times: &[Duration]| times.iter().min().map_or(0.0, Duration::as_secs_f64);
        let is_cached = quickest(short) * CACHED_SPEED < self.data_len as f64;
        if whole.len() == WHOLE_TRIALS {
            let whole_wins = quickest(whole) * MARGIN < quickest(short);
            self.decided = Some(if whole_wins { self.block_len } else { 0 });
        } else if whole.is_empty() && (bytes >= reads * LONG_READ || is_cached) {
            self.decided = Some(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK: usize = 1 << 20;

    /// How many of 60 stripes are read whole, if each way takes so many milliseconds.
    fn whole_stripes(reads: usize, short: u64, whole: u64, least_read: Option<usize>) -> usize {
        let mut pace = Pace::new(60, BLOCK, 10 * BLOCK, least_read);
        let read_whole = (0..60).filter(|_| {
            let is_whole = pace.least_read() == BLOCK;
            let (reads, bytes, time) =
                if is_whole { (10, 10 * BLOCK, whole) } else { (reads, 13 * BLOCK / 4, short) };
            pace.record(reads, bytes, Duration::from_millis(time));
            is_whole
        });
        read_whole.count()
    }

    #[test]
    fn whole_shards_are_read_only_where_that_is_quicker() {
        assert_eq!(whole_stripes(832, 11, 5, None), 60 - SHORT_TRIALS);
        assert_eq!(whole_stripes(832, 5, 7, None), WHOLE_TRIALS);
        assert_eq!(whole_stripes(832, 2, 1, None), 0, "it is cached");
        assert_eq!(whole_stripes(13, 50, 1, None), 0, "the reads are long");
        assert_eq!(whole_stripes(832, 11, 5, Some(0)), 0, "the user has decided");
    }
}
