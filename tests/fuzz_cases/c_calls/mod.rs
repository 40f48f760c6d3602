//! Any sequence of C calls, with arguments that are mostly right.
//!
//! A call with right arguments has to succeed, and to turn dirty outputs into the right bytes. Any
//! call that fails has to have written nothing, and none may report an internal error.

/// Makes a C call through [`Caller::judge`], and ends the verb unless it gave `$wanted`.
macro_rules! call {
    ($caller:ident, $function:ident($($argument:expr),* $(,)?) $(=> $wanted:expr)?) => {{
        let before = $caller.buffers.clone();
        // SAFETY: every pointer is null, a live handle, or within a live buffer with the length
        // that is given for it.
        let status = unsafe { $function($($argument),*) };
        let wanted = None$(.or(Some($wanted)))?.unwrap_or(OK);
        $caller.judge(stringify!($function), status, wanted, &before)?;
    }};
}

/// Makes a call that ends in `(list, capacity, count)` twice: to count, and to fill the list.
macro_rules! list {
    ($caller:ident, $function:ident($($argument:expr),*), $dirt:expr) => {{
        let mut count = usize::MAX;
        call!($caller, $function($($argument),*, std::ptr::null_mut(), 0, &mut count));
        let mut list = vec![$dirt; count];
        let capacity = $caller.count(&list);
        call!($caller, $function($($argument),*, list.as_mut_ptr(), capacity, &mut count));
        assert_eq!(count, list.len());
        list
    }};
}

mod abi;
mod caller;
mod planned;
mod striped;
mod whole;

use caller::Caller;

/// Returns `Some` if it got as far as checking its result.
type Verb = fn(&mut Caller) -> Option<()>;

pub const VERBS: &[(&str, Verb)] = &[
    ("open", |caller| caller.reopen()),
    ("set_cache_limit", whole::set_cache_limit),
    ("encode", whole::encode),
    ("encode_shards", whole::encode_shards),
    ("encode_checksummed", whole::encode_checksummed),
    ("decode", whole::decode),
    ("reconstruct", whole::reconstruct),
    ("split", whole::split),
    ("join", whole::join),
    ("verify", whole::verify),
    ("locate", whole::locate),
    ("correct", whole::correct),
    ("update", whole::update),
    ("update_pieces", whole::update_pieces),
    ("fill_gaps", whole::fill_gaps),
    ("repair", planned::repair),
    ("repair_pieces", planned::repair_pieces),
    ("accumulate", planned::accumulate),
    ("an earlier plan", planned::use_an_earlier_plan),
    ("recover_range", planned::recover_range),
    ("read_object", planned::read_object),
    ("encode_object", striped::encode_object),
    ("plan_striped_shard", striped::rebuild_shard),
];

/// Returns the verbs whose results it checked.
pub fn run(input: &[u8]) -> Vec<&'static str> {
    let (mut caller, mut checked) = (Caller::new(input), Vec::new());
    while let Some(choice) = caller.next_verb() {
        let (name, verb) = VERBS[choice % VERBS.len()];
        checked.extend(verb(&mut caller).map(|()| name));
    }
    checked
}
