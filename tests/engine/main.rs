//! The Rust API, against a reference that shares no code with it and against known answers.

#[path = "../reference/mod.rs"]
mod reference;
#[path = "../support/stored.rs"]
mod stored;
#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod checksums;
mod clay;
mod correct;
mod daemon;
mod figures;
mod formats;
mod gaps;
mod layered;
mod less;
mod lrc;
mod objects;
mod pieces;
mod profiles;
mod ranges;
mod reed_solomon;
mod spellings;
mod striping;
mod threads;
mod zigzag;
