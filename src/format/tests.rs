use bstr::ByteSlice;

use super::*;
use crate::diagram::Kind;
use crate::frame::{self, Options};

const BUDDY: &[u8] = include_bytes!("../../fixtures/samples/buddy/queens-6.bdd");
const DDDMP: &[u8] = include_bytes!("../../fixtures/samples/dddmp/queens-6.dddmp");
const LIB_BDD: &[u8] = include_bytes!("../../fixtures/samples/lib-bdd/queens-6.bdd");
const DD_JSON: &[u8] = include_bytes!("../../fixtures/samples/dd-json/queens-6.json");
const DDDMP_BINARY: &[u8] = include_bytes!("../../fixtures/samples/dddmp-binary/queens-6.dddmp");
const LIB_BDD_BYTES: &[u8] = include_bytes!("../../fixtures/samples/lib-bdd-bytes/queens-6.bdd");
const ALL: [&[u8]; 6] = [BUDDY, DDDMP, LIB_BDD, DD_JSON, DDDMP_BINARY, LIB_BDD_BYTES];

fn utf16(text: &[u8], unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{}", text.to_str().unwrap()).encode_utf16().flat_map(unit).collect()
}

fn as_people_keep_it(clean: &[u8]) -> Vec<(&'static str, Vec<u8>)> {
    let middle =
        clean.len() / 4 * 3 + clean[clean.len() / 4 * 3..].find_byteset("\n|").unwrap() + 1;
    vec![
        ("CRLF", clean.replace("\n", "\r\n")),
        ("CR", clean.replace("\n", "\r")),
        ("a byte-order mark", [b"\xef\xbb\xbf", clean].concat()),
        ("UTF-16LE", utf16(&clean.replace("\n", "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(clean, u16::to_be_bytes)),
        ("a preamble", [b"# by caf\xe9 1.0\n#\n", clean].concat()),
        ("tabs", clean.replace(" ", "\t")),
        ("stripped blanks", clean.replace(" \n", "\n")),
        ("extra blanks", clean.replace(" ", "  ").replace("\n", " \n")),
        ("no final newline", clean.trim_ascii_end().to_vec()),
        ("trailing bytes", [clean, b"\0\xff the end"].concat()),
        ("one odd line", [&clean[..middle], b" \t", &clean[middle..]].concat()),
    ]
}

#[test]
fn odd_files_are_the_same_function_and_cost_little_more() {
    let stored =
        |file: &[u8]| frame::compress_stream(file, std::io::sink(), &Options::default()).unwrap();
    let expected = read(BUDDY).unwrap().diagram;
    for clean in [BUDDY, DDDMP, LIB_BDD, DD_JSON] {
        let format = read(clean).unwrap().format;
        let size = stored(clean).summary.stored;
        for (oddity, file) in as_people_keep_it(clean) {
            assert_eq!(
                read(&file).unwrap().diagram.fingerprint(),
                expected.fingerprint(),
                "{format} with {oddity}"
            );
            let summary = stored(&file).summary;
            assert_eq!(summary.format, Some(format), "with {oddity}");
            assert!(
                summary.stored <= size + size / 50 + 100,
                "{format} with {oddity}: {} against {size}",
                summary.stored
            );
        }
    }
}

#[test]
fn a_cut_file_is_called_incomplete_with_its_place() {
    for file in [BUDDY, DDDMP, DD_JSON, DDDMP_BINARY] {
        for length in (file.len() / 2..file.len() - 30).step_by(7) {
            assert!(
                matches!(read(&file[..length]), Err(ParseError::Truncated { .. })),
                "{:?} of {length} bytes",
                sniff(file)
            );
        }
    }
    let error = read(b"2 2\n0 1 \n4 1 0 1\n5 0 9 4\n").unwrap_err();
    assert_eq!(
        error.to_string(),
        "malformed buddy file: line 4: node 9 is used before it is defined"
    );
}

#[test]
fn whatever_parses_renders_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut parsed = 0;
    for round in 0..12_000 {
        let mut file = ALL[round % ALL.len()].to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..file.len());
            let byte = *rng.choice(b" \t\r\n#+-019,|\".\0\xa0").unwrap();
            file.splice(at..at + rng.usize(..2), std::iter::repeat_n(byte, rng.usize(..2)));
        }
        if let Ok(document) = parse(&file, &Limits::default()) {
            assert!(document.to_bytes().unwrap() == file, "round {round}");
            parsed += usize::from(document.into_parsed().is_ok());
        }
    }
    assert!(parsed > 1000);
}

#[test]
fn a_stream_names_the_same_fault_as_a_whole_file() {
    let mut rng = fastrand::Rng::with_seed(1);
    let tiny = Limits::default().with_memory(4 << 10);
    for clean in ALL {
        let mut faults = 0;
        for _ in 0..200 {
            let mut file = clean.to_vec();
            // A fault in a root of the head is left out, since a stream reports that at its end.
            file[rng.usize(clean.len() / 4 * 3..clean.len() - 60)] =
                *rng.choice(b"-x0179").unwrap();
            if let Err(expected @ ParseError::Malformed { .. }) = read(&file) {
                let streamed = reading::read_from(&mut &file[..], reading::Need::Facts, &tiny);
                assert_eq!(streamed.unwrap().err(), Some(expected));
                faults += 1;
            }
        }
        assert!(faults > 20, "{:?}", sniff(clean));
    }
}

