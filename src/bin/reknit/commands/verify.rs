//! `reknit verify`.

use serde_json::{Value, json};

use super::batch::{self, Outcome};
use super::placement::Placement;
use crate::args::Shards;
use crate::failure::{Failure, Result, Status};
use crate::find::Collection;
use crate::read::{ShardFile, ShardSet, Verdict, survey};
use crate::terminal::{Report, Style};
use crate::text;

pub fn run(args: &Shards, style: Style) -> Result<Status> {
    let collection = Collection::search(args, false)?;
    batch::for_each_object(&collection, style, "checking", collection.has_several(), verify)
}

fn verify(set: &ShardSet) -> Result<Outcome> {
    let (Verdict { loss, unchecked_stripes, .. }, _) = survey(set)?;
    let (missing, lost_stripes) =
        (set.missing(), if loss.is_some() { unchecked_stripes } else { 0 });
    let (status, word, detail) = match loss {
        Some(first) => {
            let Failure { status, message } = set.verdict(describe_loss(set, first, lost_stripes));
            (status, if status == Status::Lost { "lost" } else { "unknown" }, message)
        }
        None if set.is_intact() => {
            (Status::Done, "clean", format!("all {} shards are intact", set.coder.shards()))
        }
        None => {
            let advice = "no data is lost; run `reknit repair --scrub` on the same shards";
            (Status::Repairable, "repairable", advice.into())
        }
    };

    let is_alone = !set.collection.has_several();
    let mut lines =
        Vec::from_iter(is_alone.then(|| format!("object: {}", text::object(set.object))));
    lines.extend(set.damaged().map(ShardFile::describe_damage));
    lines.extend((!missing.is_empty()).then(|| format!("missing: {}", text::shards(&missing))));
    lines.extend((is_alone || status > Status::Repairable).then(|| format!("{word}: {detail}")));
    let json = set.entry.json(json!({
        "status": word,
        "files": Value::from_iter(set.files.iter().map(file_json)),
        "missing": missing,
        "crowded": Placement::of(set, &[]).warn_of_crowding()?,
        "stripes": set.layout.stripes(),
        "lost_stripes": lost_stripes,
        "detail": detail,
    }));
    Ok(Outcome { status, word, report: Some(Report { lines, json }), failure: None })
}

fn describe_loss(set: &ShardSet, mut first: Failure, stripes: u64) -> Failure {
    let total = set.layout.stripes();
    if stripes > 1 {
        first.message.insert_str(0, &format!("{stripes} of {total} stripes cannot be decoded; "));
    }
    if (1..total).contains(&stripes) {
        first.message += "; `reknit decode --salvage` gets the rest";
    }
    first
}

fn file_json(file: &ShardFile) -> Value {
    json!({
        "path": text::unicode(&file.path),
        "index": file.index,
        "intact": file.faults().is_empty(),
        "bad_blocks": file.bad_blocks.count(),
        "detail": file.faults().join(", "),
    })
}
