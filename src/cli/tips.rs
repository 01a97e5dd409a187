//! The tips in an error about the command line.
//!
//! The argument parser suggests any word that has some letters in common with the typed one, such
//! as `buddy` for `cudd`. A user who follows that gets the wrong thing. So a suggestion stays only
//! if it corrects a typing error, and words that other tools use are looked up by their meaning.

use clap::error::{ContextKind, ContextValue};

/// Each command with the words that tar, git, restic and the like use for it.
const COMMANDS: [(&str, &[&str]); 12] = [
    ("add", &["archive", "append", "backup", "import", "init", "put", "store", "update"]),
    ("extract", &["checkout", "restore", "unpack", "unzip", "x"]),
    ("remove", &["del", "delete"]),
    ("prune", &["expire", "forget"]),
    ("compact", &["gc", "repack", "vacuum"]),
    ("verify", &["check", "fsck", "scrub", "test"]),
    ("repair", &["fix"]),
    ("log", &["history", "snapshots", "versions"]),
    ("copy", &["clone", "cp", "merge", "pull", "push", "sync"]),
    ("info", &["show", "stat", "stats"]),
    ("diff", &["cmp", "compare"]),
    ("watch", &["daemon", "serve"]),
];

/// Each format of `--to` with the tools that read it.
const FORMATS: [(&str, &[&str]); 5] = [
    ("dddmp", &["cudd", "oxidd"]),
    ("buddy", &["javabdd"]),
    ("dd-json", &["dd", "json"]),
    ("lib-bdd", &["aeon", "biodivine"]),
    ("dot", &["graphviz", "gv"]),
];

/// Returns the error with a suggestion that can be trusted, or with none.
pub fn corrected(mut error: clap::Error) -> clap::Error {
    let is_format = words(&error, ContextKind::InvalidArg).iter().any(|it| it.starts_with("--to "));
    let formats: &[_] = if is_format { &FORMATS } else { &[] };
    let cases = [
        (ContextKind::InvalidSubcommand, ContextKind::SuggestedSubcommand, &COMMANDS[..]),
        (ContextKind::InvalidValue, ContextKind::SuggestedValue, formats),
        (ContextKind::InvalidArg, ContextKind::SuggestedArg, &[]),
    ];
    for (typed, suggested, synonyms) in cases {
        let Some(typed) = words(&error, typed).pop() else { continue };
        let typed = typed.to_lowercase();
        let mut tips = words(&error, suggested);
        tips.retain(|tip| is_typing_error(&typed, tip));
        if let Some((meant, _)) = synonyms.iter().find(|(_, words)| words.contains(&&*typed)) {
            tips = vec![meant.to_string()];
        }
        error.remove(suggested);
        if !tips.is_empty() {
            error.insert(suggested, ContextValue::Strings(tips));
        }
    }
    error
}

fn words(error: &clap::Error, kind: ContextKind) -> Vec<String> {
    match error.get(kind) {
        Some(ContextValue::String(word)) => vec![word.clone()],
        Some(ContextValue::Strings(words)) => words.clone(),
        _ => Vec::new(),
    }
}

/// Returns whether `typed` is the start of `word`, or differs from it in at most one letter in four.
fn is_typing_error(typed: &str, word: &str) -> bool {
    let (typed, word) = (typed.trim_start_matches('-'), word.trim_start_matches('-'));
    word.starts_with(typed) || strsim::damerau_levenshtein(typed, word) <= (word.len() / 4).max(1)
}
