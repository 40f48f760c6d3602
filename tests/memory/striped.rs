//! Objects of many stripes: what their calls allocate, and that any of it may be refused.

use reknit::{Code, Error, ObjectPlan, Result, Striping, Tail};

use crate::allocator::{account, ungated};
use crate::shortage::refusing;
use crate::stored::{blanks, encoded};
use crate::support::{DIRT, EVERY_KIND, data_sub_chunks};

const SUB_CHUNK_LEN: usize = 100;

/// Its last stripe keeps the full cells, so that a short one has much padding.
fn striping(profile: &str) -> Striping {
    let code = Code::new(profile).unwrap();
    let cell_len = code.sub_chunks() * SUB_CHUNK_LEN;
    Striping::new(&code, stripe_len(&code), cell_len, Tail::Even).unwrap()
}

fn stripe_len(code: &Code) -> usize {
    data_sub_chunks(code) * SUB_CHUNK_LEN
}

/// Two stripes and a third of one.
fn object(code: &Code) -> Vec<u8> {
    Vec::from_iter((0..stripe_len(code) * 7 / 3 + 1).map(|index| (index % 251) as u8))
}

fn plan_without_shard_0(striping: &Striping, len: usize) -> Result<ObjectPlan> {
    striping.plan_range(len, 0, len, &ungated(|| Vec::from_iter(1..striping.code().shards())))
}

fn pieces<'a>(plan: &ObjectPlan, stored: &'a [Vec<u8>]) -> Vec<&'a [u8]> {
    ungated(|| plan.reads().iter().map(|read| &stored[read.shard][read.bytes()]).collect())
}

#[test]
fn a_warm_call_allocates_only_a_cell_for_each_skipped_shard() {
    for profile in EVERY_KIND {
        let striping = striping(profile);
        let (code, object) = (striping.code(), object(striping.code()));
        let mut checksums = vec![0; code.shards()];
        for skipped in [0, 1, code.shards()] {
            let mut stored = blanks(&striping, object.len(), |shard| shard >= skipped);
            let mut encode = || {
                striping.encode_object(&object, &mut stored, usize::MAX, &mut checksums).unwrap()
            };
            encode();
            let (peak, cell_len) = (account(encode).peak, code.sub_chunks() * SUB_CHUNK_LEN);
            assert!(peak as usize <= skipped * cell_len, "{profile}: {peak} bytes for {skipped}");
        }
        let plan = plan_without_shard_0(&striping, object.len()).unwrap();
        let (stored, mut range) = (encoded(&striping, &object), vec![DIRT; object.len()]);
        let pieces = pieces(&plan, &stored);
        let mut read = || plan.read(&pieces, &mut range).unwrap();
        read();
        assert_eq!(account(read).allocations, 0, "{profile}");
    }
}

#[test]
fn beyond_its_reads_a_plan_keeps_the_same_for_any_number_of_stripes() {
    for profile in EVERY_KIND {
        let striping = striping(profile);
        let kept_besides_reads = |stripes: usize| {
            let (len, mut plan) = (stripes * stripe_len(striping.code()) + 150, None);
            let kept = account(|| plan = plan_without_shard_0(&striping, len).ok()).live;
            kept as usize - size_of_val(plan.unwrap().reads())
        };
        let [_first, few, many] = [10, 10, 1000].map(kept_besides_reads);
        assert_eq!(few, many, "{profile}");
    }
}

/// `verb` starts from `blank`, on a new code each time.
fn assert_every_request_may_fail<T: Clone + PartialEq + Send>(
    profile: &str,
    blank: T,
    verb: impl Fn(&Striping, &mut T) -> Result<()> + Sync,
) {
    let mut expected = blank.clone();
    verb(&striping(profile), &mut expected).unwrap();
    for nth in 0.. {
        let (striping, mut out) = (striping(profile), blank.clone());
        let (outcome, refused) = refusing(nth, || verb(&striping, &mut out));
        match outcome {
            Ok(()) => assert!(out == expected, "{profile} is wrong after request {nth} failed"),
            Err(Error::OutOfMemory { .. }) => assert!(out == blank, "{profile}: request {nth}"),
            Err(error) => panic!("{profile}: request {nth}: {error}"),
        }
        if !refused {
            return assert!(nth > 0 && out != blank, "{profile} shows nothing");
        }
    }
}

#[test]
fn any_large_request_may_fail_with_nothing_written() {
    for profile in ["rs:k=60,m=40", "clay:k=5,m=3", "layered:n=7,w=2,gamma=1,k=5"] {
        let sample = striping(profile);
        let (object, shards) = (object(sample.code()), sample.code().shards());
        for sums in [0, shards] {
            let blank = (blanks(&sample, object.len(), |shard| shard % 2 == 1), vec![0; sums]);
            assert_every_request_may_fail(profile, blank, |striping, (stored, checksums)| {
                striping.encode_object(&object, stored, sums.min(1) * usize::MAX, checksums)
            });
        }
        let stored = encoded(&sample, &object);
        assert_every_request_may_fail(profile, vec![DIRT; object.len()], |striping, range| {
            let plan = plan_without_shard_0(striping, range.len())?;
            plan.read(&pieces(&plan, &stored), range)
        });
    }
}
