//! What the parity is promised to mend, and that it never passes a wrong byte.

use std::ops::Range;

use super::*;
use crate::archive::bytes::{ReadAt, WriteAt, apply};
use crate::archive::maintain::repair::RepairPlan;
use crate::archive::parity::Restorer;
use crate::archive::read::mending::MendingReader;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// Bytes in memory, which are quicker to make than a [`TestDisk`].
struct Image(Vec<u8>);

impl ReadAt for Image {
    fn length(&self) -> std::io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, length: usize) -> std::io::Result<std::borrow::Cow<'_, [u8]>> {
        let bytes = self.0.get(offset as usize..offset as usize + length);
        Ok(bytes.ok_or(std::io::ErrorKind::UnexpectedEof)?.into())
    }
}

/// An archive of one commit for each size.
fn grown(sizes: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let disk = covered_disk();
    for (number, size) in sizes.into_iter().enumerate() {
        add(&disk, &[(&format!("file {number}"), &noise(size + number))]).unwrap();
    }
    disk.bytes()
}

fn plan_repair(bytes: Vec<u8>) -> RepairPlan {
    RepairPlan::new(Arc::new(Image(bytes)), Restorer::new(&|_, _| {})).unwrap()
}

/// The bytes after a repair, and whether it calls them whole.
fn outcome(plan: &RepairPlan) -> (Vec<u8>, bool) {
    let after = &plan.after;
    let is_whole = plan.examine().is_ok_and(|findings| findings.problems.is_empty());
    (after.read_at(0, after.length().unwrap() as usize).unwrap().into(), is_whole)
}

fn hit(bytes: &[u8], ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    let mut damaged = bytes.to_vec();
    for place in ranges.into_iter().flatten().filter(|&place| place < bytes.len()) {
        damaged[place] = bytes[place] ^ (1 + (place % 251) as u8);
    }
    damaged
}

#[track_caller]
fn assert_mended(sound: &[u8], ranges: &[Range<usize>]) {
    let (bytes, is_whole) = outcome(&plan_repair(hit(sound, ranges.iter().cloned())));
    assert!(is_whole && bytes == sound, "{ranges:?} of {}", sound.len());
}

