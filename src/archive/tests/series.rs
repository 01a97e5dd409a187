//! Chains of bases through random histories, crashes and damage.

use super::*;
use crate::archive::bytes::WriteAt;
use crate::archive::write::bases::Rebaser;
use crate::convert::{ConvertOptions, Target, convert};
use crate::diagram::random;
use crate::frame::FrameError;

/// Files that are much alike: one diagram with a growing comment, or a growing log.
fn alike(series: u64, step: usize) -> Vec<u8> {
    let comment = hex::encode(&noise(300)[..100 + 2 * step]);
    let mut diagram = random::bdd(series, 12, 300);
    diagram.graph.roots = diagram.graph.orphans().into_iter().skip(step % 3).collect();
    let target = [Target::Dddmp, Target::DdJson, Target::Dot][series as usize % 3];
    [
        convert(&diagram, target, &ConvertOptions::default()).unwrap().bytes,
        format!("\n# {comment}\n").into(),
    ]
    .concat()
}

fn related(disk: &Arc<TestDisk>, name: &str, bytes: &[u8]) -> Staged {
    let (path, metadata) = (Path::new("unused"), Metadata::named(name).unwrap());
    let mut staged = Staged::compress(path, metadata, bytes, &Options::default().into()).unwrap();
    Rebaser::new(path, true, &limits())
        .choose_base(&mut staged, &Snapshot::open(disk.clone()).unwrap())
        .unwrap();
    staged
}

fn chain(length: usize) -> (Arc<TestDisk>, Vec<Entry>) {
    let disk = empty_disk();
    let add = |step| {
        let staged = related(&disk, &format!("run-{step}/a"), &alike(0, step));
        store(&disk, with_parity(None), &mut [staged]).unwrap().remove(0).entry
    };
    let entries = Vec::from_iter((0..length).map(add));
    (disk, entries)
}

#[test]
fn no_history_strands_an_entry() {
    let folder = tempfile::tempdir().unwrap();
    let mut based = 0;
    for seed in 0..6 {
        let (mut rng, path) =
            (fastrand::Rng::with_seed(seed), folder.path().join(seed.to_string()));
        let (writer, mut expected) = (Writer::open_or_create(&path).unwrap(), Files::new());
        for step in 0..25 {
            let (series, run) = (rng.u64(..3), rng.u32(..4));
            let name = format!("run-{run}/{}", ["a", "b", "c"][series as usize]);
            match rng.u32(..8) {
                0 if expected.keys().any(|(known, _)| *known == name) => {
                    writer.remove(&Selection::default().with_pattern(&name[..])).unwrap();
                    expected.retain(|(known, _), _| *known != name);
                }
                1 => {
                    let keep = std::num::NonZeroUsize::new(rng.usize(..3));
                    let options = CompactOptions {
                        keep,
                        series: [None, None, Some(false)][rng.usize(..3)],
                        ..Default::default()
                    };
                    for entry in compact(&path, &options, &|_, _| {}).unwrap().dropped {
                        expected.remove(&(entry.name().to_string(), entry.version));
                    }
                }
                2 => {
                    let new = path.with_extension("new");
                    assert!(
                        recover(&path, &new, true, &limits(), &|_, _| {}).unwrap().is_complete()
                    );
                    std::fs::rename(new, &path).unwrap();
                }
                _ => {
                    let bytes = alike(series, rng.usize(..=step));
                    let staged = writer.stage(
                        Metadata::named(&name[..]).unwrap(),
                        &bytes[..],
                        &Options::default(),
                    );
                    let entry = writer.commit(vec![staged.unwrap()]).unwrap().remove(0).entry;
                    based += usize::from(entry.content.base.is_some());
                    expected.insert((name, entry.version), bytes);
                }
            }
            let disk = TestDisk::holding(std::fs::read(&path).unwrap());
            assert!(files_in(&disk).unwrap() == expected, "seed {seed}, step {step}");
            assert_eq!(problems(&disk), []);
        }
    }
    assert!(based > 30, "{based}");
}

