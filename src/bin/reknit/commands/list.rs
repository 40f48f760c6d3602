//! `reknit list`.

use std::mem::take;

use serde_json::json;

use crate::args::Shards;
use crate::find::Collection;
use crate::{Result, terminal, text};

/// A longer name or profile pushes its own row out, and not the whole table.
const WIDEST_COLUMN: usize = 48;

pub fn run(args: &Shards) -> Result<()> {
    let collection = Collection::search(args, false)?;
    let Collection { picked, headless, strays, .. } = &collection;
    let names = width(picked.iter().flat_map(|entry| &entry.name).chain(headless).map(text::name));
    let sizes = width(picked.iter().map(|entry| text::size(entry.object.len)));
    let codes = width(picked.iter().map(|entry| entry.object.profile.clone()));
    let row = |[name, size, hash, code, missing]: [&str; 5]| {
        format!("{name:names$}  {size:>sizes$}  {hash:12}  {code:codes$}  {missing}")
    };
    let mut heading = vec![row(["name", "size", "hash", "code", "missing shards"])];
    let mut print = |row, json| {
        let is_first = !heading.is_empty();
        terminal::report_object(&[take(&mut heading), vec![row]].concat(), &json, is_first)
    };
    let (mut incomplete, mut lost) = (headless.len(), headless.len());
    for entry in picked {
        // This much is known even if the code cannot be built.
        let (object, present) = (&entry.object, entry.present());
        let shards = object.check().map_err(|why| failed!("{why}"))?.shards;
        let missing = Vec::from_iter((0..shards).filter(|shard| !present.contains(shard)));
        let enough = collection.has_enough(entry).ok();
        incomplete += usize::from(!missing.is_empty());
        lost += usize::from(enough == Some(false));
        let state = if missing.is_empty() { "none".into() } else { text::indices(&missing) };
        let state = state + if enough == Some(false) { " (too many)" } else { "" };
        let name = entry.name.as_ref().map_or("-".into(), text::name);
        let (size, hash) = (text::size(object.len), text::short_hash(object));
        let json = entry.json(json!({ "missing": missing, "enough": enough }));
        print(row([&name, &size, &hash, &object.profile, &state]), json)?;
    }
    for name in headless.iter().map(text::unicode) {
        let json = json!({ "name": name, "object": null, "missing": [], "enough": false });
        print(row([&text::inert(&name), "-", "-", "-", "all"]), json)?;
    }
    let all = text::count(picked.len() + headless.len(), "object");
    let summary = format!("{all}: {incomplete} with shards missing, {lost} with too few left");
    terminal::report_summary(&[summary], &json!({ "ignored": strays.json() }))
}

fn width(cells: impl Iterator<Item = String>) -> usize {
    let widths = cells.map(|cell| cell.chars().count()).filter(|&width| width <= WIDEST_COLUMN);
    widths.fold("name".len(), usize::max)
}
