use super::*;

#[test]
fn a_loss_of_power_keeps_every_acknowledged_entry() {
    lose_power_in_each_commit_to(empty_disk());
}

#[test]
fn a_loss_of_power_while_parity_is_written_is_no_damage_and_the_next_writer_makes_it_good() {
    lose_power_in_each_commit_to(covered_disk());
}

fn owes_parity(disk: &Arc<TestDisk>) -> bool {
    parity::is_pending(&Snapshot::open(disk.clone()).unwrap()).unwrap()
}

fn lose_power_in_each_commit_to(mut disk: Arc<TestDisk>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut took_old, mut took_new) = (0, 0);
    for commit in 0..24 {
        let before = files_in(&disk).unwrap();
        disk.take_history();
        match commit % 6 {
            5 => remove(&disk, "copy").unwrap(),
            _ => drop(
                add(
                    &disk,
                    &[("copy", DIAGRAM), (&format!("file {}", commit % 4), &noise(900 + commit))],
                )
                .unwrap(),
            ),
        }
        let after = files_in(&disk).unwrap();
        let moments = disk.take_history();
        let mut unfinished = None;
        for (place, moment) in moments.iter().enumerate().flat_map(|moment| [moment; 6]) {
            let crashed = TestDisk::holding(moment.after_power_loss(&mut rng));
            let found = files_in(&crashed).unwrap();
            let is_acknowledged = place + 1 == moments.len();
            assert!(
                found == after || (found == before && !is_acknowledged),
                "commit {commit}, operation {place}"
            );
            *(if found == after { &mut took_new } else { &mut took_old }) += 1;
            assert_eq!(problems(&crashed), []);
            unfinished = Some(crashed.bytes()).filter(|_| found == before).or(unfinished);
            assert!(!is_acknowledged || !owes_parity(&crashed));
            if rng.bool() {
                add(&crashed, &[]).unwrap();
                assert!(!owes_parity(&crashed) && problems(&crashed).is_empty());
            }
            add(&crashed, &[("more", b"more")]).unwrap();
            assert!(!owes_parity(&crashed));
            assert_eq!(
                (files_in(&crashed).unwrap().len(), problems(&crashed)),
                (found.len() + 1, vec![])
            );
        }
        // Now and then, go on from what a crash left, so that the next one meets its remains.
        if commit % 6 == 3 {
            disk = TestDisk::holding(unfinished.unwrap());
        }
    }
    assert!(took_old > 100 && took_new > 100);
}

#[test]
fn a_failing_disk_leaves_the_archive_as_it_was() {
    [empty_disk(), covered_disk()].into_iter().for_each(fail_each_operation_on);
}

#[test]
fn a_loss_of_power_while_a_group_is_sealed_leaves_it_covered() {
    let (disk, mut rng) = (covered_disk(), fastrand::Rng::with_seed(1));
    add(&disk, &[("large", &noise(11 << 20))]).unwrap();
    let before = disk.bytes();
    disk.take_history();
    add(&disk, &[("small", b"small")]).unwrap();
    for moment in disk.take_history() {
        let crashed = TestDisk::holding(moment.after_power_loss(&mut rng));
        assert!(crashed.bytes()[124..].starts_with(&before[124..]) && !owes_parity(&crashed));
        assert_eq!(problems(&crashed), []);
    }
}

fn fail_each_operation_on(original: Arc<TestDisk>) {
    let large = noise(2_500_000);
    add(&original, &[("first", DIAGRAM)]).unwrap();
    for operation in 0.. {
        let disk = TestDisk::holding(original.bytes());
        disk.fail_after(operation);
        let Err(error) = add(&disk, &[("large", &large), ("small", b"small")]) else {
            if !disk.has_failed() {
                return assert!(operation >= 6, "the commit has only {operation} operations");
            }
            // A commit can do without moving the old parity far, and without its clean-up.
            assert_eq!((files_in(&disk).unwrap().len(), problems(&disk)), (3, vec![]));
            continue;
        };
        assert!(
            matches!(&error, Cause::Io(_, error) if error.kind() == std::io::ErrorKind::StorageFull),
            "{error}"
        );
        // Only once the slot may have been seen must the commit's bytes stay.
        let has_commit = disk.bytes().len() > large.len();
        assert!(disk.bytes().starts_with(&original.bytes()) || (has_commit && owes_parity(&disk)));
        assert_eq!(
            (files_in(&disk).unwrap(), problems(&disk)),
            (files_in(&original).unwrap(), vec![])
        );
        add(&disk, &[("small", b"small")]).unwrap();
        assert!(disk.bytes().len() < 10_000 && problems(&disk).is_empty());
    }
}

#[test]
fn a_commit_without_changes_still_syncs() {
    let disk = empty_disk();
    let again = || {
        Staged::compress(
            Path::new("unused"),
            Metadata { mtime: 0, mtime_nanos: 0, ..Metadata::named("a").unwrap() },
            DIAGRAM,
            &Options::default().into(),
        )
        .unwrap()
    };
    let commit = || store(&disk, with_parity(None), &mut [again()]);
    commit().unwrap();
    let bytes = disk.bytes();
    assert!(commit().unwrap()[0].outcome == Outcome::Unchanged && disk.bytes() == bytes);
    disk.fail_after(0);
    assert!(commit().is_err());
}
