use std::ops::Range;
use std::sync::atomic::{AtomicIsize, Ordering};

use super::*;
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::record;
use crate::archive::maintain::repair::salvage;

/// Versions, a duplicate, a removal, a link, and a copy of the archive itself that is stored as it is.
fn sample() -> (Vec<u8>, Vec<Entry>) {
    let disk = empty_disk();
    add(&disk, &[("a", DIAGRAM), ("gone", b"soon to be removed")]).unwrap();
    let itself = disk.bytes();
    add(&disk, &[("a", b"the second version"), ("duplicate", DIAGRAM), ("itself", &itself)])
        .unwrap();
    remove(&disk, "gone").unwrap();
    let link =
        Staged::without_frame(Metadata::named("link").unwrap(), FileType::Symlink("a".into()));
    store(&disk, with_parity(None), &mut [link.unwrap()]).unwrap();
    add(&disk, &[("last", b"")]).unwrap();
    assert_eq!(problems(&disk), []);
    (disk.bytes(), Snapshot::open(disk).unwrap().entries().unwrap())
}

fn frame_of(entry: &Entry) -> Range<usize> {
    entry.content.offset as usize..(entry.content.offset + entry.content.stored) as usize
}

fn salvaged(disk: &Arc<impl ReadAt + 'static>) -> (Vec<Entry>, Recovery) {
    let saved = salvage(disk.clone(), &limits(), &|_, _| {}).unwrap();
    let mut entries = saved.entries.to_vec().unwrap();
    entries.sort_by_key(|entry| (entry.name().clone(), entry.version));
    (entries, saved.recovery)
}

#[test]
fn a_changed_byte_is_found_and_loses_at_most_its_own_content() {
    let (bytes, entries) = sample();
    let sound = Snapshot::open(TestDisk::holding(bytes.clone())).unwrap();
    for place in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[place] ^= 1 << (place % 8);
        let disk = TestDisk::holding(changed);
        let (hurt, whole): (Vec<Entry>, Vec<Entry>) =
            entries.iter().cloned().partition(|entry| frame_of(entry).contains(&place));
        let hurt: Vec<&Name> = hurt.iter().map(Entry::name).collect();
        let (found, (saved, recovery)) = (problems(&disk), salvaged(&disk));
        assert!(!found.is_empty(), "byte {place}");
        for problems in [&found, &recovery.problems] {
            assert_eq!(
                problems.iter().filter_map(|problem| problem.name.as_ref()).collect::<Vec<_>>(),
                hurt,
                "byte {place}"
            );
        }
        assert_eq!((saved, recovery.is_complete()), (whole, hurt.is_empty()), "byte {place}");

        // Whatever is still answered is right.
        let Ok(snapshot) = Snapshot::open(disk) else { continue };
        assert!(snapshot.entries().map_or(true, |listed| listed == entries), "byte {place}");
        for name in ["a", "duplicate", "gone", "last"] {
            let Ok(found) = snapshot.find(name.as_bytes(), None) else { continue };
            assert_eq!(
                found.entry,
                sound.find(name.as_bytes(), None).unwrap().entry,
                "byte {place}"
            );
            assert!(found.entry.is_none_or(|entry| {
                read(&snapshot, &entry).map_or(true, |bytes| bytes == read(&sound, &entry).unwrap())
            }));
        }
    }
}

#[test]
fn a_cut_is_found_and_every_whole_entry_is_saved() {
    let (bytes, entries) = sample();
    for length in 0..bytes.len() {
        let disk = TestDisk::holding(bytes[..length].to_vec());
        assert!(
            Snapshot::open(disk.clone()).is_err_and(|cause| cause.is_damage())
                && !problems(&disk).is_empty(),
            "{length}"
        );
        let (saved, recovery) = salvaged(&disk);
        // The record of the duplicate stands just before the next one's frame.
        let own_frames =
            entries.iter().filter(|it| it.is_file() && it.name().as_bytes() != b"duplicate");
        assert!(
            own_frames
                .filter(|entry| frame_of(entry).end <= length)
                .all(|entry| saved.contains(entry)),
            "{length}"
        );
        assert!(!recovery.is_complete(), "{length}");
    }
}

