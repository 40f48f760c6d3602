//! The stored shards of a striped object.

use reknit::Striping;

use crate::support::DIRT;

pub fn stored_lens(striping: &Striping, object_len: usize) -> Vec<usize> {
    let shards = 0..striping.code().shards();
    shards.map(|shard| striping.shard_len(object_len, shard).unwrap()).collect()
}

/// Dirty buffers for the shards that are wanted.
pub fn blanks(
    striping: &Striping,
    len: usize,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Option<Vec<u8>>> {
    let lens = stored_lens(striping, len).into_iter().enumerate();
    lens.map(|(shard, len)| wanted(shard).then(|| vec![DIRT; len])).collect()
}

pub fn encoded(striping: &Striping, object: &[u8]) -> Vec<Vec<u8>> {
    let mut stored = blanks(striping, object.len(), |_| true);
    striping.encode_object(object, &mut stored, 0, &mut []).unwrap();
    stored.into_iter().flatten().collect()
}