fn read_all(bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, Cause> {
    let reader = MendingReader::open(Arc::new(Image(bytes)))?;
    let entries = reader.read(Snapshot::entries)?;
    entries.iter().map(|entry| reader.read(|snapshot| read(snapshot, entry))).collect()
}

#[test]
fn any_one_byte_of_a_small_archive_is_found_read_through_and_mended() {
    for sound in [grown([]), grown([1]), grown([300, 900, 20])] {
        let files = read_all(sound.clone()).unwrap();
        for place in 0..sound.len() {
            let damaged = hit(&sound, Some(place..place + 1));
            assert_mended(&sound, &Vec::from_iter(Some(place..place + 1)));
            assert_eq!(read_all(damaged.clone()).unwrap(), files, "byte {place}");
            let found = verify_storage(Arc::new(Image(damaged)), &limits(), &|_, _| {}).unwrap();
            assert!(found.repairable && !found.problems.is_empty(), "byte {place}");
        }
    }
}

#[test]
fn any_sector_is_mended_from_256_kib_on_and_so_is_a_cut() {
    for sound in [grown([240 * KIB]), grown([8 * KIB; 30])] {
        let files = read_all(sound.clone()).unwrap();
        for start in (0..sound.len()).step_by(4 * KIB) {
            let mut damaged = sound.clone();
            damaged[start..sound.len().min(start + 4 * KIB)].fill(0);
            assert!(outcome(&plan_repair(damaged.clone())) == (sound.clone(), true), "{start}");
            assert!(read_all(damaged).unwrap() == files, "{start}");
        }
        for cut in [1, 100, 4 * KIB] {
            let plan = plan_repair(sound[..sound.len() - cut].to_vec());
            assert!(outcome(&plan) == (sound.clone(), true), "{cut}");
        }
    }
}

#[test]
fn eight_bytes_anywhere_are_mended_from_2_mib_on() {
    let (sound, mut rng) = (grown([MIB, 920 * KIB]), fastrand::Rng::with_seed(1));
    let end = Snapshot::open(Arc::new(Image(sound.clone()))).unwrap().slot.end as usize;
    // The places that matter most come up as often as all the others.
    let places = [0..sound.len(), 0..124, end - 200..end + 200, sound.len() - 200..sound.len()];
    for _ in 0..100 {
        let bytes = [(); 8].map(|()| rng.choice(&places).cloned().map(|it| rng.usize(it)).unwrap());
        assert_mended(&sound, &bytes.map(|place| place..place + 1));
    }
}

#[test]
fn any_burst_of_four_percent_is_mended() {
    for (size, step) in [(2_000, 1), (20_000, 13), (300_000, 1009)] {
        let sound = grown([size]);
        let burst = sound.len() / 25;
        for start in (0..sound.len()).step_by(step) {
            assert_mended(&sound, &Vec::from_iter(Some(start..start + burst)));
        }
    }
}

#[test]
fn a_burst_is_mended_wherever_sealed_groups_meet() {
    let disk = covered_disk();
    let mut edges = vec![0];
    for size in [11 * MIB, 3 * MIB + 1, 100] {
        add(&disk, &[(&size.to_string(), &noise(size))]).unwrap();
        edges.push(Snapshot::open(disk.clone()).unwrap().slot.end as usize);
        edges.push(disk.bytes().len());
    }
    let (sound, burst) = (disk.bytes(), 128 * KIB);
    assert!(sound.len() < (14 * MIB) * 107 / 100);
    for edge in edges {
        for before in [0, 50, burst / 2, burst - 50] {
            let start = edge.saturating_sub(before);
            assert_mended(&sound, &Vec::from_iter(Some(start..start + burst)));
        }
    }
}

#[test]
fn a_tail_that_is_wholly_lost_is_made_again() {
    let sound = grown([50 * KIB]);
    let end = Snapshot::open(Arc::new(Image(sound.clone()))).unwrap().slot.end as usize;
    assert!(outcome(&plan_repair(sound[..end].to_vec())) == (sound, true));
}

#[test]
fn beyond_the_promise_no_wrong_byte_is_written_read_or_called_whole() {
    let (sound, mut rng) = (grown([9 * KIB; 5]), fastrand::Rng::with_seed(1));
    let (files, mut verdicts) = (read_all(sound.clone()).unwrap(), [0, 0]);
    for case in 0..1500 {
        let longest = [1, 200, 6000][case % 3];
        let ranges = Vec::from_iter((0..rng.usize(1..[40, 12, 4][case % 3])).map(|_| {
            let start = rng.usize(..sound.len() + 3000).saturating_sub(3000);
            start..start + rng.usize(1..=longest)
        }));
        let damaged = hit(&sound, ranges);
        let (bytes, is_whole) = outcome(&plan_repair(damaged.clone()));
        assert!((0..sound.len()).all(|at| [sound[at], damaged[at]].contains(&bytes[at])), "{case}");
        assert_eq!(is_whole, bytes == sound, "{case}");
        match read_all(damaged) {
            Ok(found) => assert!(found == files, "{case}"),
            Err(cause) => assert!(cause.may_be_mended() && !is_whole, "{case}: {cause}"),
        }
        verdicts[usize::from(is_whole)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 200), "{verdicts:?}");
}

#[test]
fn a_repair_that_is_cut_off_can_be_run_again() {
    let (sound, mut rng) = (grown([300 * KIB]), fastrand::Rng::with_seed(1));
    let damaged = hit(&sound, [0..4000, 90_000..93_000, sound.len() - 900..sound.len()]);
    let disk = TestDisk::holding(damaged.clone());
    disk.take_history();
    apply(&plan_repair(damaged).after, true, &*disk).unwrap();
    for moment in disk.take_history().iter().flat_map(|moment| [moment; 8]) {
        assert!(outcome(&plan_repair(moment.after_power_loss(&mut rng))) == (sound.clone(), true));
    }
    assert!(disk.bytes() == sound);
}

#[test]
fn a_writer_mends_the_open_group_before_it_covers_it() {
    let sound = grown([30 * KIB]);
    for place in (124..sound.len()).step_by(97) {
        let disk = TestDisk::holding(hit(&sound, Some(place..place + 1)));
        // Damage to what it must read is for its caller to mend.
        if add(&disk, &[("more", b"more")]).is_ok() {
            assert_eq!(problems(&disk), [], "byte {place}");
        }
    }
}

#[test]
fn damage_beyond_the_parity_is_not_covered_up_and_another_copy_still_mends_it() {
    let sound = grown([30 * KIB]);
    let disk = TestDisk::holding(hit(&sound, Some(1000..9000)));
    add(&disk, &[("more", b"more")]).unwrap();
    let found = verify_storage(disk.clone(), &limits(), &|_, _| {}).unwrap();
    assert!(!found.repairable && found.entries == 1);
    let other = plan_repair(hit(&sound, Some(10_000..20_000))).after;
    let plan = RepairPlan::with_copy(disk.clone(), &other, Restorer::new(&|_, _| {})).unwrap();
    apply(&plan.after, true, &*disk).unwrap();
    assert_eq!((problems(&disk), files_in(&disk).unwrap().len()), (vec![], 2));
}

#[test]
fn two_damaged_copies_make_one_whole_with_parity_or_without() {
    let plain = empty_disk();
    add(&plain, &[("a", &noise(20_000)), ("b", DIAGRAM)]).unwrap();
    for sound in [plain.bytes(), grown([20_000, 300])] {
        let merged = |ours: Vec<u8>, theirs: Vec<u8>| {
            let (ours, theirs) = (Arc::new(Image(ours)), plan_repair(theirs).after);
            outcome(&RepairPlan::with_copy(ours, &theirs, Restorer::new(&|_, _| {})).unwrap())
        };
        let (early, late) = (hit(&sound, [0..5000, 9000..9001]), hit(&sound, Some(12_000..18_000)));
        assert!(merged(early.clone(), late.clone()) == (sound.clone(), true));
        assert!(merged(late.clone(), early.clone()) == (sound.clone(), true));
        assert!(
            merged(sound[..9000].to_vec(), hit(&sound, Some(300..5000))) == (sound.clone(), true)
        );
        assert!(merged(late.clone(), late.clone()) == (late, false));
    }
}

#[test]
fn a_copy_that_has_gone_its_own_way_is_refused() {
    let copies = ["one", "two"].map(|name| {
        let disk = TestDisk::holding(grown([100]));
        add(&disk, &[(name, &noise(9000))]).unwrap();
        disk
    });
    copies[0].write_at(2000, &[0; 5000]).unwrap();
    let other = plan_repair(copies[1].bytes()).after;
    let refusal = RepairPlan::with_copy(copies[0].clone(), &other, Restorer::new(&|_, _| {}));
    assert!(refusal.is_err_and(|cause| cause.to_string().contains("commits of its own")));
}

#[test]
fn the_setting_is_remembered_and_more_parity_covers_all_that_is_there() {
    let disk = empty_disk();
    add(&disk, &[("old", &noise(40 * KIB))]).unwrap();
    for (percent, burst) in [(Some(20), 6 * KIB), (None, 6 * KIB), (Some(0), 0), (Some(5), KIB)] {
        let mut files = [staged(&format!("{percent:?}"), b"new")];
        store(&disk, with_parity(percent), &mut files).unwrap();
        let end = Snapshot::open(disk.clone()).unwrap().slot.end;
        assert_eq!((problems(&disk), disk.length().unwrap() == end), (vec![], burst == 0));
        assert_mended(&disk.bytes(), &Vec::from_iter(Some(500..500 + burst)));
    }
}
