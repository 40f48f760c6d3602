//! `reknit list`.

use serde_json::json;

use crate::args::Shards;
use crate::failure::{Failure, Result, Status};
use crate::find::Collection;
use crate::terminal::{self, Style};
use crate::text;

/// A longer name or profile pushes its own row out, and not the whole table.
const WIDEST_COLUMN: usize = 48;

pub fn run(args: &Shards, style: Style) -> Result<Status> {
    let collection = Collection::search(args, false)?;
    let names = collection.picked().flat_map(|entry| &entry.name).chain(&collection.headless);
    let names = width(names.map(text::name));
    let sizes = width(collection.picked().map(|entry| text::size(entry.object.len)));
    let codes = width(collection.picked().map(|entry| entry.object.profile.clone()));
    let mut separator = r#"{"objects":["#;
    let mut print = |[name, size, hash, code, missing]: [&str; 5], json| match style.json {
        true => {
            terminal::print_json(&format!("{}{json}", std::mem::replace(&mut separator, ",")), "")
        }
        false => terminal::print_lines(&[format!(
            "{name:names$}  {size:>sizes$}  {hash:12}  {code:codes$}  {missing}"
        )]),
    };
    if !style.json {
        print(["name", "size", "hash", "code", "missing shards"], json!(null))?;
    }
    let (mut incomplete, mut lost) = (collection.headless.len(), collection.headless.len());
    for entry in collection.picked() {
        // This much is known even if the code cannot be built.
        let (object, present) = (&entry.object, entry.present());
        let shards = object.check().map_err(Failure::failed)?.shards;
        let missing = Vec::from_iter((0..shards).filter(|shard| !present.contains(shard)));
        let enough = collection.has_enough(entry).ok();
        incomplete += usize::from(!missing.is_empty());
        lost += usize::from(enough == Some(false));
        let state = match (&missing[..], enough) {
            ([], _) => "none".into(),
            (_, Some(false)) => format!("{} (too many)", text::indices(&missing)),
            _ => text::indices(&missing),
        };
        let name = entry.name.as_ref().map_or("-".into(), text::name);
        let (size, hash) = (text::size(object.len), text::short_hash(object));
        let json = entry.json(json!({ "missing": missing, "enough": enough }));
        print([&name, &size, &hash, &object.profile, &state], json)?;
    }
    for name in &collection.headless {
        let json =
            json!({ "name": text::unicode(name), "object": null, "missing": [], "enough": false });
        print([&text::name(name), "-", "-", "-", "all"], json)?;
    }
    if style.json {
        terminal::print_json(&format!(r#"],"ignored":{}}}"#, collection.strays.json()), "\n")?;
    } else {
        let all = text::count(collection.picked().len() + collection.headless.len(), "object");
        let summary = format!("{all}: {incomplete} with shards missing, {lost} with too few left");
        terminal::print_lines(&[summary])?;
    }
    Ok(Status::Done)
}

fn width(cells: impl Iterator<Item = String>) -> usize {
    let widths = cells.map(|cell| cell.chars().count()).filter(|&width| width <= WIDEST_COLUMN);
    widths.fold("name".len(), usize::max)
}
