//! The `reknit` command, run as a user runs it.

#![cfg(unix)]

mod choosing;
mod damage;
mod disks;
mod format;
mod identity;
mod mending;
mod mounts;
mod objects;
mod obstacles;
mod parser_case;
mod recode;
mod reference;
mod repair;
mod reports;
mod round_trip;
mod safety;
mod salvage;
mod sandbox;
mod strays;
#[path = "../c/toolchain.rs"]
#[allow(dead_code, reason = "only the compiler is needed")]
mod toolchain;
mod trees;

/// Every family, with the variants whose shards or repairs differ in kind.
const PROFILES: [&str; 14] = [
    "rs:k=4,m=2",
    "clay:k=10,m=4",
    "clay:k=4,m=3,d=5",
    "zigzag:k=4,m=2",
    "zigzag:k=3,m=2,repair=all",
    "zigzag:k=3,m=3,d=4",
    "layered:n=8,w=4,gamma=2",
    "layered:n=6,w=2,gamma=2,k=3",
    LOCAL,
    "less:k=4,m=2",
    "lrc:k=4,m=1,groups=2",
    "lrc:k=4,m=2,groups=2,layout=ceph",
    "zigzag:k=3,m=2,repair=compact",
    "layered:n=4,w=2,gamma=1,groups=2,local=2,k=5",
];

/// Two groups of five shards, each of which can repair one of its own.
const LOCAL: &str = "layered:n=5,w=2,gamma=1,groups=2,k=6";

/// The disks of most tests that spread their shards.
const SPREAD: &str = "-o d0 -o d1 -o d2";

const CLEAN: i32 = 0;
const REPAIRABLE: i32 = 1;
const USAGE: i32 = 2;
const LOST: i32 = 3;
const FAILED: i32 = 4;
