//! The layout and the races, on a store in memory.

use object_store::ObjectStore;
use object_store::list::PaginatedListResult;
use object_store::memory::InMemory;
use object_store::path::Path;

use super::head::Head;
use super::objects::{Client, Connection, Lookup};
use super::*;
use crate::archive::Doing;
use crate::archive::bytes::WriteAt;
use crate::archive::container::front;
use crate::archive::store::network::Network;
use crate::frame::FrameId;

mod restore;

#[async_trait::async_trait]
impl Client for InMemory {
    async fn list_page(
        &self,
        folder: &Path,
        _: Option<String>,
    ) -> object_store::Result<PaginatedListResult> {
        let result = self.list_with_delimiter(Some(folder)).await?;
        Ok(PaginatedListResult { result, page_token: None })
    }
}

/// Returns a user of `store` that shares nothing with the others, as if it ran on another host.
fn host(store: &Arc<InMemory>) -> BucketStore {
    let connection = Connection {
        network: Network::new().unwrap().into(),
        client: store.clone(),
        checksum_client: store.clone(),
    };
    BucketStore(Bucket::new(Objects::new(connection, "lab").unwrap()))
}

fn created() -> Arc<InMemory> {
    let store = Arc::new(InMemory::new());
    host(&store).create(Permissions::Mode(0), false, &mut |_| Ok(())).unwrap();
    store
}

fn after_front(store: &BucketStore) -> Vec<u8> {
    let storage = store.open(Duration::ZERO).unwrap();
    storage
        .read_at(front::LENGTH, (storage.length().unwrap() - front::LENGTH) as usize)
        .unwrap()
        .into()
}

fn append(disk: &dyn WriteAt, bytes: &[u8]) -> Result<(), Cause> {
    disk.write_at(disk.length().unwrap(), bytes).doing("write")
}

#[test]
fn it_holds_what_a_file_would_after_any_writes_and_cuts() {
    let (store, mut rng, mut model) = (created(), fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..300 {
        let mut bytes = vec![0; [10, 3000, 100_000][rng.usize(..3)]];
        rng.fill(&mut bytes);
        let cut = model.len().saturating_sub([0, 0, 0, 20_000][rng.usize(..4)]);
        let at = if rng.u8(..8) == 0 { rng.usize(..=cut) } else { cut };
        let mut work = |disk: Arc<dyn WriteAt>| {
            disk.truncate(front::LENGTH + cut as u64).unwrap();
            disk.write_at(front::LENGTH + at as u64, &bytes).doing("write")
        };
        host(&store).change(&mut work).unwrap();
        model.truncate(cut);
        model.splice(at..model.len().min(at + bytes.len()), bytes);
        assert!(after_front(&host(&store)) == model);
    }
    let head = host(&store).0.existing(RECENT).unwrap().head;
    assert!(head.extents.iter().any(|extent| extent.depth > 1));
}

#[test]
fn a_writer_that_loses_sends_no_long_frame_again_and_leaves_nothing_behind() {
    let (store, mut tries) = (created(), 0);
    let (frame, padding) = (vec![7; 9 << 20], vec![8; 100_000]);
    let mut work = |disk: Arc<dyn WriteAt>| {
        tries += 1;
        if tries < 3 {
            host(&store).change(&mut |disk| append(&*disk, b"quicker"))?;
        }
        let start = disk.length().unwrap();
        disk.note_frame(FrameId([1; 12]), start..start + frame.len() as u64);
        append(&*disk, &frame).and_then(|()| append(&*disk, &padding))
    };
    host(&store).change(&mut work).unwrap();
    assert!(after_front(&host(&store)) == [b"quickerquicker", &frame[..], &padding].concat());
    let sent: u64 = host(&store).0.segment_objects().unwrap().iter().map(|it| it.size).sum();
    assert!(sent < (frame.len() + 2 * padding.len()) as u64, "{sent}");
}

#[test]
fn a_slow_writer_gets_its_turn_among_quick_ones() {
    let (store, is_done) = (created(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(std::sync::atomic::Ordering::Relaxed) {
                host(&store).change(&mut |disk| append(&*disk, b"q")).unwrap();
            }
        });
        let mut slowly = |disk: Arc<dyn WriteAt>| {
            std::thread::sleep(Duration::from_millis(200));
            append(&*disk, b"s")
        };
        let outcome = host(&store).change(&mut slowly);
        is_done.store(true, std::sync::atomic::Ordering::Relaxed);
        outcome.unwrap();
    });
    assert_eq!(after_front(&host(&store)).iter().filter(|&&byte| byte == b's').count(), 1);
}

