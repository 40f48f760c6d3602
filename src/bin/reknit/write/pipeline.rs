//! Cutting an object into encoded stripes, which a second thread writes meanwhile.

use std::io::Read;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::mpsc::sync_channel;
use std::thread::{self, Builder};

use reknit::{Code, Striping, Tail};

use crate::format::Layout;
use crate::stripe::Stripe;
use crate::{Context, Result, memory};

/// One is encoded while the other is written.
const STRIPES: usize = 2;
/// Near a limit on memory, one thread may take what the other has just checked for. So a second
/// starts only with this to spare beside the stripes; glibc reserves half of it for the new heap.
const SPARE_ROOM: usize = 256 << 20;

/// Takes an object's bytes in order.
pub struct Feed<'a> {
    /// Less than a stripe holds.
    data: Vec<u8>,
    stripe_len: usize,
    hasher: blake3::Hasher,
    encode: &'a mut dyn FnMut(&[u8]) -> Result<()>,
}

impl Feed<'_> {
    pub fn read_from(&mut self, mut source: impl Read, name: &Path) -> Result<()> {
        loop {
            let room = (self.stripe_len - self.data.len()) as u64;
            source.by_ref().take(room).read_to_end(&mut self.data).cannot("read", name)?;
            if self.data.len() < self.stripe_len {
                return Ok(());
            }
            self.flush()?;
        }
    }

    fn flush(&mut self) -> Result<()> {
        if !self.data.is_empty() {
            self.hasher.update(&self.data);
            (self.encode)(&self.data)?;
            self.data.clear();
        }
        Ok(())
    }
}

/// Hands each stripe of what `fill` feeds to `write`, in order. Returns the hasher of those bytes.
pub fn run(
    code: &Code,
    known_len: Option<u64>,
    fill: impl FnOnce(&mut Feed) -> Result<()>,
    mut write: impl FnMut(&Stripe) -> Result<()> + Send,
) -> Result<blake3::Hasher> {
    let stripe_len = Layout::choose_sub_chunk_len(code) * Layout::data_sub_chunks(code);
    let striping = Striping::new(code, stripe_len, 1, Tail::Even)?;
    let feed = |encode: &mut dyn FnMut(&[u8]) -> Result<()>| {
        let expected = known_len.unwrap_or(u64::MAX).min(stripe_len as u64) as usize;
        memory::ensure_room(expected)?;
        let (data, hasher) = (Vec::with_capacity(expected), blake3::Hasher::new());
        let mut feed = Feed { data, stripe_len, hasher, encode };
        fill(&mut feed).and_then(|()| feed.flush()).map(|()| feed.hasher)
    };
    let encode = |data: &[u8], used: Option<Stripe>| -> Result<Stripe> {
        let block_len = striping.shard_len(data.len(), 0)?;
        let mut stripe = used.map_or_else(|| Stripe::new(code.shards(), block_len), Ok)?;
        stripe.block_len = block_len;
        let mut blocks = Vec::from_iter(stripe.blocks_mut().map(Some));
        striping.encode_object(data, &mut blocks, 0, &mut [])?;
        Ok(stripe)
    };
    let room = SPARE_ROOM + (STRIPES + 1) * code.shards() * striping.shard_len(stripe_len, 0)?;
    if known_len.is_some_and(|len| len <= stripe_len as u64) || memory::ensure_room(room).is_err() {
        let mut used = None;
        return feed(&mut |data| encode(data, used.take()).and_then(|it| write(used.insert(it))));
    }
    thread::scope(|scope| {
        // Whichever thread fails drops its ends of the channels, which stops the other.
        let (to_writer, encoded) = sync_channel(STRIPES);
        let (to_encoder, written) = sync_channel(STRIPES);
        (0..STRIPES).for_each(|_| _ = to_encoder.send(None));
        let write = move |stripe| write(&stripe).map(|()| _ = to_encoder.send(Some(stripe)));
        let write_all = move || encoded.into_iter().try_for_each(write);
        let writer = Builder::new().spawn_scoped(scope, write_all).cannot("start", "a thread")?;
        let fed = feed(&mut |data| {
            let used = written.recv().map_err(|_| failed!("the writer has stopped"))?;
            encode(data, used).map(|stripe| _ = to_writer.send(stripe))
        });
        drop(to_writer);
        writer.join().unwrap_or_else(|panic| resume_unwind(panic)).and(fed)
    })
}
