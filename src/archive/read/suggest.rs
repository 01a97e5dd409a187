//! The error for an entry that is not there, with what the user may have meant.

use crate::archive::container::catalogue::Catalogue;
use crate::archive::{Cause, Entry, Escaped, Name};

/// A name is suggested if it is at least this much like the one that was typed, out of 1.
const MIN_LIKENESS: f64 = 0.5;

/// Returns the error for a name that the catalogue lacks, or lacks in this version or at this time.
pub(in crate::archive) fn not_found(
    name: &[u8],
    version: Option<u64>,
    as_of: Option<i64>,
    catalogue: &Catalogue,
) -> Result<Cause, Cause> {
    let mut wanted = format!("`{}`", Escaped(name));
    if let Some(version) = version {
        wanted += &format!(" with version {version}");
    }
    if as_of.is_some() {
        wanted += " at that time";
    }
    let typed = String::from_utf8_lossy(name);
    // `info` and `diff` take this form, and the nearest name would stand for all its versions.
    let versioned = typed.rsplit_once('@').filter(|(_, version)| version.parse::<u64>().is_ok());
    let mut advice = None;
    let mut nearest: Option<(f64, Name)> = None;
    for history in catalogue.histories() {
        let history = history?;
        if history.entries.is_empty() {
            continue;
        } else if history.name.as_bytes() == name {
            return Ok(Cause::NotFound(wanted, about_versions(&history.entries, version, as_of)));
        }
        if let Some((bare, version)) = versioned
            && history.name.as_bytes() == bare.as_bytes()
        {
            advice = Some(format!("did you mean `{} --version {version}`?", history.name));
        }
        let likeness = likeness(&typed, &history.name);
        let is_nearer = likeness >= nearest.as_ref().map_or(MIN_LIKENESS, |(best, _)| *best);
        if is_nearer && history.entries.iter().any(Entry::is_file) {
            nearest = Some((likeness, history.name));
        }
    }
    let advice = advice
        .or(nearest.map(|(_, name)| format!("did you mean `{name}`?")))
        .unwrap_or("`bddarc list --all-versions` shows what there is".into());
    Ok(Cause::NotFound(wanted, advice))
}

fn likeness(typed: &str, name: &Name) -> f64 {
    let whole = String::from_utf8_lossy(name.as_bytes());
    // The user may have left out the directory.
    let last_part = whole.rsplit('/').next().unwrap_or_default();
    strsim::normalized_levenshtein(typed, &whole)
        .max(0.9 * strsim::normalized_levenshtein(typed, last_part))
}

/// Says what the archive has of a name. `entries` are its versions, and there is at least one.
fn about_versions(entries: &[Entry], version: Option<u64>, as_of: Option<i64>) -> String {
    if let Some(entry) =
        entries.iter().rfind(|it| version.is_none_or(|number| number == it.version))
        && !entry.is_file()
        && as_of.is_none()
    {
        let what = match entry.file_type.target() {
            [] => "a directory".into(),
            target => format!("a symbolic link to `{}`", Escaped(target)),
        };
        return format!("it is {what}, as `list --all-types` shows");
    }
    let first = entries[0].version;
    let last = entries[entries.len() - 1].version;
    if as_of.is_some() {
        "`bddarc log` shows when its versions were added".into()
    } else if first == last {
        format!("its only version is {first}")
    } else if last - first < entries.len() as u64 {
        format!("its versions run from {first} to {last}")
    } else {
        format!("some of its versions from {first} to {last} are removed")
    }
}
