use super::*;

fn noise(length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(length as u64);
    (0..length).map(|_| rng.u8(..)).collect()
}

#[test]
fn a_loss_of_power_keeps_every_acknowledged_entry() {
    let (mut rng, mut disk) = (fastrand::Rng::with_seed(1), empty_disk());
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
            add(&crashed, &[("more", b"more")]).unwrap();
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
    let (original, large) = (empty_disk(), noise(2_500_000));
    add(&original, &[("first", DIAGRAM)]).unwrap();
    for operation in 0.. {
        let disk = TestDisk::holding(original.bytes());
        disk.fail_after(operation);
        let Err(error) = add(&disk, &[("large", &large), ("small", b"small")]) else {
            return assert!(operation >= 6, "the commit has only {operation} operations");
        };
        assert!(
            matches!(&error, Cause::Io(_, error) if error.kind() == std::io::ErrorKind::StorageFull),
            "{error}"
        );
        assert!(disk.bytes().starts_with(&original.bytes()));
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
            &Options::default(),
        )
        .unwrap()
    };
    let commit = || writer::store(&*disk, &Snapshot::open(disk.clone()).unwrap(), &mut [again()]);
    commit().unwrap();
    let bytes = disk.bytes();
    assert!(commit().unwrap()[0].outcome == Outcome::Unchanged && disk.bytes() == bytes);
    disk.fail_after(0);
    assert!(commit().is_err());
}