#[test]
fn a_claimed_count_allocates_nothing() {
    let claims: [&[u8]; 2] = [
        b"4000000000 2\n0 1 \n4 1 0 1\n",
        b".ver DDDMP-2.0\n.mode A\n.nnodes 4000000000\n.nvars 4000000000\n\
          .nsuppvars 4000000000\n.rootids 1\n.nodes\n1 T 1 0 0\n",
    ];
    for file in claims {
        assert!(matches!(
            read_within(file, &Limits::default().with_memory(1 << 16)),
            Err(ParseError::Truncated { .. })
        ));
    }
}

#[test]
fn dd_json_with_sorted_keys_is_refused_with_the_cause() {
    let error =
        read(br#"{"2": [0, "F", "T"], "level_of_var": {"x": 0}, "roots": [2]}"#).unwrap_err();
    assert!(error.to_string().ends_with("must come before the nodes"), "{error}");
    assert_eq!(read(br#"{"2": [0, 1, 1]}"#).unwrap_err(), ParseError::Unrecognised);
}

#[test]
fn spectra_gives_its_order_the_other_way_round() {
    let diagram = |file: &[u8]| read(file).map(|parsed| (parsed.format, parsed.diagram)).unwrap();
    let spectra = diagram(b"3\n1 2 0 \n70 0 0 1\n90 1 0 70\n");
    let buddy = diagram(b"2 3\n2 0 1 \n7 0 0 1\n9 1 0 7\n");
    assert_eq!((spectra.0, buddy.0, spectra.1), (Format::Spectra, Format::Buddy, buddy.1));
}

#[test]
fn unreachable_nodes_change_nothing_but_a_warning() {
    let clean = read(b"1 2\n0 1 \n5 0 0 1\n").unwrap();
    let odd = read(b"2 2\n0 1 \n4 1 1 0\n5 0 0 1\n").unwrap();
    assert_eq!(odd.diagram.fingerprint(), clean.diagram.fingerprint());
    assert_eq!((clean.warnings.len(), odd.warnings.len()), (0, 1));
}

#[test]
fn an_ltsmin_model_has_a_root_for_each_block() {
    let integers =
        |values: &[u32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>();
    let block = crate::convert::convert(
        &read(LIB_BDD).unwrap().diagram,
        crate::convert::Target::Sylvan,
        &Default::default(),
    )
    .unwrap()
    .bytes;
    let file =
        [integers(&[2, 9, 9, 0, u32::MAX]), block.clone(), integers(&[1, 1, 1, 0, 0]), block]
            .concat();
    let document = parse(&file, &Limits::default()).unwrap();
    assert!(document.format == Format::Ltsmin && document.to_bytes().unwrap() == file);
    assert_eq!(document.into_parsed().unwrap().diagram.solutions().unwrap(), ["4", "4"]);

    // With the first node as its root, the last block holds nodes that no walk would write.
    let stray = [&file[..file.len() - 8], &1u64.to_le_bytes()].concat();
    assert!(matches!(read(&stray), Err(ParseError::Malformed { format: Format::Ltsmin, .. })));
}

fn dddmp_with(header: &str, nodes: &str) -> Vec<u8> {
    let count = nodes.lines().count();
    format!(
        ".ver DDDMP-2.0\n{header}.nnodes {count}\n.nvars 2\n.nsuppvars 2\n\
         .ids 0 1\n.permids 0 1\n.nroots 1\n.rootids {count}\n.nodes\n{nodes}.end\n"
    )
    .into()
}

#[test]
fn a_padded_root_renders_back_or_is_refused() {
    let file = dddmp_with(".varinfo 4\n", "1 1 0 0\n2 0 1 -1\n");
    for (root, parses) in [("02", true), ("+2", true), ("-2", true), ("-02", false)] {
        let file = file.replace(".rootids 2", format!(".rootids {root}"));
        let document = parse(&file, &Limits::default());
        assert_eq!(document.map(|it| it.renders_to(&file)).ok(), parses.then_some(true));
    }
}

#[test]
fn terminals_tell_the_kind_of_a_dddmp_file() {
    let kind = |header, nodes| {
        read(&dddmp_with(header, nodes))
            .map(|parsed| (parsed.diagram.kind(), parsed.diagram.fingerprint().is_some()))
    };
    assert_eq!(
        kind(".add\n.varinfo 0\n", "1 T 2.5 0 0\n2 T 7 0 0\n3 0 0 1 2\n"),
        Ok((Kind::MultiTerminal, false))
    );
    assert_eq!(kind(".varinfo 4\n", "1 E 0 0\n2 B 0 0\n3 0 2 1\n"), Ok((Kind::Zdd, false)));
    assert_eq!(kind(".varinfo 4\n", "1 F 0 0\n2 T 0 0\n3 0 2 1\n"), Ok((Kind::Bdd, true)));
    let ternary = kind(".varinfo 4\n", "1 F 0 0 0\n2 T 0 0 0\n3 1 2 1 1\n4 0 3 1 2\n");
    assert!(
        matches!(ternary, Err(ParseError::Ambiguous { cause, .. }) if cause.contains("three children"))
    );
}

#[test]
fn names_with_blanks_or_in_another_encoding_keep_the_function() {
    let plain = dddmp_with(
        ".varinfo 3\n.suppvarnames one two\n",
        "1 T 1 0 0\n2 two 1 1 -1\n3 one 0 2 -1\n",
    );
    for name in [&b"two words"[..], b"caf\xe9", "Größe".as_bytes()] {
        let diagram = read(&plain.replace("two", name)).unwrap().diagram;
        assert_eq!(diagram.fingerprint(), read(&plain).unwrap().diagram.fingerprint());
        assert_eq!(diagram.variables()[1].name.as_deref(), Some(name));
    }
}
