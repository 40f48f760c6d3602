//! The C ABI: it checks and converts pointers, then calls the safe API.
//!
//! `include/reknit.h` is generated from this module, so the doc comments are written for C. The
//! header's preamble states the safety contract that every function shares.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod buffers;
mod code;
mod coding;
mod crc;
mod in_place;
mod library;
mod object;
mod plan;
mod range;
mod scrub;
mod status;
mod striping;
