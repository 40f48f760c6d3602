//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use reknit::Family;

use crate::typed::{self, Indices};

const OVERVIEW: &str = "\
Examples:
  reknit encode -o shards photos.tar       Write 14 shards; any 10 are enough
  reknit list shards                       See which files they hold
  reknit verify shards                     Check every byte
  reknit repair shards                     Rebuild what is missing or damaged
  reknit decode shards                     Get the file back
  reknit encode -r -o shards photos        Protect each file of a tree
  reknit decode --all -o back shards       Get them all back
  reknit compare 10+4 --device hdd         Choose a code
  reknit explain clay:k=10,m=4 --lost 3    See what a repair reads

Exit status:
  0 done or clean, 1 repairable, 2 wrong usage, 3 lost, 4 another failure

Profiles:\n  ";

/// A profile of each family.
fn examples() -> Vec<String> {
    Family::ALL.iter().map(|family| family.example().into()).collect()
}

/// Protect files with erasure codes, and explain what a code costs
#[derive(Parser)]
#[command(name = "reknit", version, after_help = OVERVIEW.to_owned() + &examples().join("\n  "))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Print the report as one line of JSON
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,

    /// Show no progress, and no report when all is well
    #[arg(short, long, global = true, display_order = 101)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Cut files into shards, some of which may be lost
    #[command(after_help = "Examples:
  reknit encode --out shards photos.tar
  reknit encode --code rs:k=4,m=2 -o disk1 -o disk2 -o disk3 *.jpg
  reknit encode --recursive --out shards photos
  tar c photos | reknit encode --name photos.tar --out shards -")]
    Encode(Encode),

    /// Get a file back from its shards
    #[command(after_help = "Examples:
  reknit decode --out photos.tar shards
  reknit decode --name cat.jpg disk1 disk2 disk3
  reknit decode --all --out restored shards
  reknit decode --out - --recursive /mnt | tar x")]
    Decode(Decode),

    /// Show each object's name, size, code and missing shards
    #[command(after_help = "Examples:
  reknit list shards
  reknit list --json --recursive /mnt")]
    List(Shards),

    /// Check every byte of the shards, and change nothing
    #[command(after_help = "Examples:
  reknit verify shards
  reknit verify --json shards/photos.tar.*.shard

