use std::path::Path;

use super::decoder::Block;
use super::{BYTES_TO_CODE, working_memory};
use crate::convert::{ConvertOptions, Target, convert};
use crate::diagram::random;
use crate::format::reading::{Need, read_from};
use crate::format::{self, ParseError};
use crate::frame::wire::FrameReader;
use crate::frame::{self, Fallback, FrameError, Report};
use crate::{Codec, Format, Limits, Options};

/// Returns a budget that gives windows of 64 nodes.
fn tiny() -> Limits {
    Limits::default().with_memory(4 << 10)
}

fn compress(file: &[u8], options: Options) -> Result<(Vec<u8>, Report), FrameError> {
    let mut frame = Vec::new();
    frame::compress_stream(file, &mut frame, &options).map(|report| (frame, report))
}

fn has_windows(frame: &[u8]) -> bool {
    frame[5] & 0x40 != 0
}

/// Returns files of every format that streams, each too large for a tiny window.
fn files() -> Vec<Vec<u8>> {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures");
    let found = ["samples", "more", "golden/v1/best"]
        .into_iter()
        .flat_map(|it| walkdir::WalkDir::new(fixtures.join(it)));
    let mut files = Vec::from_iter(found.flatten().filter_map(|it| std::fs::read(it.path()).ok()));
    files.iter_mut().for_each(|file| {
        *file = frame::decompress(file, &Limits::default()).unwrap_or(file.clone())
    });
    for seed in 0..40 {
        let diagram = random::any(11 * seed + 9);
        let options = ConvertOptions::default().with_renumber(true);
        files.extend(
            Target::ALL
                .into_iter()
                .filter_map(|it| Some(convert(&diagram, it, &options).ok()?.bytes)),
        );
        files.push(format::write(&diagram, Format::Native));
    }
    let streams = |file: &Vec<u8>| {
        let is_large = |parsed: format::Parsed| {
            parsed.diagram.node_count() > 64 && parsed.format != Format::Ddueruem
        };
        file.len() < 100_000 && file.first() < Some(&0xfe) && format::read(file).is_ok_and(is_large)
    };
    files.into_iter().filter(streams).collect()
}

#[test]
fn every_format_comes_back_through_windows_on_any_number_of_threads() {
    let mut formats = std::collections::HashSet::new();
    for (file, codec) in files()
        .iter()
        .zip([Codec::Best, Codec::Fast, Codec::Best, Codec::Paper].into_iter().cycle())
    {
        let options = |threads| {
            Options::default().with_codec(codec).with_limits(tiny().with_threads(threads))
        };
        let (frame, report) = compress(file, options(3)).unwrap();
        assert!(has_windows(&frame) && report.fallback.is_none(), "{report:?}");
        assert!(frame == compress(file, options(1)).unwrap().0);
        assert!(frame::decompress(&frame, &Limits::default()).unwrap() == *file);
        assert_eq!(frame::inspect(&frame[..]).unwrap(), report.summary);
        formats.extend(report.summary.format);
    }
    assert_eq!(formats.len(), Format::ALL.len() - 1, "{formats:?}");
}

#[test]
fn a_survey_tells_what_the_whole_diagram_does() {
    for file in files() {
        let whole = format::read(&file).unwrap();
        for kind in [None, Some(crate::diagram::Kind::Zdd)] {
            let whole = whole.clone().with_kind(kind).diagram;
            let large =
                read_from(&mut &file[..], Need::Facts, &tiny()).unwrap().unwrap().with_kind(kind);
            let view = large.view();
            assert!(view.nodes.is_some());
            assert_eq!(
                (view.outline.kind(), view.outline.variables()),
                (whole.kind(), whole.variables())
            );
            assert_eq!(view.solutions().unwrap(), whole.solutions());
            assert_eq!(view.fingerprint().unwrap(), whole.fingerprint());
            assert!(view.compare(whole.view()).unwrap().unwrap().differing_roots.is_empty());
        }
    }
}

#[test]
fn a_canonical_stream_has_the_same_diagram() {
    for file in files() {
        let options = Options::default().with_codec(Codec::Fast).with_canonical(true);
        let (frame, report) = compress(&file, options.with_limits(tiny())).unwrap();
        assert_eq!(report.source_size, file.len() as u64);
        let (whole, back) = (
            format::read(&file).unwrap(),
            frame::decompress_diagram(&frame[..], &Limits::default()).unwrap(),
        );
        assert!(whole.diagram.is_same_graph(&back.diagram), "{}", whole.format);
    }
}

