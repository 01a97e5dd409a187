//! Telling which of a selection's patterns stand for a name.
//!
//! A pattern is first taken as it is spelt: for the entry of that name, or for a directory with all
//! below it. Only if the archive has neither is it read as a glob.

use globset::{Candidate, Glob, GlobMatcher};
use rustc_hash::FxHashMap;

use crate::archive::container::catalogue::Catalogue;
use crate::archive::{Cause, Entry, Escaped, Name, Selection, without_dot_slash};

pub(super) struct NamePatterns<'a> {
    /// The patterns by their spelling, without a slash at the end.
    literals: FxHashMap<&'a [u8], Vec<Literal>>,
    /// Each glob with the number of its pattern.
    globs: Vec<(usize, GlobMatcher)>,
}

struct Literal {
    pattern: usize,
    /// Whether the pattern ends in a slash.
    needs_directory: bool,
    /// Whether it also stands for the names below it. It does not if it is the name of a file.
    includes_below: bool,
}

/// A pattern that stands for a name.
pub(super) struct Match {
    /// The pattern's place in the selection.
    pub pattern: usize,
    needs_directory: bool,
}

impl Match {
    /// Returns whether the pattern stands for this version of the name.
    pub fn takes(&self, entry: &Entry) -> bool {
        !self.needs_directory || entry.is_directory()
    }
}

impl<'a> NamePatterns<'a> {
    /// Goes through the catalogue once, in order to find out which patterns are globs.
    pub fn new(selection: &'a Selection, catalogue: &Catalogue) -> Result<Self, Cause> {
        let mut patterns = Self { literals: FxHashMap::default(), globs: Vec::new() };
        if selection.patterns.is_empty() {
            return Ok(patterns);
        }
        for (pattern, typed) in selection.patterns.iter().enumerate() {
            let typed = without_dot_slash(typed);
            let bare = typed.strip_suffix(b"/").unwrap_or(typed);
            let literal = Literal { pattern, needs_directory: bare != typed, includes_below: true };
            patterns.literals.entry(bare).or_default().push(literal);
        }
        let mut is_literal = vec![false; selection.patterns.len()];
        for history in catalogue.histories() {
            let history = history?;
            let entries = || history.entries.iter().filter(|entry| selection.takes_type(entry));
            for found in patterns.matching(&history.name) {
                is_literal[found.pattern] |= entries().any(|entry| found.takes(entry));
            }
            if !selection.takes_both && entries().any(|entry| !entry.is_directory()) {
                for literal in
                    patterns.literals.get_mut(history.name.as_bytes()).into_iter().flatten()
                {
                    literal.includes_below = literal.needs_directory;
                }
            }
        }
        for (pattern, typed) in selection.patterns.iter().enumerate() {
            if let (false, Ok(text)) =
                (is_literal[pattern], str::from_utf8(without_dot_slash(typed)))
            {
                patterns.globs.push((pattern, compile(text)?));
            }
        }
        Ok(patterns)
    }

    /// Returns the patterns that stand for this name.
    pub fn matching(&self, name: &Name) -> Vec<Match> {
        let mut matches = Vec::new();
        if self.literals.is_empty() {
            return matches;
        }
        let name = name.as_bytes();
        let spelt = |path: &[u8]| self.literals.get(path).map_or(&[][..], Vec::as_slice);
        for &Literal { pattern, needs_directory, .. } in spelt(name) {
            matches.push(Match { pattern, needs_directory });
        }
        for slash in memchr::memchr_iter(b'/', name) {
            for literal in spelt(&name[..slash]).iter().filter(|it| it.includes_below) {
                matches.push(Match { pattern: literal.pattern, needs_directory: false });
            }
        }
        let candidate = Candidate::from_bytes(name);
        for (pattern, glob) in &self.globs {
            if glob.is_match_candidate(&candidate) {
                matches.push(Match { pattern: *pattern, needs_directory: false });
            }
        }
        matches
    }
}

fn compile(pattern: &str) -> Result<GlobMatcher, Cause> {
    Glob::new(pattern).map(|glob| glob.compile_matcher()).map_err(|error| {
        let advice = format!("nor is that a glob: {}", error.kind());
        Cause::NotFound(format!("`{}`", Escaped(pattern.as_bytes())), advice)
    })
}
