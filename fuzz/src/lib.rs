//! What must hold for any bytes. The files in `fuzz_targets` only choose among these checks.

mod fast;
mod seal;
mod typed;

use std::alloc::System;

use bddarc::archive::{self, Archive, ReadOptions, Revision, Selection};
use bddarc::convert::{ConvertOptions, Target, convert};
use bddarc::format::{self, ParseError};
use bddarc::frame::{self, Fallback};
use bddarc::{Codec, Diagram, Format, Limits, Options};
use libfuzzer_sys::Corpus;
pub use typed::{check_names, check_time};

/// An allocation by a count that the input merely claims runs into this, and aborts.
#[global_allocator]
static ALLOCATOR: cap::Cap<System> = cap::Cap::new(System, 160 << 20);

const CODECS: [Codec; 3] = [Codec::Fast, Codec::Paper, Codec::Best];
const TARGETS: [Target; 9] = [
    Target::Buddy,
    Target::Dddmp,
    Target::DddmpBinary,
    Target::LibBdd,
    Target::LibBddBytes,
    Target::DdJson,
    Target::Sylvan,
    Target::Graphillion,
    Target::Dot,
];
/// Counts and conversions grow with the declared variables, which is slow but no fault.
const MAX_VARIABLES: u32 = 2000;

fn limits() -> Limits {
    Limits::default().with_memory(8 << 20).with_threads(1)
}

/// The same choice for the same input, so that a finding can be replayed.
fn pick<T: Copy>(choices: &[T], bytes: &[u8]) -> T {
    choices[crc32fast::hash(bytes) as usize % choices.len()]
}

/// Whatever parses as one of `formats` is rebuilt from its graph, to the same bytes.
pub fn check_file(file: &[u8], formats: &[Format]) -> Corpus {
    match format::read_within(file, &limits()) {
        Ok(parsed) if formats.contains(&parsed.format) => check_diagram(&parsed.diagram, file),
        Err(ParseError::Ambiguous { format, .. }) if formats.contains(&format) => {}
        Err(ParseError::Truncated { format, .. } | ParseError::Malformed { format, .. })
            if formats.contains(&format) =>
        {
            return check_in_windows(file);
        }
        _ => return Corpus::Reject,
    }
    let options = Options::default().with_codec(pick(&CODECS, file)).with_limits(limits());
    let compress = |options: Options| {
        let mut frame = Vec::new();
        let report = frame::compress_stream(file, &mut frame, &options).unwrap();
        (bddarc::decompress(&frame, &limits()).unwrap(), report.fallback)
    };
    let (restored, fallback) = compress(options);
    assert!(restored == file);
    assert!(!matches!(fallback, Some(Fallback::NotRebuilt(_))), "{fallback:?}");

    let fingerprint =
        |file| format::read_within(file, &limits()).ok().map(|parsed| parsed.diagram.fingerprint());
    let (canonical, _) = compress(options.with_canonical(true));
    assert!(fingerprint(file).flatten().is_none() || fingerprint(file) == fingerprint(&canonical));
    check_in_windows(file)
}

/// Whole or broken, it comes back from under a budget that makes it stream.
fn check_in_windows(file: &[u8]) -> Corpus {
    let options = Options::default().with_limits(limits().with_memory(4 << 10));
    if let Ok(frame) = bddarc::compress(file, &options.with_codec(Codec::Fast)) {
        assert!(bddarc::decompress(&frame, &limits()).unwrap() == file);
    }
    Corpus::Keep
}

/// A conversion is refused, or keeps the function.
fn check_diagram(diagram: &Diagram, input: &[u8]) {
    let (fingerprint, target) = (diagram.fingerprint(), pick(&TARGETS, input));
    if diagram.variable_count() > MAX_VARIABLES {
        return;
    }
    diagram.solutions();
    if let Ok(converted) = convert(diagram, target, &ConvertOptions::default())
        && target != Target::Dot
    {
        let again = format::read(&converted.bytes).unwrap().diagram;
        let loses_numbers = converted.warnings.iter().any(|it| it.contains("numbers are lost"));
        let is_kept = match (fingerprint, again.fingerprint()) {
            (Some(ours), Some(theirs)) => ours == theirs,
            // Names, and with them the matching of roots, may be lost.
            _ if !converted.warnings.is_empty() => true,
            _ => diagram.compare(&again).is_none_or(|it| it.differing_roots.is_empty()),
        };
        assert!(is_kept || loses_numbers, "{target:?}");
    }
}

/// A frame whose checksums pass is decoded or refused.
pub fn check_frame(bytes: &[u8]) {
    let mut frame = bytes.to_vec();
    seal::frame(&mut frame);
    let _ = bddarc::decompress(&frame, &limits());
    if let Ok(parsed) = frame::decompress_diagram(&frame[..], &limits()) {
        check_diagram(&parsed.diagram, bytes);
    }
}

/// A frame of `fast` with changed streams gives its own file or an error, on one thread as on two.
pub fn check_fast(input: &[u8]) {
    let (mut frame, file) = fast::changed_frame(input);
    seal::frame(&mut frame);
    let [alone, pipelined] =
        [1, 2].map(|threads| bddarc::decompress(&frame, &limits().with_threads(threads)).ok());
    assert!(alone == pipelined && alone.as_ref().is_none_or(|restored| restored == file));
    // Fewer than four bytes list no change.
    assert!(input.len() >= 4 || alone.is_some());
    if let Ok(parsed) = frame::decompress_diagram(&frame[..], &limits()) {
        parsed.diagram.fingerprint();
    }
}

/// An archive whose checksums pass is read or refused, and what `recover` makes of it verifies.
pub fn check_archive(bytes: &[u8]) {
    let (folder, mut bytes) = (tempfile::tempdir().unwrap(), bytes.to_vec());
    let [path, recovered] = ["a", "b"].map(|name| folder.path().join(name));
    seal::archive(&mut bytes);
    std::fs::write(&path, bytes).unwrap();
    let options = ReadOptions::default().with_limits(limits());
    let is_sound =
        archive::verify(&path, &limits(), &|_, _| {}).is_ok_and(|it| it.problems.is_empty());
    let entries = Archive::open_with(&path, options).and_then(|archive| {
        let entries = archive.select(&Selection::default().with_all_versions(true))?;
        assert!(!is_sound || archive.log(&Selection::default())?.len() == entries.len());
        entries.iter().try_for_each(|entry| {
            archive.find_revision(entry.name(), &Revision::AsOf(entry.metadata.date()))?;
            let found = archive.find(entry.name(), Some(entry.version))?;
            assert!(!is_sound || found.as_ref() == Some(entry));
            archive.read(entry).map(drop)
        })
    });
    assert!(!is_sound || !entries.is_err_and(|error| error.is_damage()));
    let _ = archive::repair(&path, &Default::default(), &|_, _| {});
    if archive::recover(&path, &recovered, false, &limits(), &|_, _| {}).is_ok() {
        assert_eq!(archive::verify(&recovered, &limits(), &|_, _| {}).unwrap().problems, []);
    }
}
