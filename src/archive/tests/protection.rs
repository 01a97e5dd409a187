//! Parity that was promised stays, whatever becomes of a later write.

use super::*;
use crate::archive::bytes::{ReadAt, apply};
use crate::archive::maintain::repair::RepairPlan;
use crate::archive::parity::Restorer;

fn unprotected(disk: &Arc<TestDisk>) -> u64 {
    verify_storage(disk.clone(), &limits(), &|_, _| {}).unwrap().unprotected
}

/// Returns whether a repair gives back the committed bytes after `range` has been overwritten.
fn survives(bytes: &[u8], range: std::ops::Range<usize>) -> bool {
    let end = Snapshot::open(TestDisk::holding(bytes.to_vec())).unwrap().slot.end as usize;
    let mut damaged = bytes.to_vec();
    damaged[range.start..range.end.min(bytes.len())].fill(0x5a);
    let disk = TestDisk::holding(damaged);
    let plan = RepairPlan::new(disk.clone(), Restorer::new(&|_, _| {})).unwrap();
    apply(&plan.after, false, &*disk).unwrap();
    problems(&disk).is_empty() && disk.bytes()[124..end] == bytes[124..end]
}

fn disk_with_old_entry() -> Arc<TestDisk> {
    let disk = covered_disk();
    add(&disk, &[("old", &noise(60_000))]).unwrap();
    disk
}

fn deferred() -> WriteOptions {
    WriteOptions { defers_parity: true, ..with_parity(None) }
}

#[test]
fn earlier_entries_have_parity_at_every_moment_of_a_commit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let raised = with_parity(Some(20));
    let commits = [
        vec![(with_parity(None), 100)],
        vec![(with_parity(None), 2_200_000)],
        vec![(raised, 100)],
        vec![(deferred(), 100), (deferred(), 9000), (with_parity(None), 100)],
        vec![(WriteOptions { defers_parity: true, ..raised }, 100), (raised, 200)],
    ];
    for commits in commits {
        let disk = disk_with_old_entry();
        disk.take_history();
        for (options, length) in commits {
            store(&disk, options, &mut [staged("new", &noise(length))]).unwrap();
        }
        for (place, moment) in disk.take_history().iter().enumerate() {
            for _ in 0..3 {
                assert!(survives(&moment.after_power_loss(&mut rng), 9000..11_000), "{place}");
            }
        }
        assert_eq!(unprotected(&disk), 0);
    }
}

#[test]
fn the_parity_outlasts_one_crash_after_another() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut disk = disk_with_old_entry();
    for round in 0..150 {
        disk.take_history();
        let options = if rng.bool() { deferred() } else { with_parity(None) };
        store(&disk, options, &mut [staged("new", &noise(rng.usize(1..5000)))]).unwrap();
        let moment = rng.choice(disk.take_history()).unwrap();
        disk = TestDisk::holding(moment.after_power_loss(&mut rng));
        assert!(survives(&disk.bytes(), 9000..11_000), "{round}");
    }
}

#[test]
fn verify_counts_the_bytes_that_a_bulk_of_commits_has_not_covered_yet() {
    let disk = disk_with_old_entry();
    let end = || Snapshot::open(disk.clone()).unwrap().slot.end;
    let covered = end();
    store(&disk, deferred(), &mut [staged("new", &noise(5000))]).unwrap();
    assert_eq!(unprotected(&disk), end() - covered);
    assert!(survives(&disk.bytes(), 0..2000), "the front cannot be mended");
    add(&disk, &[]).unwrap();
    assert_eq!(unprotected(&disk), 0);
}

#[test]
fn lowering_the_parity_leaves_what_is_stored_as_it_is_protected() {
    for percent in [0, 1] {
        let disk = disk_with_old_entry();
        store(&disk, with_parity(Some(percent)), &mut [staged("new", b"new")]).unwrap();
        assert!(survives(&disk.bytes(), 9000..11_000) && unprotected(&disk) == 0);
    }
}

#[test]
fn a_small_archive_of_a_mebibyte_survives_any_sector_at_a_small_cost() {
    let zeros = vec![0; 1 << 19];
    for extra in [0, 3000, 5000, 40_000, 90_000] {
        let [plain, covered] = [empty_disk(), covered_disk()].map(|disk| {
            // No single commit reaches the limit.
            add(&disk, &[("one", &zeros), ("noise", &noise(extra))]).unwrap();
            assert!(disk.length().unwrap() < extra as u64 * 11 / 10 + 3000);
            add(&disk, &[("two", &zeros)]).unwrap();
            add(&disk, &[("three", b"three")]).unwrap();
            disk.bytes()
        });
        assert!(covered.len() - plain.len() < 16 << 10, "{} for {}", covered.len(), plain.len());
        for start in (0..covered.len()).step_by(if extra < 9000 { 128 } else { 1024 }) {
            assert!(survives(&covered, start..start + 4096), "{start} of {}", covered.len());
        }
        let snapshot = Snapshot::open(TestDisk::holding(covered)).unwrap();
        assert_eq!(parity::settings_of(&snapshot).unwrap().parity, DEFAULT_PARITY);
    }
}