#[test]
fn a_file_whose_base_has_gone_by_the_commit_is_stored_alone() {
    let (disk, entries) = chain(1);
    let mut staged = [related(&disk, "run-1/a", &alike(0, 1))];
    assert!(staged[0].based.is_some());
    disk.write_at(entries[0].content.offset + 30, b"rot").unwrap();
    for disk in [disk, empty_disk()] {
        let entry = store(&disk, with_parity(None), &mut staged).unwrap().remove(0).entry;
        assert_eq!(entry.content.base, None);
        assert!(read(&Snapshot::open(disk).unwrap(), &entry).unwrap() == alike(0, 1));
    }
}

#[test]
fn a_damaged_base_names_all_that_it_takes_with_it() {
    let (disk, entries) = chain(5);
    assert!(entries.windows(2).all(|pair| pair[1].content.base == Some(pair[0].content.sha256)));
    disk.write_at(entries[2].content.offset + 25, b"rot").unwrap();
    let lost =
        Vec::from_iter(problems(&disk).into_iter().filter_map(|it| Some(it.name?.to_string())));
    assert_eq!(lost, ["run-2/a", "run-3/a", "run-4/a"]);
    assert_eq!(
        maintain::repair::salvage(disk, &limits(), &|_, _| {}).unwrap().entries.to_vec().unwrap(),
        entries[..2]
    );
}

#[test]
fn a_loss_of_power_strands_no_entry() {
    let ((mut disk, _), mut rng) = (chain(1), fastrand::Rng::with_seed(1));
    for step in 1..20 {
        let before = files_in(&disk).unwrap();
        disk.take_history();
        match before.keys().nth(rng.usize(..2 * before.len() + 1)) {
            Some((name, _)) => remove(&disk, name).unwrap(),
            None => {
                _ = store(
                    &disk,
                    with_parity(None),
                    &mut [related(&disk, &format!("run-{step}/a"), &alike(0, step))],
                )
                .unwrap()
            }
        }
        let after = files_in(&disk).unwrap();
        let crashes = disk
            .take_history()
            .into_iter()
            .map(|it| TestDisk::holding(it.after_power_loss(&mut rng)));
        let mut crashes = Vec::from_iter(crashes);
        for crashed in &crashes {
            assert!(
                [&before, &after].contains(&&files_in(crashed).unwrap())
                    && problems(crashed).is_empty()
            );
        }
        disk = crashes.swap_remove(rng.usize(crashes.len() / 2..crashes.len()));
    }
}

#[test]
fn chains_are_bounded() {
    let (_, entries) = chain(40);
    let longest = entries.split(|entry| entry.content.base.is_none()).map(<[_]>::len).max();
    assert_eq!(longest, Some(31));
}

#[test]
fn a_loop_is_refused() {
    /// A frame that names itself: its last seal is forced by four bytes of its SHA-256.
    struct Loop(Vec<u8>);
    impl crate::archive::read::chains::Frames for Loop {
        fn open(&self, _: (u64, u64)) -> Box<dyn std::io::Read + '_> {
            Box::new(&self.0[..])
        }

        fn places(&self, _: crate::frame::FrameId) -> Result<Vec<(u64, u64)>, Cause> {
            Ok(vec![(0, self.0.len() as u64)])
        }
    }
    let (disk, entries) = chain(2);
    let Content { offset, stored, sha256, .. } = entries[1].content;
    let mut frame = disk.bytes()[offset as usize..][..stored as usize - 8].to_vec();
    // Any bytes with their own CRC after them have this CRC.
    let seal = 0x2144_df1c_u32.to_le_bytes();
    frame[7..19].copy_from_slice(&[&sha256[..8], &seal].concat());
    frame.extend([crc32fast::hash(&frame).to_le_bytes(), seal].as_flattened());
    let outcome = crate::archive::read::chains::Chains::new(1, 0).decode(
        &Loop(frame),
        (0, stored),
        &limits(),
    );
    assert!(matches!(outcome, Err(FrameError::Damaged(cause)) if cause.contains("loop")));
}
