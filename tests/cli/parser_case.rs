//! What must hold of the shard file's parser for any input. The fuzz target `shard_file` runs it too.

#[path = "../../src/bin/reknit/format/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the reading half is tried")]
mod format;

use format::{HEADER_LEN, Header, Layout, Row};
use reknit::Code;
use twox_hash::XxHash3_64;

/// Larger codes only slow the search down: a layered one may take seconds to build.
const MOST_SHARDS_TO_BUILD: usize = 10;
const MOST_SUB_CHUNKS_TO_BUILD: f64 = 64.0;

/// Returns whether the header was accepted, once given a right checksum.
pub fn run(input: &[u8]) -> bool {
    let Some((&stored, row)) = input.split_first_chunk::<HEADER_LEN>() else {
        return false;
    };
    let mut signed = stored;
    let (fields, checksum) = signed.split_at_mut(HEADER_LEN - 8);
    checksum.copy_from_slice(&XxHash3_64::oneshot(fields).to_le_bytes());
    assert!(stored == signed || !matches!(Header::parse(&stored), Ok(Some(_))));

    let Ok(Some(Header { object, index })) = Header::parse(&signed) else {
        return false;
    };
    assert_eq!(object.header(index), signed);
    assert!(Row::unseal(&Row(row.into()).sealed(object.seed(), 1), object.seed(), 1).is_some());
    assert!(Row::unseal(row, object.seed(), 0).is_none_or(|valid| valid.0.len() + 8 == row.len()));

    let figures = object.check().unwrap();
    if figures.shards <= MOST_SHARDS_TO_BUILD
        && figures.sub_chunks <= MOST_SUB_CHUNKS_TO_BUILD
        && let Ok(code) = Code::new(&object.profile)
    {
        assert!(index < code.shards());
        check_layout(&Layout::of(&object, &code), &code, object.len);
    }
    true
}

/// The parts of the file follow one another without a gap, and a stripe fits in memory.
fn check_layout(layout: &Layout, code: &Code, object_len: u64) {
    assert_eq!(layout.stripes_within(layout.file_len()), layout.stripes());
    assert_eq!(layout.stripes_within(u64::MAX), layout.stripes());
    let Some(last) = layout.stripes().checked_sub(1) else {
        return assert_eq!(object_len, 0);
    };
    assert!((1..=256 << 20).contains(&(layout.block_len(0) * code.shards())));
    assert!((1..=layout.block_len(0)).contains(&layout.block_len(last)));
    assert_eq!(layout.data(last).end, object_len);
    assert_eq!(layout.block_offset(last) + layout.block_len(last) as u64, layout.row_offset(0));
}
