//! `reknit repair`.

mod rebuild;
mod targets;

use rebuild::{Cost, Proof, Work};
use serde_json::{Value, json};
use targets::Target;

use super::batch::{self, Outcome};
use super::placement::Move;
use crate::args::Repair;
use crate::find::Collection;
use crate::read::{Prospects, ShardSet, survey};
use crate::{Result, Status, text};

pub fn run(args: &Repair) -> Result<Status> {
    let collection = Collection::search(&args.shards, false)?;
    batch::for_each_object(&collection, "repairing", collection.has_several(), |set| {
        let mut work = Work::new(set, args);
        let outcome = repair(set, args, &mut work).and_then(|()| work.even_out());
        let failure = outcome.map_err(|failure| set.verdict(failure)).err().or(work.failure.take());
        let has_changed = !work.written.is_empty() || !work.moved.is_empty();
        let report = report(set, &work, if has_changed { "repaired" } else { "clean" })?;
        Ok(match failure {
            Some(failure) if !has_changed => Outcome::failed(failure),
            _ => report.unless(failure),
        })
    })
}

fn repair<'a>(set: &'a ShardSet, args: &Repair, work: &mut Work<'a>) -> Result<()> {
    let (mut missing, present) = (set.missing(), set.entry.present());
    let has_enough = set.entry.is_restored_by(present.iter().copied())?;
    let shows_damage = || set.damaged().next().is_some();

    if has_enough && !args.scrub && !missing.is_empty() && !shows_damage() {
        let before = (work.placement.clone(), work.cost);
        match work.rebuild(&missing, &[], Proof::GoodBlocks) {
            Err(failure) if failure.status == Status::Lost => (work.placement, work.cost) = before,
            // Where some damage came to light by chance, there may well be more.
            Ok(()) if shows_damage() => missing.clear(),
            outcome => return outcome,
        }
    }
    let before = set.bytes_read();
    let (verdict, Prospects { first_known, improvable }) = survey(set)?;
    work.scrub_bytes = Some(set.bytes_read() - before);
    let Some(loss) = verdict.loss else {
        let proof = if verdict.unchecked_stripes > 0 { Proof::Hash } else { Proof::Checksums };
        return work.rebuild(&missing, &Vec::from_iter(set.damaged()), proof);
    };

    // Protect the sound stripes again, and destroy nothing that might yet help with the others. If
    // every checksum holds, they vouch for bytes that are not the object, and are no guide.
    // Shards that are too few are not made to look enough by the padding of a short stripe.
    let is_short = |at| set.layout.padding(set.coder, at).contains(&(0..set.layout.block_len(at)));
    let counts = |stripe| has_enough || !is_short(stripe);
    let (partly_known, unknown): (Vec<_>, Vec<_>) =
        missing.iter().partition(|&&shard| first_known[shard].is_some_and(counts));
    if verdict.unchecked_stripes > 0 {
        work.rebuild(&partly_known, &improvable, Proof::WhereThereIsAny)?;
    }
    if has_enough || unknown.is_empty() {
        return Err(loss);
    }
    let found = text::count(present.len(), "shard");
    let why = format!("found {found}, and {} are needed", set.coder.describe_need());
    let advice = "if there are more elsewhere, name them too";
    Err(lost!("cannot rebuild missing {}: {why}; {advice}", text::shards(&unknown)))
}

fn report(set: &ShardSet, work: &Work, word: &'static str) -> Result<Outcome> {
    let Work { written, moved, scrub_bytes, cost, .. } = work;
    let mut lines = Vec::from_iter(written.iter().map(Target::describe));
    let moved = Value::from_iter(moved.iter().map(|(Move { index, from, .. }, to)| {
        lines.push(format!("moved shard {index} from {} to {}", text::name(from), text::name(to)));
        json!({ "index": index, "from": text::unicode(from), "path": text::unicode(to) })
    }));
    if !set.collection.has_several() {
        if lines.is_empty() && set.damaged().next().is_none() {
            lines.push(format!("nothing to repair: all {} shards are intact", set.coder.shards()));
        } else if let Cost { blocks, reed_solomon: theirs @ 1.., .. } = *cost {
            lines.push(format!("read {}", text::traffic(blocks, " of blocks to rebuild", theirs)));
        }
        lines.push(match scrub_bytes {
            Some(bytes) => format!("read {} to check every byte", text::size(*bytes)),
            None => "the other shards were checked only where read; --scrub checks all".into(),
        });
    }
    let json = set.entry.json(json!({
        "written": Value::from_iter(written.iter().map(Target::json)),
        "moved": moved,
        "crowded": work.placement.warn_of_crowding()?,
        "bytes_read": set.bytes_read() - scrub_bytes.unwrap_or(0),
        "reed_solomon_bytes": cost.data,
        "scrub_bytes": scrub_bytes,
    }));
    Ok(Outcome::done(word, lines, json))
}
