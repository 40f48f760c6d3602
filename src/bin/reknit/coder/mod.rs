//! A code, with the questions that the commands ask of it.

mod spread;

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Deref;
use std::rc::Rc;

use reknit::{Code, Error};
pub use spread::Spread;

use crate::Result;
use crate::format::{Layout, Object};

pub struct Coder {
    code: Code,
    /// By the number of folders.
    spreads: RefCell<HashMap<usize, Rc<Spread>>>,
}

impl Coder {
    pub fn new(code: Code) -> Self {
        Self { code, spreads: RefCell::default() }
    }

    /// For new shards, whose header must hold the profile.
    pub fn for_writing(profile: &str) -> Result<Self> {
        let code = Code::new(profile)?;
        Object::check_profile_len(code.profile()).map_err(|why| usage!("{why}"))?;
        Ok(Self::new(code))
    }

    pub fn spread(&self, folders: usize) -> Rc<Spread> {
        let search = || Rc::new(Spread::best(self, folders));
        self.spreads.borrow_mut().entry(folders).or_insert_with(search).clone()
    }

    /// The shards that hold the object's bytes. They need not be the first.
    pub fn data_shards(&self) -> Vec<usize> {
        (0..self.shards()).filter(|&shard| self.data_sub_chunks(shard) > 0).collect()
    }

    pub fn all_but(&self, shards: &[usize]) -> Vec<usize> {
        (0..self.shards()).filter(|shard| !shards.contains(shard)).collect()
    }

    /// Any so many shards may be lost.
    pub fn tolerated_losses(&self) -> usize {
        self.shards() - self.needed_shards()
    }

    /// Fewer shards than this have fewer bytes than the object.
    pub fn fewest_shards(&self) -> usize {
        Layout::data_sub_chunks(self).div_ceil(self.sub_chunks())
    }

    /// How many shards it takes to restore the object, in words.
    pub fn describe_need(&self) -> String {
        match (self.fewest_shards(), self.needed_shards()) {
            (fewest, needed) if fewest == needed => needed.to_string(),
            (_, needed) => format!("{needed} (or fewer, if they are the right ones)"),
        }
    }

    /// Whether these shards determine the object. Between too few bytes and the count that always
    /// suffices, it depends on which they are, and only the library knows.
    pub fn can_restore(&self, present: &[usize]) -> Result<bool> {
        if !(self.fewest_shards()..self.needed_shards()).contains(&present.len()) {
            return Ok(present.len() >= self.needed_shards());
        }
        let mut lost = self.data_shards();
        lost.retain(|shard| !present.contains(shard));
        Ok(unless_too_few(self.plan_repair(&lost, present))?.is_some())
    }
}

impl Deref for Coder {
    type Target = Code;

    fn deref(&self) -> &Code {
        &self.code
    }
}

/// Too few shards are an answer, and not a failure.
pub fn unless_too_few<T>(outcome: reknit::Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Error::TooFewShards { .. }) => Ok(None),
        Err(error) => Err(error.into()),
    }
}