#[test]
fn no_changed_or_cut_head_is_believed() {
    let store = created();
    host(&store).change(&mut |disk| append(&*disk, &[1; 70_000])).unwrap();
    let head = host(&store).0.existing(RECENT).unwrap().head;
    let bytes = head.encode();
    assert_eq!(Head::decode(&bytes).unwrap(), *head);
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x41;
        assert!(
            [&changed, &bytes[..at]]
                .iter()
                .all(|it| Head::decode(it).is_err_and(|it| it.is_damage()))
        );
    }
}

#[test]
fn a_foreign_object_named_head_is_no_damage() {
    assert!(!Head::decode(b"<!DOCTYPE html>").unwrap_err().is_damage());
}

fn archive_in(objects: impl IntoIterator<Item = (String, Vec<u8>)>) -> Result<Vec<u8>, Cause> {
    let bucket = host(&Arc::new(InMemory::new()));
    for (name, bytes) in objects {
        bucket.0.objects.put(&name, bytes).unwrap();
    }
    let storage = bucket.open(Duration::ZERO)?;
    let length = storage.length().doing("read")?.min(1 << 18);
    Ok(storage.read_at(0, length as usize).doing("read")?.into())
}

fn golden_objects(name: &str) -> Vec<(String, Vec<u8>)> {
    let folder = format!("{}/fixtures/golden/v2/{name}", env!("CARGO_MANIFEST_DIR"));
    let found = walkdir::WalkDir::new(&folder).sort_by_file_name().into_iter().flatten();
    let read = |file: walkdir::DirEntry| {
        let name = file.path().strip_prefix(&folder).unwrap().to_str().unwrap().into();
        (name, std::fs::read(file.path()).unwrap())
    };
    found.filter(|found| found.file_type().is_file()).map(read).collect()
}

#[test]
fn the_golden_objects_are_whole_archives() {
    for (name, entries) in [("bucket", 3), ("bucket-with-lists", 6)] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, archive_in(golden_objects(name)).unwrap()).unwrap();
        let outcome = crate::archive::verify(&file, &Default::default(), &|_, _| {}).unwrap();
        assert_eq!((outcome.entries, outcome.problems), (entries, vec![]));
    }
}

#[test]
fn heads_and_lists_that_lie_behind_a_right_checksum_are_read_or_refused() {
    let (objects, mut rng) = (golden_objects("bucket-with-lists"), fastrand::Rng::with_seed(1));
    let seal = |body: &[u8]| crc32fast::hash(body).to_le_bytes();
    let mut mutate = |(name, mut bytes): (String, Vec<u8>)| {
        if bytes.ends_with(&seal(&bytes[..bytes.len() - 4])) && rng.bool() {
            bytes.truncate(bytes.len() - 4);
            let (at, byte) =
                (rng.usize(..bytes.len().min(300)), [0, 0xff, rng.u8(..)][rng.usize(..3)]);
            bytes.splice(at..=at, vec![byte; [1, 1, 1, 9][rng.usize(..4)]]);
            bytes.extend(seal(&bytes));
        }
        (name, bytes)
    };
    let refused =
        (0..3000).filter(|_| archive_in(objects.iter().cloned().map(&mut mutate)).is_err());
    assert!((300..2900).contains(&refused.count()));
}
