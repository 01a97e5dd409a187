//! `bddarc count`.

use std::path::{Path, PathBuf};

use super::common::{Bar, Context, Failure, Failures, Subject, note_undated, print, print_json};
use super::query::{Loaded, Loader, QueryArgs};
use crate::Limits;
use crate::archive::{Archive, Entry, Escaped, Revision, Selection};
use crate::format::reading::Need;
use crate::format::{ParseError, name_as_text};
use crate::names_file::NamesFile;
use crate::query::{count_view, find_root};
use crate::tasks::map_diagrams;

/// Count the solutions of diagrams exactly
#[derive(clap::Args)]
#[command(
    after_help = "For one subject with one root, only the number is printed. Otherwise each \
    line has a count, the subject, and the root if there are several, with tabs between them.\n\n\
    Example:\n  bddarc count 'models.bdda:cars/*' --assume Towbar=1,Engine=diesel"
)]
pub struct Args {
    /// FILE, ARCHIVE:NAME[@VERSION] or ARCHIVE:GLOB
    #[arg(required = true, value_name = "SUBJECT")]
    subjects: Vec<PathBuf>,
    #[command(flatten)]
    query: QueryArgs,
    /// Count every version of the entries, and not only the latest
    #[arg(long)]
    all_versions: bool,
    /// Print a JSON array, with an object for each subject
    #[arg(long)]
    json: bool,
}

/// The result for one diagram, with the keys of the JSON output.
#[derive(serde::Serialize)]
struct Counted {
    subject: String,
    /// The name and the version of the entry, if it is one.
    name: Option<String>,
    version: Option<u64>,
    /// The name of each root that was counted, or else its position.
    roots: Vec<String>,
    solutions: Vec<String>,
}

struct Counter<'a> {
    args: &'a Args,
    loader: Loader<'a>,
    limits: Limits,
    names_file: Option<NamesFile>,
    failures: Failures,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let names_file = args.query.names_file(context)?;
    let loader = Loader {
        need: Need::Facts,
        kind: args.query.stated.kind,
        looks_for_names: names_file.is_none() && !args.query.assume.is_empty(),
        context,
    };
    let limits = context.limits();
    let counter =
        Counter { args: &args, loader, limits, names_file, failures: Failures::default() };

    let mut all = Vec::new();
    let mut is_one_subject = args.subjects.len() == 1;
    for subject in &args.subjects {
        match counter.count_subject(subject, &mut all) {
            Ok(is_one) => is_one_subject &= is_one,
            Err(failure) => counter.failures.report(failure),
        }
    }
    match &all[..] {
        _ if args.json => print_json(&all)?,
        [only] if is_one_subject && only.solutions.len() == 1 => {
            print(format!("{}\n", only.solutions[0]))?
        }
        _ => print(lines(&all))?,
    }
    counter.failures.finish()
}

fn lines(all: &[Counted]) -> String {
    let mut text = String::new();
    for counted in all {
        for (count, root) in counted.solutions.iter().zip(&counted.roots) {
            text += &format!("{count}\t{}", Escaped(counted.subject.as_bytes()));
            if counted.roots.len() > 1 {
                text += &format!("\t{}", Escaped(root.as_bytes()));
            }
            text.push('\n');
        }
    }
    text
}

