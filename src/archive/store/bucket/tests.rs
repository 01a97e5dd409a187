//! The layout and the races, on a store in memory.

use object_store::ObjectStore;
use object_store::memory::InMemory;

use super::*;
use crate::archive::container::front;
use crate::archive::storage::Disk;
use crate::frame::FrameId;

/// Each is as a host of its own.
fn host(store: &Arc<dyn ObjectStore>) -> BucketStore {
    BucketStore(Bucket::new(Objects::new(store.clone(), "lab").unwrap()))
}

fn created() -> Arc<dyn ObjectStore> {
    let store: Arc<dyn ObjectStore> = Arc::new(InMemory::new());
    host(&store).create(Audience::Mode(0), false, &mut |_| Ok(())).unwrap();
    store
}

fn after_front(store: &BucketStore) -> Vec<u8> {
    let storage = store.open(Duration::ZERO).unwrap();
    storage
        .read(front::LENGTH, (storage.length().unwrap() - front::LENGTH) as usize)
        .unwrap()
        .into()
}

fn append(disk: &dyn Disk, bytes: &[u8]) -> Result<(), Cause> {
    disk.write(disk.length().unwrap(), bytes).doing("write")
}

#[test]
fn it_holds_what_a_file_would_after_any_writes_and_cuts() {
    let (store, mut rng, mut model) = (created(), fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..300 {
        let mut bytes = vec![0; [10, 3000, 100_000][rng.usize(..3)]];
        rng.fill(&mut bytes);
        let cut = model.len().saturating_sub([0, 0, 0, 20_000][rng.usize(..4)]);
        let at = if rng.u8(..8) == 0 { rng.usize(..=cut) } else { cut };
        let mut work = |disk: Arc<dyn Disk>| {
            disk.truncate(front::LENGTH + cut as u64).unwrap();
            disk.write(front::LENGTH + at as u64, &bytes).doing("write")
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
    let mut work = |disk: Arc<dyn Disk>| {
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
        let mut slowly = |disk: Arc<dyn Disk>| {
            std::thread::sleep(Duration::from_millis(200));
            append(&*disk, b"s")
        };
        host(&store).change(&mut slowly).unwrap();
        is_done.store(true, std::sync::atomic::Ordering::Relaxed);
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
