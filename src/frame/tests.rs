use super::*;
use crate::convert::{ConvertOptions, Target, convert};
use crate::diagram::{Builder, Edge, Variable, random};
use crate::format::ParseError;
use crate::{Format, format};

const CODECS: [Codec; 3] = [Codec::Fast, Codec::Paper, Codec::Best];
const QUEENS: &[u8] = include_bytes!("../../fixtures/samples/buddy/queens-6.bdd");

fn round_trip(bytes: &[u8], options: &Options) -> Report {
    let mut frame = Vec::new();
    let report = compress_stream(bytes, &mut frame, options).unwrap();
    assert!(decompress(&frame, &options.limits).unwrap() == bytes);
    assert_eq!(inspect(&frame[..]).unwrap(), report.summary);
    report
}

fn chain(levels: u32) -> crate::Diagram {
    let mut builder = Builder::bdd(0..levels).unwrap();
    let root = (0..levels)
        .rev()
        .fold(Edge::TRUE, |below, level| builder.node(level, Edge::FALSE, below).unwrap());
    builder.finish([root]).unwrap()
}

#[test]
fn diagrams_of_every_kind_come_back() {
    for seed in 0..200 {
        let mut diagram = random::any(seed);
        let frame =
            compress_diagram(&diagram, &Options::default().with_codec(CODECS[seed as usize % 3]))
                .unwrap();
        diagram.graph = diagram.graph.renumbered(&diagram.graph.walk_order()).0;
        assert!(
            decompress_diagram(&frame[..], &Limits::default()).unwrap().diagram == diagram,
            "seed {seed}"
        );
    }
}

#[test]
fn a_file_a_million_levels_deep_comes_back() {
    let file = format::write(&chain(1_000_000), Format::Buddy);
    assert_eq!(
        round_trip(&file, &Options::default().with_codec(Codec::Fast)).summary.nodes,
        Some(1_000_002)
    );
}