#[test]
fn a_cut_is_noticed_wherever_it_is_in_a_whole_file_and_every_byte_is_kept() {
    let mut rng = fastrand::Rng::with_seed(1);
    for file in files() {
        let cut = &file[..file.len() - rng.usize(1..40)];
        let (frame, report) =
            compress(cut, Options::default().with_codec(Codec::Fast).with_limits(tiny())).unwrap();
        assert!(frame::decompress(&frame, &Limits::default()).unwrap() == cut);
        if let Err(error @ ParseError::Truncated { .. }) = format::read(cut) {
            assert!(matches!(report.fallback, Some(Fallback::Unparsed(_))), "{error}");
        }
    }
}

fn long_file(target: Target) -> Vec<u8> {
    let diagram = random::bdd(3, 30, 60_000);
    let diagram = crate::Diagram {
        graph: crate::diagram::Graph { roots: diagram.graph.orphans(), ..diagram.graph.clone() },
        ..diagram
    };
    let options = ConvertOptions::default().with_renumber(true);
    convert(&diagram, target, &options).unwrap().bytes
}

#[test]
fn two_windows_fit_the_budget_however_long_the_records_are() {
    let memory = 1 << 20;
    let limits = Limits::default().with_memory(memory);
    let dddmp = String::from_utf8(long_file(Target::Dddmp)).unwrap();
    let (head, records) = dddmp.split_once(".nodes").unwrap();
    for gap in 1..8 {
        let file = format!("{head}.nodes{}", records.replace(' ', &" ".repeat(3 * gap)));
        let options = Options::default().with_codec(Codec::Fast).with_limits(limits);
        let (frame, _) = compress(file.as_bytes(), options).unwrap();
        let (mut reader, preamble) = FrameReader::start(&frame[..]).unwrap();
        let mut largest = 0;
        while let length @ 1.. = reader.varint().unwrap() {
            let block = reader.bytes(length, memory).unwrap().unwrap();
            reader.check_seal().unwrap();
            if let Some(counts) = Block::read(&block, preamble).unwrap().counts {
                largest = largest.max(counts.shape.nodes() * BYTES_TO_CODE + counts.size);
            }
        }
        assert_eq!(working_memory(memory) / largest, 2, "with gaps of {gap}");
    }
}

#[test]
fn records_are_read_across_the_ends_of_buffers() {
    for target in [Target::Dddmp, Target::DddmpBinary, Target::DdJson, Target::Sylvan] {
        let mut file = long_file(target);
        file.extend(b"\n# and a long tail".repeat(40_000));
        let limits = Limits::default().with_memory(4 << 20);
        let (frame, report) =
            compress(&file, Options::default().with_codec(Codec::Fast).with_limits(limits))
                .unwrap();
        assert!(has_windows(&frame) && report.fallback.is_none(), "{report:?}");
        assert!(frame::decompress(&frame, &Limits::default()).unwrap() == file);
    }
}

#[test]
fn a_block_that_claims_an_immense_size_is_refused() {
    use crate::frame::wire::{FrameWriter, Preamble};

    let (mut block, mut crafted) = (Vec::new(), Vec::new());
    for count in [1, u64::MAX, 2, 0, 0, 0, 0, 0, 0] {
        crate::codec::bytes::put_varint(&mut block, count);
    }
    let preamble = Preamble::new(Some(crate::Format::Buddy), Codec::Fast, false);
    let mut writer =
        FrameWriter::start(&mut crafted, Preamble { has_windows: true, ..preamble }).unwrap();
    writer.block(&block).and_then(|()| writer.write(&[0])).unwrap();
    writer.finish([0; 32]).unwrap();
    let refusal = frame::decompress(&crafted, &Limits::default());
    assert!(matches!(refusal, Err(frame::FrameError::OverBudget { .. })), "{refusal:?}");
}

#[test]
fn the_windows_of_a_depth_first_file_need_no_order() {
    let file = include_bytes!("../../../fixtures/samples/buddy/queens-9.bdd");
    let limits = Limits::default().with_memory(128 << 10);
    let (frame, _) =
        compress(file, Options::default().with_codec(Codec::Fast).with_limits(limits)).unwrap();
    let (mut reader, preamble) = FrameReader::start(&frame[..]).unwrap();
    let mut windows = 0;
    while let length @ 1.. = reader.varint().unwrap() {
        let bytes = reader.bytes(length, length).unwrap().unwrap();
        reader.check_seal().unwrap();
        let Some(counts) = Block::read(&bytes, preamble).unwrap().counts else { continue };
        let sections = &bytes[bytes.len() - counts.parts.total() as usize..];
        let decoded = counts.decode(
            sections,
            Format::Buddy,
            preamble.coding(),
            None,
            None,
            &Limits::default(),
        );
        assert_eq!(decoded.unwrap().document.layout.order, None);
        windows += 1;
    }
    assert!(windows > 10);
}
