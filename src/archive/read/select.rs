//! Choosing entries by name, pattern, version and tag.

use crate::archive::container::Snapshot;
use crate::archive::{Cause, Entry, Escaped, without_dot_slash};

/// Which entries to take. The default is the latest version of every regular file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// Names, directories or globs, in which `*` also matches `/`; none means all. A pattern that
    /// is the name of an entry or of a directory is not read as a glob.
    pub patterns: Vec<Vec<u8>>,
    /// Tags that an entry must all have.
    pub tags: Vec<(String, String)>,
    /// Take this version and not the latest.
    pub version: Option<u64>,
    /// Take every version.
    pub all_versions: bool,
    /// Take directories and symbolic links too.
    pub all_types: bool,
    /// Let a pattern match nothing.
    pub allow_unmatched: bool,
    /// Let only a glob match nothing, since a plain name that is not there is a mistake.
    pub(crate) allow_unmatched_globs: bool,
    /// Let a name that has been both a file and a directory stand for both.
    pub(crate) takes_both: bool,
}

impl Selection {
    /// Adds a name, directory or glob.
    #[must_use]
    pub fn with_pattern(mut self, pattern: impl Into<Vec<u8>>) -> Self {
        self.patterns.push(pattern.into());
        self
    }

    /// Adds a tag that an entry must have.
    #[must_use]
    pub fn with_tag(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.tags.push((key.into(), value.into()));
        self
    }

    /// Sets the version that is taken, in place of the latest.
    #[must_use]
    pub fn with_version(self, version: u64) -> Self {
        Self { version: Some(version), ..self }
    }

    /// Sets whether every version is taken.
    #[must_use]
    pub fn with_all_versions(self, all_versions: bool) -> Self {
        Self { all_versions, ..self }
    }

    /// Sets whether directories and symbolic links are taken too.
    #[must_use]
    pub fn with_all_types(self, all_types: bool) -> Self {
        Self { all_types, ..self }
    }

    pub(in crate::archive) fn apply(&self, snapshot: &Snapshot) -> Result<Vec<Entry>, Cause> {
        self.choose_from(snapshot.entries()?)
    }

    /// `entries` are sorted by name and version.
    pub(in crate::archive) fn choose_from(
        &self,
        mut entries: Vec<Entry>,
    ) -> Result<Vec<Entry>, Cause> {
        let hidden = Vec::from_iter(entries.extract_if(.., |it| !self.all_types && !it.is_file()));
        let is_latest = |place: usize| {
            entries.get(place + 1).is_none_or(|next| next.name() != entries[place].name())
        };
        let has_version = |&place: &usize| {
            self.version.map_or_else(
                || self.all_versions || is_latest(place),
                |version| entries[place].version == version,
            )
        };
        let mut chosen = vec![false; entries.len()];
        let everything = [b"*".to_vec()];
        for pattern in if self.patterns.is_empty() { &everything } else { &self.patterns[..] } {
            let places = if self.patterns.is_empty() {
                (0..entries.len()).collect()
            } else {
                matching(pattern, &entries, self.takes_both)?
            };
            let marked =
                places.into_iter().filter(has_version).map(|place| chosen[place] = true).count();
            let is_glob = pattern.iter().any(|byte| b"*?[{".contains(byte));
            let may_miss = self.allow_unmatched || (self.allow_unmatched_globs && is_glob);
            if marked == 0 && !may_miss && (!self.patterns.is_empty() || self.version.is_some()) {
                entries.extend(hidden);
                return Err(not_found(pattern, self.version, &entries));
            }
        }
        let has_tags = |entry: &Entry| {
            self.tags.iter().all(|(key, value)| entry.metadata.tags.get(key) == Some(value))
        };
        Ok(entries
            .into_iter()
            .zip(chosen)
            .filter_map(|(entry, chosen)| (chosen && has_tags(&entry)).then_some(entry))
            .collect())
    }
}