#[test]
fn a_hole_that_hides_entries_is_never_called_harmless() {
    let ((bytes, entries), mut outcomes) = (sample(), std::collections::BTreeSet::new());
    for start in (0..bytes.len()).step_by(23) {
        for length in [60, 512, 1500] {
            let mut holed = bytes.clone();
            holed[start..bytes.len().min(start + length)].fill(0);
            let (saved, recovery) = salvaged(&TestDisk::holding(holed));
            let is_told = |entry: &Entry| {
                saved.iter().any(|it| (it.name(), it.version) == (entry.name(), entry.version))
                    || recovery.problems.iter().any(|it| it.name.as_ref() == Some(entry.name()))
            };
            let are_all_told = entries.iter().all(is_told);
            assert!(are_all_told || recovery.may_lack_more, "{length} bytes from {start}");
            outcomes.insert((are_all_told, recovery.may_lack_more));
        }
    }
    assert!(outcomes.contains(&(false, true)) && outcomes.contains(&(true, false)));
}

struct BadSector(Arc<TestDisk>, u64);

impl ReadAt for BadSector {
    fn length(&self) -> std::io::Result<u64> {
        self.0.length()
    }

    fn read_at(&self, offset: u64, length: usize) -> std::io::Result<std::borrow::Cow<'_, [u8]>> {
        let is_hit = (offset..offset + length as u64).contains(&self.1);
        if is_hit { Err(rustix::io::Errno::IO.into()) } else { self.0.read_at(offset, length) }
    }
}

#[test]
fn an_unreadable_sector_costs_only_what_lies_in_it() {
    let (disk, mut noise) = (empty_disk(), [0; 3000]);
    fastrand::Rng::with_seed(1).fill(&mut noise);
    add(&disk, &[("hurt", &noise), ("whole", DIAGRAM)]).unwrap();
    let disk = Arc::new(BadSector(disk, 2000));
    let (saved, recovery) = salvaged(&disk);
    assert_eq!(Vec::from_iter(saved.iter().map(|entry| entry.name().as_bytes())), [b"whole"]);
    assert_eq!(recovery.problems, verify_storage(disk, &limits(), &|_, _| {}).unwrap().problems);
    assert!(recovery.problems[0].cause.contains("disk failed") && !recovery.is_complete());
}

/// The read of this number fails, for a reason that is not the disk's.
struct Troubled(Arc<TestDisk>, AtomicIsize);

impl ReadAt for Troubled {
    fn length(&self) -> std::io::Result<u64> {
        self.0.length()
    }

    fn read_at(&self, offset: u64, length: usize) -> std::io::Result<std::borrow::Cow<'_, [u8]>> {
        let is_hit = self.1.fetch_sub(1, Ordering::Relaxed) == 0;
        if is_hit { Err(rustix::io::Errno::NOMEM.into()) } else { self.0.read_at(offset, length) }
    }
}

#[test]
fn trouble_of_the_machine_at_any_read_is_neither_damage_nor_a_lost_entry() {
    let (sound, entries) = sample();
    let mut headless = sound.clone();
    headless[..front::LENGTH as usize].fill(0);
    for read in 0.. {
        let troubled =
            |bytes: &[u8]| Arc::new(Troubled(TestDisk::holding(bytes.into()), read.into()));
        let disks = [troubled(&sound), troubled(&headless)];
        match verify_storage(disks[0].clone(), &limits(), &|_, _| {}) {
            Ok(verification) => assert_eq!(verification.problems, [], "read {read}"),
            Err(cause) => assert!(!cause.is_damage(), "read {read}: {cause}"),
        }
        match salvage(disks[1].clone(), &limits(), &|_, _| {}) {
            Ok(saved) => {
                assert!(saved.entries.len() == entries.len() && saved.recovery.is_complete())
            }
            Err(cause) => assert!(!cause.is_damage(), "read {read}: {cause}"),
        }
        if disks.iter().all(|disk| disk.1.load(Ordering::Relaxed) >= 0) {
            return assert!(read > 50);
        }
    }
}

