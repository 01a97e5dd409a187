//! What a process that keeps running does after objects have been restored from a backup.

use std::time::Instant;

use super::*;

/// A commit of this length lies in a segment, and not in the head.
const LENGTH: usize = 200_000;

/// Appends `LENGTH` times `byte` and commits that, so that readers may cache it.
fn commit(host: &BucketStore, byte: u8) {
    host.change(&mut |disk| append_committed(&*disk, byte)).unwrap();
}

fn append_committed(disk: &dyn WriteAt, byte: u8) -> Result<(), Cause> {
    append(disk, &[byte; LENGTH])?;
    let mut slot = front::Front::read(disk)?.newest().unwrap();
    slot.sequence += 1;
    slot.end = disk.length().unwrap();
    disk.write_at(slot.offset(), &slot.encode()).doing("write")
}

/// Returns the byte that each commit consists of.
fn commits(host: &BucketStore) -> Vec<u8> {
    after_front(host).into_iter().step_by(LENGTH).collect()
}

fn backup(store: &Arc<InMemory>, name: &str) -> Vec<u8> {
    match host(store).0.objects.get(name, None).unwrap() {
        Lookup::NameState { bytes, .. } => bytes.into(),
        Lookup::Missing | Lookup::Unchanged => panic!("{name} is missing"),
    }
}

fn restore(store: &Arc<InMemory>, name: &str, bytes: &[u8]) {
    host(store).0.objects.put(name, bytes.into()).unwrap();
}

fn segment_names(store: &Arc<InMemory>) -> Vec<String> {
    host(store).0.segment_objects().unwrap().into_iter().map(|object| object.name).collect()
}

#[test]
fn undone_bytes_are_not_served_whether_or_not_the_restore_itself_was_seen() {
    for sees_restore in [false, true] {
        let store = created();
        let daemon = host(&store);
        commit(&host(&store), 1);
        let head = backup(&store, HEAD);
        commit(&host(&store), 2);
        assert_eq!(commits(&daemon), [1, 2]);
        restore(&store, HEAD, &head);
        if sees_restore {
            assert_eq!(commits(&daemon), [1]);
        }
        // The serial ends up higher than the one that the daemon knew.
        commit(&host(&store), 3);
        commit(&host(&store), 4);
        assert_eq!(commits(&daemon), [1, 3, 4]);
    }
}

#[test]
fn ordinary_commits_keep_the_cache() {
    let store = created();
    let daemon = host(&store);
    let caches = daemon.0.existing(Duration::ZERO).unwrap().caches;
    commit(&host(&store), 1);
    commit(&daemon, 2);
    assert!(Arc::ptr_eq(&caches, &daemon.0.existing(Duration::ZERO).unwrap().caches));
}

#[test]
fn an_own_commit_that_crosses_a_restore_does_not_leave_the_undone_head_known() {
    for undone_commits in [0, 2] {
        let store = created();
        let daemon = host(&store);
        let head = backup(&store, HEAD);
        for _ in 0..=undone_commits {
            commit(&host(&store), 1);
        }
        // One thread of the daemon reads these commits, while the write of another is on its way.
        assert_eq!(commits(&daemon)[0], 1);
        restore(&store, HEAD, &head);
        commit(&host(&store), 2);
        commit(&host(&store), 3);
        let written = host(&store).0.existing(Duration::ZERO).unwrap();
        daemon.0.record_write(Head::clone(&written.head), written.etag, Instant::now());
        let storage = daemon.open(Duration::from_secs(3600)).unwrap();
        assert_eq!(*storage.read_at(front::LENGTH, 1).unwrap(), [2]);
    }
}

#[test]
fn finding_nothing_to_write_does_not_count_if_a_restore_has_undone_the_reason() {
    let store = created();
    let head = backup(&store, HEAD);
    let mut tries = 0;
    let mut store_once = |disk: Arc<dyn WriteAt>| {
        tries += 1;
        let is_stored = disk.length().unwrap() > front::LENGTH;
        match tries {
            1 => commit(&host(&store), 1),
            2 => restore(&store, HEAD, &head),
            _ => {}
        }
        if is_stored { Ok(()) } else { append_committed(&*disk, 1) }
    };
    host(&store).change(&mut store_once).unwrap();
    assert_eq!(commits(&host(&store)), [1]);
}

#[test]
fn a_reader_whose_segments_a_restore_has_deleted_is_told_to_try_again() {
    let store = created();
    let head = backup(&store, HEAD);
    commit(&host(&store), 1);
    let reader = host(&store).open(Duration::ZERO).unwrap();
    host(&store).0.objects.delete(&segment_names(&store)).unwrap();
    restore(&store, HEAD, &head);
    let error = reader.read_at(front::LENGTH, 1).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::StaleNetworkFileHandle);
}

#[test]
fn a_lost_object_that_comes_back_is_read_again() {
    let store = created();
    commit(&host(&store), 1);
    let lost = segment_names(&store).remove(0);
    let bytes = backup(&store, &lost);
    commit(&host(&store), 2);
    host(&store).0.objects.delete(std::slice::from_ref(&lost)).unwrap();
    let daemon = host(&store);
    assert_eq!(commits(&daemon), [0, 2]);
    restore(&store, &lost, &bytes);
    assert!(after_front(&daemon) == [[1; LENGTH], [2; LENGTH]].concat());
}
