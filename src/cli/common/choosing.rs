//! The arguments that choose versions by their date, and what the user is told about a choice.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use super::{Context, count, shown, warn};
use crate::archive::internal::SelectionNotes;
use crate::calendar::{Calendar, TimeError};

#[derive(clap::Args)]
pub struct AsOfArgs {
    /// Take the versions that were current at this time, such as 2026-12-24 (the end of that day),
    /// '2026-12-24 18:30' or 2026-12-24T18:30:00Z
    #[arg(long, value_name = "TIME", value_parser = end_of_time)]
    pub as_of: Option<i64>,
}

fn end_of_time(text: &str) -> Result<i64, TimeError> {
    Calendar::local().parse_end(text)
}

pub fn patterns(arguments: &[OsString]) -> Vec<Vec<u8>> {
    arguments.iter().cloned().map(OsString::into_vec).collect()
}

/// Tells the user that so many versions were judged by the times of their files.
pub fn note_undated(context: &Context, archive: &Path, undated: usize) {
    if undated > 0 {
        context.note(format!(
            "{}: release 0.1 or 0.2 stored {} without the time of addition, so the modification \
            time of the file stands in",
            shown(archive),
            count(undated, "version")
        ));
    }
}

/// Tells the user what a selection has left out or guessed. `flag` would take older versions too.
pub fn explain_selection(context: &Context, archive: &Path, notes: SelectionNotes, flag: &str) {
    note_undated(context, archive, notes.undated);
    if notes.superseded > 0 {
        let files = count(notes.superseded, "file");
        let warning = format!(
            "left out {files} where only an older version has those tags; {flag} takes those too"
        );
        warn(shown(archive), warning);
    }
}
