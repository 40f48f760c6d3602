//! Chooses how to prefetch, by timing the long calls themselves.
//!
//! Prefetching halves the time of some calls, and adds half to that of others. Which it does depends
//! on the processor, and on where the caller's data happens to be, so no size can tell. Instead a
//! long call runs in *slices*, and each kind of call has a *contest* between the leads. Now and then
//! a slice with the best lead so far is timed, and then one with a rival. A rival that is faster
//! twice in a row takes over. No byte depends on the lead.
//!
//! Contests are plain statics, so they need no allocation and no lock. Threads that race can only
//! mislead one for a while.

#![forbid(unsafe_code)]

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Instant;

use super::dispatch::with_variable;
use super::reach::Reach;

/// How far ahead to prefetch, and into which level of cache. On Intel's processors the second keeps
/// more misses in flight; on AMD's it costs far more than the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lead(usize);

impl Lead {
    pub(crate) const NONE: Self = Self(0);

    /// The level is the lowest bit, so that a lead takes one register. No cache minds a byte.
    pub(super) const fn new(bytes: u16, level: u8) -> Self {
        Self((bytes as usize & !1) | (bytes > 1 && level == 1) as usize)
    }

    #[inline(always)]
    pub(crate) fn bytes(self) -> usize {
        self.0
    }