impl Counter<'_> {
    /// Appends the results for one argument. It returns whether the argument names just one
    /// diagram, which a glob does not even if it has only one match.
    fn count_subject(&self, subject: &Path, all: &mut Vec<Counted>) -> Result<bool, Failure> {
        let Some((mut archive, typed)) = Subject::open_archive(subject, self.loader.context)?
        else {
            all.push(self.count(&self.loader.open(subject)?, None)?);
            return Ok(true);
        };
        let (name, revision) = Subject::split_revision(&archive, typed)?;
        let takes_all = self.args.all_versions && revision == Revision::Latest;
        let is_pattern = archive.find(name, None)?.is_none();
        let entries = if is_pattern || takes_all {
            self.select(&archive, name, &revision)?
        } else {
            vec![Subject::find_entry(&archive, name, &revision, self.loader.context)?]
        };
        let shows_version = takes_all || revision != Revision::Latest;
        if self.count_entries(&mut archive, &entries, is_pattern, shows_version, all) == 0 {
            let shown = Subject::shown_entry(&archive, typed);
            return Err(Failure::of(shown, "none of the entries that it matches is a diagram"));
        }
        Ok(!is_pattern && !takes_all)
    }

    fn select(
        &self,
        archive: &Archive,
        pattern: &[u8],
        revision: &Revision,
    ) -> Result<Vec<Entry>, Failure> {
        let selection = Selection::default().with_pattern(pattern);
        Ok(match *revision {
            Revision::Number(version) => archive.select(&selection.with_version(version))?,
            Revision::AsOf(time) => {
                let entries = archive.select(&selection.with_as_of(time))?;
                let undated = entries.iter().filter(|entry| entry.metadata.added.is_none());
                note_undated(self.loader.context, archive.path(), undated.count());
                entries
            }
            Revision::Back(steps) => {
                let all = archive.select(&selection.with_all_versions(true))?;
                let histories = all.chunk_by(|a, b| a.name() == b.name());
                histories
                    .filter_map(|versions| versions.iter().nth_back(steps as usize))
                    .cloned()
                    .collect()
            }
            _ => archive.select(&selection.with_all_versions(self.args.all_versions))?,
        })
    }

    /// Counts entries side by side, in the order in which their bases are decoded only once, and
    /// appends the results by name and version. It returns the number of entries not skipped.
    fn count_entries(
        &self,
        archive: &mut Archive,
        entries: &[Entry],
        skips_other_files: bool,
        shows_version: bool,
        all: &mut Vec<Counted>,
    ) -> usize {
        let count_entry = |archive: &Archive, entry: &Entry| -> Result<Option<Counted>, Failure> {
            let mut name = Subject::shown_entry(archive, entry.name().as_bytes());
            if shows_version {
                name += &format!("@{}", entry.version);
            }
            let reading = match archive.read_diagram(entry, Need::Facts)? {
                Ok(reading) => reading,
                // A glob also matches the logs and the files of names beside the diagrams.
                Err(ParseError::Unrecognised) if skips_other_files => return Ok(None),
                Err(error) => return Err(Failure::of(name, error)),
            };
            self.count(&self.loader.of_entry(name, reading, archive, entry)?, Some(entry)).map(Some)
        };
        let bar = Bar::new(self.loader.context, "counting");
        let progress = |done, total| bar.set(done, total);
        let mut skipped = 0;
        for outcome in map_diagrams(archive, &Vec::from_iter(entries), &progress, count_entry) {
            match outcome {
                Ok(Some(counted)) => all.push(counted),
                Ok(None) => skipped += 1,
                Err(failure) => self.failures.report(failure),
            }
        }
        entries.len() - skipped
    }

    fn count(&self, loaded: &Loaded, entry: Option<&Entry>) -> Result<Counted, Failure> {
        let query = &self.args.query;
        let diagram = loaded.diagram();
        let failure = |error| loaded.failure(error);
        let mut assumptions = Vec::new();
        if !query.assume.is_empty() || self.names_file.is_some() {
            let names = loaded.names(self.names_file.as_ref(), &self.limits)?;
            assumptions = query.assumptions(&names).map_err(failure)?;
        }
        let positions = match &query.root {
            Some(root) => vec![find_root(diagram, Some(root)).map_err(failure)?],
            None => Vec::from_iter(0..diagram.roots().len()),
        };
        let counts =
            count_view(loaded.reading.view(), &assumptions, &self.limits).map_err(failure)?;
        let root_name = |&position: &usize| match diagram.root_names().get(position) {
            Some(name) => name_as_text(name),
            None => position.to_string(),
        };
        Ok(Counted {
            subject: loaded.name.clone(),
            name: entry.map(|entry| name_as_text(entry.name().as_bytes())),
            version: entry.map(|entry| entry.version),
            roots: positions.iter().map(root_name).collect(),
            solutions: positions.iter().map(|&position| counts[position].to_string()).collect(),
        })
    }
}