#[test]
fn any_ids_and_any_order_of_nodes_come_back() {
    for seed in 0..60 {
        let diagram = random::bdd(seed, 12, 600).reduced(crate::diagram::Marks::None);
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut ids: Vec<u64> =
            (2..diagram.node_count() as u64).map(|id| (id * 3) << (seed % 3 * 16)).collect();
        rng.shuffle(&mut ids);
        ids.splice(..0, [0, 1]);
        let mut order = diagram.graph.bottom_up_order();
        order
            .chunk_by_mut(|&a, &b| {
                diagram.graph.level(Edge::to(a)) == diagram.graph.level(Edge::to(b))
            })
            .for_each(|level| rng.shuffle(level));
        let lines = order.iter().map(|&index| {
            let node = diagram.graph.nodes[index as usize];
            format!(
                "{} {} {} {}\n",
                ids[index as usize],
                node.level,
                ids[node.low().index()],
                ids[node.high().index()]
            )
        });
        let file = format!(
            "{} 12\n0 1 2 3 4 5 6 7 8 9 10 11 \n{}",
            order.len(),
            lines.collect::<String>()
        );
        for codec in CODECS.into_iter().filter(|_| order.len() > 20) {
            assert_eq!(
                round_trip(file.as_bytes(), &Options::default().with_codec(codec)).fallback,
                None,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_frame_is_the_same_at_any_thread_count() {
    let file = format::write(
        &random::bdd(1, 30, 200_000).reduced(crate::diagram::Marks::Low),
        Format::Native,
    );
    let file = [file, format::write(&chain(40_000), Format::Buddy)];
    for (file, codec) in file.iter().flat_map(|file| CODECS.map(|codec| (file, codec))) {
        let with = |threads| {
            compress(
                file,
                &Options::default()
                    .with_codec(codec)
                    .with_limits(Limits::default().with_threads(threads)),
            )
            .unwrap()
        };
        let alone = with(1);
        assert!(with(2) == alone && with(4) == alone);
    }
}

#[test]
fn no_file_is_much_larger_than_under_zstd() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..300_000).map(|_| rng.u8(..)).collect();
    let files = [
        &b""[..],
        b"x",
        b"0 0 1\n",
        &noise[..100],
        &noise,
        &[0; 500_000],
        &[QUEENS, &noise].concat(),
    ];
    for (file, codec) in files.iter().flat_map(|file| CODECS.map(|codec| (file, codec))) {
        // The `zstd` command adds a checksum of four bytes.
        let zstd = zstd::bulk::compress(file, 3).unwrap().len() as u64 + 4;
        let stored = round_trip(file, &Options::default().with_codec(codec)).summary.stored;
        assert!(stored <= zstd + (zstd / 1000).max(64), "{stored} against {zstd} under {codec}");
    }
}

#[test]
fn every_changed_byte_and_every_cut_is_damage() {
    for (file, codec) in [QUEENS, b"some plain text, and some plain text"]
        .into_iter()
        .flat_map(|file| CODECS.map(|codec| (file, codec)))
    {
        let frame = compress(file, &Options::default().with_codec(codec)).unwrap();
        let is_damage = |frame: &[u8]| {
            decompress(frame, &Limits::default()).is_err_and(|error| error.is_damage())
        };
        for place in 0..frame.len() {
            for flip in [1, 0x80, 0xff] {
                let mut changed = frame.clone();
                changed[place] ^= flip;
                assert!(is_damage(&changed), "byte {place} under {codec}");
            }
            assert!(is_damage(&frame[..place]));
        }
        assert!(is_damage(&[&frame[..], b"x"].concat()));
    }
}

#[test]
fn a_later_release_is_named_and_not_called_damage() {
    let mut frame = compress(QUEENS, &Options::default()).unwrap();
    frame[5] = 9;
    frame[6] = crc32fast::hash(&frame[3..6]) as u8;
    assert!(
        matches!(decompress(&frame, &Limits::default()), Err(FrameError::Unsupported(what)) if what == "codec 9")
    );
}

#[test]
fn the_budget_turns_a_diagram_into_plain_blocks_and_refuses_a_frame() {
    let file = format::write(&chain(50_000), Format::Buddy);
    let small = Limits::default().with_memory(2 << 20);
    let report =
        compress_stream(&file[..], std::io::sink(), &Options::default().with_limits(small))
            .unwrap();
    assert_eq!(report.fallback, Some(Fallback::Unparsed(ParseError::OverBudget(2 << 20))));
    assert_eq!(round_trip(&file, &Options::default().with_limits(small)).summary.format, None);
    let refusal = decompress(&compress(&file, &Options::default()).unwrap(), &small).unwrap_err();
    assert!(
        matches!(refusal, FrameError::OverBudget { .. })
            && refusal.to_string().contains("--memory")
    );
}

#[test]
fn a_canonical_frame_keeps_the_graph_and_both_checksums() {
    let mut frame = Vec::new();
    let report =
        compress_stream(QUEENS, &mut frame, &Options::default().with_canonical(true)).unwrap();
    let restored = decompress(&frame, &Limits::default()).unwrap();
    assert!(
        restored != QUEENS
            && report.source_sha256 != report.summary.sha256
            && report.summary.parts.ids == 0
    );
    assert_eq!(format::read(&restored).unwrap().diagram, format::read(QUEENS).unwrap().diagram);
}

#[test]
fn work_that_is_called_off_fails_and_is_not_taken_for_damage() {
    let (file, token) = (b"1 2\n0 1 \n4 1 0 1\n", crate::cancel::CancelToken::default());
    let frame = token.clone().scope(|| compress(file, &Options::default())).unwrap();
    token.cancel();
    let errors = token
        .scope(|| [compress(file, &Options::default()), decompress(&frame, &Limits::default())]);
    assert!(errors.into_iter().all(|it| !it.unwrap_err().is_damage()));
    assert_eq!(decompress(&frame, &Limits::default()).unwrap(), file);
}

#[test]
fn a_file_with_millions_of_levels_is_read_within_512_mib() {
    let file = format::write(&chain(1_700_000), Format::Buddy);
    let frame = compress(&file, &Options::default().with_codec(Codec::Fast)).unwrap();
    assert!(decompress(&frame, &Limits::default().with_memory(512 << 20)).unwrap() == file);
}

/// Returns files of every format that can be written, with enough nodes for a second thread.
fn files_for_two_threads() -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    let options = ConvertOptions::default().with_renumber(true);
    for mut diagram in [random::bdd(5, 40, 30_000), random::zdd(6, 40, 30_000)] {
        // The formats with one root get enough nodes too if all others hang from that.
        let mut tops = diagram.graph.orphans();
        let joining_levels = tops.len().next_power_of_two().ilog2();
        diagram.graph.nodes.iter_mut().for_each(|node| node.level += joining_levels);
        diagram.graph.levels += joining_levels;
        for level in (0..joining_levels).rev() {
            let join = |pair: &[Edge]| {
                diagram.graph.push(level, [pair[0], *pair.get(1).unwrap_or(&Edge::FALSE)])
            };
            tops = tops.chunks(2).map(join).collect();
        }
        diagram.graph.roots = tops;
        diagram.variable_count = diagram.graph.levels;
        diagram.variables = (0..diagram.graph.levels).map(|it| Variable::unnamed(it, it)).collect();
        files.extend(
            Target::ALL
                .into_iter()
                .filter(|&it| it != Target::Dot)
                .filter_map(|target| Some(convert(&diagram, target, &options).ok()?.bytes)),
        );
        files.push(format::write(&diagram, Format::Native));
    }
    files
}

#[test]
fn fast_gives_the_same_file_whether_or_not_it_renders_behind_the_walk() {
    let mut formats = std::collections::HashSet::new();
    for file in files_for_two_threads() {
        let limits = Limits::default().with_threads(2);
        let mut frame = Vec::new();
        let options = Options::default().with_codec(Codec::Fast).with_limits(limits);
        let Report { summary, fallback, .. } =
            compress_stream(&file[..], &mut frame, &options).unwrap();
        assert!(fallback.is_none() && summary.nodes > Some(9000), "{summary:?} {fallback:?}");
        for threads in [1, 2] {
            assert!(decompress(&frame, &limits.with_threads(threads)).unwrap() == file);
        }
        formats.extend(summary.format);
    }
    assert!(formats.len() >= 8, "{formats:?}");
}

#[test]
fn rendering_behind_the_walk_ends_at_damage_and_at_a_full_disk() {
    let mut rng = fastrand::Rng::with_seed(1);
    let limits = Limits::default().with_threads(2);
    for file in files_for_two_threads() {
        let frame = compress(&file, &Options::default().with_codec(Codec::Fast)).unwrap();
        let refusal = decompress_stream(&frame[..], &mut [0; 1000][..], &limits);
        assert!(matches!(refusal, Err(FrameError::Write(_))), "{refusal:?}");
        for _ in 0..8 {
            // The seal is made right again, so that the decoder meets the damage.
            let mut changed = frame[..frame.len() - 4].to_vec();
            changed[rng.usize(7..frame.len() - 36)] ^= 1 << rng.u8(..8);
            changed.extend(crc32fast::hash(&changed).to_le_bytes());
            match decompress(&changed, &limits) {
                Ok(restored) => assert!(restored == file),
                Err(error) => assert!(error.is_damage(), "{error}"),
            }
        }
    }
}