Exit status:
  0 clean, 1 repairable, 3 lost, 4 no verdict; the highest of all objects")]
    Verify(Shards),

    /// Rebuild missing and damaged shards, and even out their spread
    ///
    /// When shards are missing, only the ranges that rebuild them are read.
    /// Every byte is checked when none is missing, when damage comes to light,
    /// or with --scrub.
    #[command(verbatim_doc_comment)]
    #[command(after_help = "Examples:
  reknit repair shards
  reknit repair --scrub --out new-disk disk1 disk2 disk3")]
    Repair(Repair),

    /// Change the code of objects where they lie, in subfolders too
    #[command(after_help = "Examples:
  reknit recode --code rs:k=4,m=2 shards
  reknit recode --code less:k=10,m=4 --name photos.tar disk1 disk2 disk3")]
    Recode {
        /// The new code
        #[arg(long, value_name = "PROFILE")]
        code: String,

        #[command(flatten)]
        shards: Shards,
    },

    /// Show what a code stores, tolerates and reads in a repair
    #[command(after_help = "Examples:
  reknit explain clay:k=10,m=4
  reknit explain zigzag:k=4,m=2 --lost 3 --shard-size 64MiB")]
    Explain(Explain),

    /// List the codes of about one shape, and recommend one for a device
    #[command(after_help = "Examples:
  reknit compare 10+4
  reknit compare 6+3 --device hdd --shard-size 64MiB
  reknit compare 6+3 --device network --bandwidth 125MB")]
    Compare(Compare),

    /// Time encoding, decoding and repair in memory, on one thread
    #[command(after_help = "Examples:
  reknit bench
  reknit bench rs:k=6,m=3 clay:k=6,m=3")]
    Bench {
        /// The codes to time
        #[arg(value_name = "PROFILE", default_values_t = examples())]
        profiles: Vec<String>,
    },

    /// Print a completion script for a shell
    #[command(after_help = "Examples:
  source <(reknit completions bash)
  reknit completions fish > ~/.config/fish/completions/reknit.fish")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Encode {
    /// The code to use
    #[arg(long, value_name = "PROFILE", default_value = "clay:k=10,m=4")]
    pub code: String,

    /// A folder for the shards, which is made if need be; repeat it to spread them
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath, required = true)]
    pub out: Vec<PathBuf>,

    /// The name for the shards to bear [default: that of the file, or stdin]
    #[arg(long)]
    pub name: Option<OsString>,

    /// Replace the shards of an earlier file of this name
    #[arg(long)]
    pub force: bool,

    /// Store each file within the folders given, under its path
    #[arg(short, long, conflicts_with = "name")]
    pub recursive: bool,

    /// The files to protect, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Shards {
    /// Take only the object with this name, or whose hash starts so
    #[arg(long, value_name = "NAME|HASH", visible_alias = "hash", alias = "object")]
    pub name: Option<OsString>,

    /// Search subfolders too
    #[arg(short, long)]
    pub recursive: bool,

    /// Shard files, or folders that hold them
    #[arg(value_name = "DIR|SHARD", required = true)]
    pub paths: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Decode {
    /// The file to write, or - for standard output [default: the name that the shards bear]
    #[arg(short, long, value_name = "FILE")]
    pub out: Option<PathBuf>,

    /// Restore every object, from subfolders too, into the folder that --out names
    #[arg(long, requires = "out")]
    pub all: bool,

    /// If part is lost, write the rest, with zeros for what is lost
    #[arg(long)]
    pub salvage: bool,

    /// Replace FILE if it exists, or write to a terminal
    #[arg(long)]
    pub force: bool,

    #[command(flatten)]
    pub shards: Shards,
}

#[derive(Args)]
pub struct Repair {
    /// Check every byte, even when shards are missing
    #[arg(long)]
    pub scrub: bool,

    /// A folder for new shards [default: of those given, the one with the fewest]
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Vec<PathBuf>,

    /// Plan as if no read cost less than so many bytes [default: try and see]
    #[arg(long, value_name = "SIZE", value_parser = typed::size)]
    pub least_read: Option<u64>,

    #[command(flatten)]
    pub shards: Shards,
}

#[derive(Args)]
pub struct Explain {
    /// The code, such as clay:k=10,m=4
    pub profile: String,

    /// The shards to rebuild, counted from 0, as in 3 or 0,3-5
    #[arg(long, value_name = "INDEX,...", default_value = "0", value_parser = typed::indices)]
    pub lost: Vec<Indices>,

    /// The size of a shard, rounded up to whole sub-chunks
    #[arg(long, value_name = "SIZE", default_value = "1MiB", value_parser = typed::shard_size)]
    pub shard_size: usize,
}

#[derive(Args, Clone)]
pub struct Compare {
    /// Data and parity shards, such as 10+4
    #[arg(value_name = "K+M")]
    pub shape: String,

    /// The size of a shard, rounded up to whole sub-chunks
    #[arg(long, value_name = "SIZE", default_value = "1MiB", value_parser = typed::shard_size)]
    pub shard_size: usize,

    /// What a repair reads from; it sets the latency and the bandwidth
    #[arg(long, default_value = "ssd")]
    pub device: Device,

    /// The time that each read takes to start, such as 8ms
    #[arg(long, value_name = "TIME", value_parser = typed::seconds)]
    pub latency: Option<f64>,

    /// The bytes that arrive in a second, such as 200MB
    #[arg(long, value_name = "SIZE", value_parser = typed::bandwidth)]
    pub bandwidth: Option<u64>,

    /// How many reads are under way at a time
    #[arg(long, value_name = "COUNT", default_value = "1")]
    pub in_flight: std::num::NonZeroU32,

    /// Recommend a code that survives any so many lost shards [default: M]
    #[arg(long, value_name = "COUNT")]
    pub losses: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Device {
    Hdd,
    Ssd,
    Network,
}