    #[inline(always)]
    pub(super) fn is_into_first_level(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A contest starts with the first, which is never far from the best.
const LEADS: [Lead; 5] =
    [Lead::new(512, 1), Lead::NONE, Lead::new(512, 2), Lead::new(1536, 1), Lead::new(2048, 2)];
const RIVALS: u8 = LEADS.len() as u8 - 1;

/// The least that a slice reads and writes, which makes the clock's cost vanish beside it.
const SLICE_BYTES: usize = 1 << 20;

/// Slices are a multiple of this many columns, so that they cut no window or block.
const SLICE_STEP: usize = 4096;

/// The rest between trials doubles, up to so many slices, while the best lead keeps winning.
const LONGEST_REST: u8 = 128;

/// Cuts columns into slices, and gives each with its lead. A slice is timed until the next is
/// asked for.
pub(crate) struct Slices {
    columns: Range<usize>,
    leads: Leads,
}

enum Leads {
    Fixed(Lead),
    Contested { kind: u64, slice_len: usize, timed: Option<(Instant, usize)> },
}

impl Slices {
    /// `shape` is any number that differs between calls that move through memory differently. The
    /// whole call moves `call_bytes`, and each of these columns `column_bytes`.
    #[inline(always)]
    pub(crate) fn new(
        columns: Range<usize>,
        reach: Reach,
        (shape, call_bytes, column_bytes): (usize, usize, usize),
    ) -> Self {
        let leads = match fixed_lead(reach) {
            Some(lead) => Leads::Fixed(lead),
            None => Leads::Contested {
                kind: kind_of(shape, call_bytes, column_bytes),
                slice_len: SLICE_BYTES.div_ceil(column_bytes.max(1)).next_multiple_of(SLICE_STEP),
                timed: None,
            },
        };
        Self { columns, leads }
    }

    #[inline(never)]
    fn next_contested(&mut self) -> Option<(Range<usize>, Lead)> {
        let Leads::Contested { kind, slice_len, timed } = &mut self.leads else { return None };
        let mut contest = Contest::load(*kind);
        if let Some((start, len)) = timed.take() {
            contest.judge(start.elapsed().as_secs_f32() / len as f32);
        }
        let Range { start, end } = self.columns;
        let len = if (end - start) / 2 < *slice_len { end - start } else { *slice_len };
        let turn = (len > 0).then(|| contest.next_turn());
        contest.store(*kind);
        let (lead, is_timed) = turn?;
        self.columns.start += len;
        *timed = is_timed.then(|| (Instant::now(), len));
        Some((start..start + len, lead))
    }
}

impl Iterator for Slices {
    type Item = (Range<usize>, Lead);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self.leads {
            Leads::Fixed(_) if self.columns.is_empty() => None,
            Leads::Fixed(lead) => Some((std::mem::take(&mut self.columns), lead)),
            Leads::Contested { .. } => self.next_contested(),
        }
    }
}

/// Calls of one shape whose sizes are within a factor of two share a contest.
fn kind_of(shape: usize, call_bytes: usize, column_bytes: usize) -> u64 {
    let parts = [shape, column_bytes, call_bytes.leading_zeros() as usize];
    parts.iter().fold(0, |hash, &part| (hash ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// The lead of a call that needs no contest.
#[inline(always)]
pub(crate) fn fixed_lead(reach: Reach) -> Option<Lead> {
    pinned_lead().or((reach == Reach::Core).then_some(Lead::NONE))
}

/// The lead that `REKNIT_PREFETCH` gives every call, if it holds a number of bytes. `512` is into the
/// second level, and `512,1` into the first.
#[inline(always)]
fn pinned_lead() -> Option<Lead> {
    const UNREAD: usize = usize::MAX;
    const NONE: usize = usize::MAX - 1;
    static PINNED: AtomicUsize = AtomicUsize::new(UNREAD);

    #[cold]
    fn read() -> usize {
        let parse = |text: &[u8]| {
            let text = str::from_utf8(text).ok()?;
            let (bytes, level) = text.split_once(',').unwrap_or((text, "2"));
            Some(Lead::new(bytes.parse().ok()?, level.parse().ok()?))
        };
        let lead = with_variable(c"REKNIT_PREFETCH", parse).map_or(NONE, Lead::bytes);
        PINNED.store(lead, Relaxed);
        lead
    }

    match PINNED.load(Relaxed) {
        NONE => None,
        UNREAD => Some(read()).filter(|&lead| lead != NONE).map(Lead),
        lead => Some(Lead(lead)),
    }
}

/// Two kinds that meet at one place take it from each other, and so keep to the first lead.
static CONTESTS: [[AtomicU64; 2]; 256] = [const { [const { AtomicU64::new(0) }; 2] }; 256];

/// A trial takes the last three slices of a rest: the best lead, timed; the rival, to undo what
/// that has prefetched; and the rival again, timed.
#[derive(Clone, Copy, Default)]
struct Contest {
    /// An index into `LEADS`.
    best: u8,
    /// Which of the others is on trial.
    rival: u8,
    has_won_once: bool,
    /// How many slices of this rest and its trial have begun.
    turns: u8,
    rest: u8,
    /// Seconds a column, of the best lead in this trial.
    to_beat: f32,
}

impl Contest {
    fn place(kind: u64) -> &'static [AtomicU64; 2] {
        &CONTESTS[(kind >> 56) as usize]
    }

    fn load(kind: u64) -> Self {
        let [owner, state] = Self::place(kind).each_ref().map(|word| word.load(Relaxed));
        let [leads, has_won_once, turns, rest, to_beat @ ..] =
            if owner == kind { state.to_le_bytes() } else { [0; 8] };
        let (has_won_once, to_beat) = (has_won_once != 0, f32::from_le_bytes(to_beat));
        Self { best: leads / RIVALS, rival: leads % RIVALS, has_won_once, turns, rest, to_beat }
    }

    fn store(self, kind: u64) {
        let Self { best, rival, has_won_once, turns, rest, to_beat } = self;
        let ([owner, state], [a, b, c, d]) = (Self::place(kind), to_beat.to_le_bytes());
        owner.store(kind, Relaxed);
        let bytes = [RIVALS * best + rival, has_won_once.into(), turns, rest, a, b, c, d];
        state.store(u64::from_le_bytes(bytes), Relaxed);
    }

    fn challenger(self) -> u8 {
        (self.best + 1 + self.rival) % LEADS.len() as u8
    }

    /// The next slice's lead, and whether to time it.
    fn next_turn(&mut self) -> (Lead, bool) {
        // A trial whose last slice was never judged starts again.
        self.turns = if self.turns > self.rest + 2 { 1 } else { self.turns + 1 };
        let (index, is_timed) = match self.turns.saturating_sub(self.rest) {
            0 => (self.best, false),
            1 => (self.best, true),
            turn => (self.challenger(), turn == 3),
        };
        (LEADS[usize::from(index)], is_timed)
    }

    /// Takes the seconds a column of the slice that was timed.
    fn judge(&mut self, cost: f32) {
        /// Closer results are noise.
        const MARGIN: f32 = 0.98;
        if self.turns < self.rest + 3 {
            self.to_beat = cost;
            return;
        }
        let wins = cost < MARGIN * self.to_beat;
        *self = match (wins, self.has_won_once) {
            (true, false) => {
                Self { has_won_once: true, turns: self.rest.saturating_sub(1), ..*self }
            }
            (true, true) => Self { best: self.challenger(), rest: 1, ..Self::default() },
            (false, _) => {
                let rest = (2 * u16::from(self.rest)).clamp(1, LONGEST_REST.into()) as u8;
                Self { best: self.best, rival: (self.rival + 1) % RIVALS, rest, ..Self::default() }
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The leads of so many slices, where each lead has a fixed cost, but every tenth slice stalls.
    fn play(contest: &mut Contest, slices: usize, cost_of: impl Fn(Lead) -> f32) -> Vec<Lead> {
        let turn = |slice| {
            let (lead, is_timed) = contest.next_turn();
            if is_timed {
                contest.judge(cost_of(lead) * if slice % 10 == 0 { 5.0 } else { 1.0 });
            }
            lead
        };
        (0..slices).map(turn).collect()
    }

    #[test]
    fn the_fastest_lead_soon_gets_nearly_every_slice_whichever_had_won_before() {
        let contest = &mut Contest::default();
        for fastest in [1, 4, 0, 1, 3, 2, 4].map(|index| LEADS[index]) {
            let leads = play(contest, 3000, |lead| if lead == fastest { 1.0 } else { 1.1 });
            let strays = leads[1000..].iter().filter(|&&lead| lead != fastest).count();
            assert!(strays < 60, "{strays} of 2,000 slices did not get {fastest:?}");
        }
    }

    #[test]
    fn slices_cover_the_columns_once_in_order() {
        for (end, column_bytes) in [(5, 6), (4096, 3584), (1_000_003, 14), (1 << 24, 6)] {
            let slices = Slices::new(3..end, Reach::Beyond, (1, end * column_bytes, column_bytes));
            let mut next = 3;
            for (columns, _) in slices {
                assert!(columns.start == next && !columns.is_empty(), "{columns:?} after {next}");
                next = columns.end;
            }
            assert_eq!(next, end);
        }
    }
}
