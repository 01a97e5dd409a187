//! `bddarc info`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::common::{Context, Failure, KindArgs, Subject, facts, print, print_json, size, warn};
use crate::archive::{Archive, Selection};
use crate::format::reading::{Need, Reading};
use crate::format::{Parsed, name_as_text};
use crate::frame::{Parts, Summary};

/// Describe a diagram, a .bddz file, an archive or an entry
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc info results.bdda:runs/reach.bdd")]
pub struct Args {
    /// FILE, ARCHIVE or ARCHIVE:NAME[@VERSION] [default: standard input]
    subject: Option<PathBuf>,
    #[command(flatten)]
    stated: KindArgs,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
}

/// The keys that people are shown, in order.
const SHOWN: &[&str] = &[
    "name",
    "version",
    "format",
    "kind",
    "root_kinds",
    "nodes",
    "variables",
    "support",
    "roots",
    "root_names",
    "widest_level",
    "solutions",
    "fingerprint",
    "reason",
    "names",
    "entries",
    "size",
    "stored",
    "parts",
    "archive_size",
    "parity",
    "codec",
    "canonical",
    "unwrapped",
    "base",
    "sha256",
    "source_sha256",
    "added",
    "mtime",
    "mode",
    "tags",
];
/// People are shown the names and solutions of this many roots.
const MAX_SHOWN: usize = 8;

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (name, subject) = Subject::open(args.subject.as_deref(), Need::Facts, context)?;
    let mut object = Map::new();
    let mut add = |value: Value| object.extend(value.as_object().cloned().unwrap_or_default());
    match subject {
        Subject::Archive(archive) => add(of_archive(&archive)?),
        Subject::File { diagram, summary, entry, .. } => {
            summary.inspect(|summary| add(of_frame(summary)));
            entry.inspect(|found| add(found.entry.to_json()));
            match diagram.map(|parsed| parsed.with_kind(args.stated.kind)) {
                Ok(reading) => {
                    reading.parsed.warnings.iter().for_each(|warning| warn(&name, warning));
                    add(of_diagram(&reading).map_err(|error| Failure::of(&name, error))?);
                }
                Err(error) if summary.is_none() => return Err(Failure::of(name, error)),
                Err(error) => add(json!({
                    "kind": null,
                    "kind_source": null,
                    "root_kinds": null,
                    "variables": null,
                    "support": null,
                    "roots": null,
                    "root_names": null,
                    "widest_level": null,
                    "solutions": null,
                    "fingerprint": null,
                    "reason": error.to_string(),
                })),
            }
        }
    }
    if args.json {
        return print_json(&object);
    } else if object.get("source_sha256") == object.get("sha256") {
        object.remove("source_sha256");
    }
    if object.get("kind_source").is_some_and(|source| source == "assumed") {
        object["kind"] = "bdd (assumed; see --kind)".into();
    }
    let lines = SHOWN
        .iter()
        .filter_map(|&key| Some((key.replace('_', " "), for_people(key, object.get(key)?)?)))
        .collect::<Vec<_>>();
    print(facts(lines.iter().map(|(label, value)| (&label[..], value.clone()))))
}

fn of_diagram(reading: &Reading) -> std::io::Result<Value> {
    let (Parsed { format, diagram, kind_source, .. }, view) = (&reading.parsed, reading.view());
    let widths = view.widths();
    let widest = diagram
        .variables()
        .iter()
        .zip(&widths)
        .rev()
        .max_by_key(|(_, width)| **width)
        .filter(|(_, width)| **width > 0)
        .map(|(it, width)| json!({"level": it.position, "variable": it.number, "nodes": width}));
    let root_names = Vec::from_iter(diagram.root_names().iter().map(|name| name_as_text(name)));
    let root_kinds =
        Some(view.root_kinds()?).filter(|it| it.iter().any(|&it| it != diagram.kind()));
    Ok(json!({
        "format": format.name(),
        "kind": diagram.kind(),
        "kind_source": kind_source,
        "root_kinds": root_kinds,
        "nodes": view.node_count(),
        "variables": diagram.variable_count(),
        "support": widths.iter().filter(|&&width| width > 0).count(),
        "roots": diagram.roots().len(),
        "root_names": (!root_names.is_empty()).then_some(root_names),
        "widest_level": widest,
        "solutions": view.solutions()?,
        "fingerprint": view.fingerprint()?,
    }))
}

fn of_frame(summary: &Summary) -> Value {
    let Parts { graph, ids, text } = summary.parts;
    let framing = summary.stored - graph - ids - text;
    json!({
        "format": summary.format.map_or("opaque", crate::Format::name),
        "nodes": summary.nodes,
        "codec": summary.codec,
        "canonical": summary.canonical,
        "size": summary.size,
        "stored": summary.stored,
        "sha256": hex::encode(summary.sha256),
        "parts": {"graph": graph, "ids": ids, "text": text, "framing": framing},
    })
}

fn of_archive(archive: &Archive) -> Result<Value, Failure> {
    let entries = archive.list(&Selection::default().with_all_versions(true))?;
    let totals = entries.totals(archive.limits())?;
    Ok(json!({
        "format": "archive",
        "names": totals.names,
        "entries": entries.len(),
        "size": totals.size,
        "stored": totals.stored,
        "archive_size": archive.size(),
        "parity": archive.parity()?,
    }))
}

/// Returns a value as people are shown it, or `None` if it is not worth a line.
fn for_people(key: &str, value: &Value) -> Option<String> {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    Some(match (key, value) {
        (_, Value::Null | Value::Bool(false)) => return None,
        ("size" | "stored" | "archive_size", _) => {
            format!("{} ({value} bytes)", size(value.as_u64()?))
        }
        ("parity", _) => format!("{value}%"),
        ("mode", _) => format!("{:03o}", value.as_u64()?),
        ("mtime" | "added", _) => jiff::Timestamp::from_second(value.as_i64()?).ok()?.to_string(),
        ("widest_level", _) => format!(
            "{} wide, on level {} (variable {})",
            value["nodes"], value["level"], value["variable"]
        ),
        ("parts", _) => ["graph", "ids", "text", "framing"]
            .map(|part| format!("{part} {}", size(value[part].as_u64().unwrap_or(0))))
            .join(", "),
        (_, Value::Array(items)) => {
            let more = (items.len() > MAX_SHOWN).then(|| "and more (see --json)".into());
            items.iter().take(MAX_SHOWN).map(plain).chain(more).collect::<Vec<_>>().join(", ")
        }
        (_, Value::Object(tags)) => tags
            .iter()
            .map(|(key, value)| format!("{key}={}", plain(value)))
            .reduce(|all, tag| format!("{all} {tag}"))?,
        _ => plain(value),
    })
}
