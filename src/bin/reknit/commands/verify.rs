//! `reknit verify`.

use serde_json::{Value, json};

use super::batch::{self, Outcome};
use super::placement::Placement;
use crate::args::Shards;
use crate::find::Collection;
use crate::read::{ShardFile, ShardSet, Verdict, survey};
use crate::{Failure, Result, Status, text};

pub fn run(args: &Shards) -> Result<Status> {
    let collection = Collection::search(args, false)?;
    batch::for_each_object(&collection, "checking", collection.has_several(), verify)
}

fn verify(set: &ShardSet) -> Result<Outcome> {
    let (Verdict { loss, unchecked_stripes, .. }, _) = survey(set)?;
    let (missing, stripes) = (set.missing(), set.layout.stripes());
    let lost_stripes = if loss.is_some() { unchecked_stripes } else { 0 };
    let (status, word, detail) = match loss {
        Some(mut loss) => {
            if lost_stripes > 1 {
                loss = lost!("{lost_stripes} of {stripes} stripes cannot be decoded; {loss}");
            }
            if (1..stripes).contains(&lost_stripes) {
                loss.message += "; `reknit decode --salvage` gets the rest";
            }
            let Failure { status, message } = set.verdict(loss);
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
    let heading = is_alone.then(|| format!("object: {}", text::object(set.object)));
    let mut lines = Vec::from_iter(heading);
    lines.extend(set.damaged().map(ShardFile::describe_damage));
    lines.extend((!missing.is_empty()).then(|| format!("missing: {}", text::shards(&missing))));
    lines.extend((is_alone || status > Status::Repairable).then(|| format!("{word}: {detail}")));
    let json = set.entry.json(json!({
        "status": word,
        "files": Value::from_iter(set.files.iter().map(file_json)),
        "missing": missing,
        "crowded": Placement::of(set, &[]).warn_of_crowding()?,
        "stripes": stripes,
        "lost_stripes": lost_stripes,
        "detail": detail,
    }));
    Ok(Outcome { status, word, lines, json, failure: None })
}

fn file_json(file: &ShardFile) -> Value {
    json!({
        "path": text::unicode(&file.path),
        "index": file.index,
        "intact": file.faults().is_empty(),
        "bad_blocks": file.bad_blocks.get().count,
        "detail": file.faults().join(", "),
    })
}