/// The places of the entries, which are sorted, that a pattern stands for.
fn matching(pattern: &[u8], entries: &[Entry], takes_both: bool) -> Result<Vec<usize>, Cause> {
    let pattern = without_dot_slash(pattern);
    let run_from = |start: &[u8], belongs: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
        let first = entries.partition_point(|entry| entry.name().as_bytes() < start);
        (first..entries.len())
            .take_while(|&place| belongs(entries[place].name().as_bytes()))
            .collect()
    };
    let bare = pattern.strip_suffix(b"/").unwrap_or(pattern);
    let directory = [bare, b"/"].concat();
    let mut literal = run_from(bare, &|name| name == bare);
    literal.retain(|&place| bare == pattern || entries[place].is_directory());
    if takes_both || literal.iter().all(|&place| entries[place].is_directory()) {
        literal.extend(run_from(&directory, &|name| name.starts_with(&directory)));
    }
    let ([], Ok(text)) = (&literal[..], str::from_utf8(pattern)) else {
        return Ok(literal);
    };
    let glob = globset::Glob::new(text).map_err(|error| {
        let advice = format!("nor is that a glob: {}", error.kind());
        Cause::NotFound(format!("`{}`", Escaped(pattern)), advice)
    })?;
    let glob = glob.compile_matcher();
    Ok((0..entries.len())
        .filter(|&place| {
            glob.is_match_candidate(&globset::Candidate::from_bytes(
                entries[place].name().as_bytes(),
            ))
        })
        .collect())
}

/// The error for a name or a version that is not among `entries`, with what may have been meant.
pub(in crate::archive) fn not_found(name: &[u8], version: Option<u64>, entries: &[Entry]) -> Cause {
    let wanted = format!(
        "`{}`{}",
        Escaped(name),
        version.map(|version| format!(" with version {version}")).unwrap_or_default()
    );
    let named = || entries.iter().filter(|entry| entry.name().as_bytes() == name);
    if let Some(entry) = named().rfind(|entry| version.is_none_or(|it| it == entry.version))
        && !entry.is_file()
    {
        let what = match entry.file_type.target() {
            [] => "a directory".into(),
            target => format!("a symbolic link to `{}`", Escaped(target)),
        };
        return Cause::NotFound(wanted, format!("it is {what}, as `list --all-types` shows"));
    }
    let versions = Vec::from_iter(named().map(|entry| entry.version));
    let typed = String::from_utf8_lossy(name);
    let likeness = |entry: &Entry| {
        let whole = String::from_utf8_lossy(entry.name().as_bytes());
        // The directory may have been left out.
        let last_part = whole.rsplit('/').next().unwrap_or_default();
        strsim::normalized_levenshtein(&typed, &whole)
            .max(0.9 * strsim::normalized_levenshtein(&typed, last_part))
    };
    let nearest = || {
        entries
            .iter()
            .filter(|entry| entry.is_file())
            .map(|entry| (likeness(entry), entry))
            .filter(|(likeness, _)| *likeness >= 0.5)
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    // `info` and `diff` take this form, and the nearest name would stand for all its versions.
    let versioned = typed.rsplit_once('@').filter(|(bare, version)| {
        version.parse::<u64>().is_ok()
            && entries.iter().any(|it| it.name().as_bytes() == bare.as_bytes())
    });
    if let Some((bare, version)) = versioned.filter(|_| versions.is_empty()) {
        let bare = Escaped(bare.as_bytes());
        return Cause::NotFound(wanted, format!("did you mean `{bare} --version {version}`?"));
    }
    let advice = match (versions.first(), versions.last()) {
        (Some(only), Some(last)) if only == last => format!("its only version is {only}"),
        (Some(first), Some(last)) if last - first < versions.len() as u64 => {
            format!("its versions run from {first} to {last}")
        }
        (Some(first), Some(last)) => {
            format!("some of its versions from {first} to {last} are removed")
        }
        _ => nearest()
            .map_or("`bddarc list --all-versions` shows what there is".into(), |(_, entry)| {
                format!("did you mean `{}`?", entry.name())
            }),
    };
    Cause::NotFound(wanted, advice)
}