#[test]
fn the_loss_of_the_whole_front_loses_nothing() {
    let (mut bytes, entries) = sample();
    bytes[..front::LENGTH as usize].fill(0);
    assert_eq!(salvaged(&TestDisk::holding(bytes)).0, entries);
}

#[test]
fn a_damaged_slot_rolls_nothing_back_and_the_next_commit_mends_it() {
    let (bytes, entries) = sample();
    for place in [50, 100] {
        let disk = TestDisk::holding(bytes.clone());
        disk.write_at(place, &[!bytes[place as usize]]).unwrap();
        assert_eq!(Snapshot::open(disk.clone()).unwrap().entries().unwrap(), entries);
        add(&disk, &[("more", b"more")]).unwrap();
        let files = entries.iter().filter(|entry| entry.is_file()).count();
        assert_eq!((files_in(&disk).unwrap().len(), problems(&disk)), (files + 1, vec![]));
    }
}

#[test]
fn adding_a_file_again_replaces_its_damaged_frame() {
    let disk = empty_disk();
    let first = add(&disk, &[("a", DIAGRAM)]).unwrap().remove(0).entry;
    disk.write_at(first.content.offset + 20, b"rot").unwrap();
    assert_eq!(add(&disk, &[("a", DIAGRAM)]).unwrap()[0].outcome, Outcome::Added);
    assert_eq!(files_in(&disk).unwrap(), [(("a".into(), 1), DIAGRAM.to_vec())].into());
}

/// An archive without commits whose slots take in one record, with all checksums right.
fn with_record(kind: u8, body: &[u8], frame_length: u64, sequence: u64) -> Arc<TestDisk> {
    let disk = empty_disk();
    let record = record::encode(&[7; 16], front::LENGTH, kind, body, frame_length);
    let slot = front::Slot {
        id: [7; 16],
        sequence,
        commit: sequence * front::LENGTH,
        end: front::LENGTH + record.len() as u64,
    };
    [(front::LENGTH, record), (36, slot.encode()), (80, slot.encode())]
        .iter()
        .for_each(|(offset, bytes)| disk.write_at(*offset, bytes).unwrap());
    disk
}

#[test]
fn lengths_and_counts_that_lie_are_refused() {
    let huge = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x3f];
    let commit =
        |runs: &[u8]| with_record(record::COMMIT, &[&[7; 16][..], &[0, 1], runs].concat(), 0, 1);
    for disk in [commit(&huge), commit(&[&[1, 124][..], &huge].concat())] {
        assert!(Snapshot::open(disk).is_err_and(|cause| cause.is_damage()));
    }
    for disk in [
        with_record(record::MANIFEST, &huge, 0, 0),
        with_record(record::ENTRY, b"\x01a\x01\0\0\0\0\0", u64::MAX, 0),
    ] {
        assert!(!problems(&disk).is_empty());
    }
}

#[test]
fn what_a_later_release_adds_is_skipped_or_refused_by_name() {
    assert_eq!(problems(&with_record(record::FIRST_OPTIONAL, b"news", 0, 0)), []);
    let refusal = |disk| verify_storage(disk, &limits(), &|_, _| {}).unwrap_err().to_string();
    assert!(refusal(with_record(9, b"news", 0, 0)).contains("record kind 9"));
    assert!(
        refusal(with_record(record::COMMIT, &[&[7; 16][..], &[4, 1, 0]].concat(), 0, 1))
            .contains("required feature 2")
    );
    let mut bytes = empty_disk().bytes();
    bytes[8] = 2;
    let seal = crc32fast::hash(&bytes[..32]).to_le_bytes();
    bytes[32..36].copy_from_slice(&seal);
    assert!(refusal(TestDisk::holding(bytes)).contains("format version 2"));
}
