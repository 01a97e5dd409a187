//! What happens to archives and their writers against the user's will.

use std::collections::BTreeSet;
use std::ops::Range;

use super::changes::{FRESH_LENGTH, new_file};
use super::world::{ARCHIVES, World};
use crate::support::{is_installed, skipped};

const SECTOR: usize = 4096;

/// Replaces some bytes, and returns the archive as it was.
fn overwrite(world: &mut World, side: usize, range: Range<usize>, with: fn(u8) -> u8) -> Vec<u8> {
    let sound = world.folder.read(ARCHIVES[side]);
    let mut damaged = sound.clone();
    world.log.push(format!("# damage bytes {range:?} of {}", ARCHIVES[side]));
    for byte in &mut damaged[range.start..range.end.min(sound.len())] {
        *byte = with(*byte);
    }
    world.folder.write(ARCHIVES[side], damaged);
    sound
}

/// Checks on a copy that the first entry is still protected after a write has gone wrong, and then
/// lets the next writer clean up.
fn check_after_unfinished_write(world: &mut World, side: usize) {
    let archive = ARCHIVES[side];
    let verified = world.json(&format!("verify {archive}"));
    if world.models[side].is_covered {
        let promise = "an unfinished write has cost earlier entries their parity";
        let sound = overwrite(world, side, 130..131, |byte| !byte);
        world.expect(0, &format!("repair {archive} --dry-run"), promise);
        world.folder.write(archive, sound);
        assert_eq!(verified["unprotected"].as_u64().unwrap_or(0), 0, "{promise}");
    }
    world.check(side);
    let version = world.write("next", world.clock.to_string().into());
    world.run(&format!("add {archive} next"));
    world.models[side].add("next", version);
    assert_eq!(world.json(&format!("verify {archive}"))["uncommitted"], 0);
}

/// Adds a file under a limit on the size of files, as on a full disk.
pub fn fail_a_write(world: &mut World, side: usize) {
    let (name, version) = new_file(world);
    let archive = ARCHIVES[side];
    let length = world.folder.read(archive).len();
    let blocks = world.rng.usize(length / 2..length + 12_000) / 512;
    let output =
        world.shell(&format!("ulimit -f {blocks}; $B add {archive} {name} --remove-source"));
    if output.status.success() {
        return world.models[side].add(name, version);
    }
    assert_eq!(output.status.code(), Some(1), "a full disk is called damage");
    assert!(world.folder.path(name).exists(), "a source is gone that is not in the archive");
    check_after_unfinished_write(world, side);
}

/// Kills `add` or `compact` at one of its writes or syncs.
pub fn kill_a_writer(world: &mut World, side: usize) {
    if !is_installed("strace") {
        return skipped("killing a writer at a certain call takes strace");
    }
    let (name, version) = new_file(world);
    let archive = ARCHIVES[side];
    let call = ["pwrite64", "pwrite64", "fdatasync", "ftruncate"][world.rng.usize(..4)];
    let number = world.rng.usize(1..if call == "pwrite64" { 7 } else { 3 });
    let strace = format!("strace -o /dev/null -e inject={call}:signal=KILL:when={number}");
    if world.rng.u8(..5) == 0 {
        let before = world.folder.read(archive);
        world.shell(&format!("{strace} $B compact {archive}"));
        if world.folder.read(archive) != before {
            world.models[side].is_covered = world.models[side].parity > 0;
        }
        return;
    }
    let output = world.shell(&format!("{strace} $B add {archive} {name}"));
    // A commit that was not acknowledged is there whole or not at all.
    if output.status.success() || world.shas(archive) != world.models[side].shas() {
        world.models[side].add(name, version);
    }
    check_after_unfinished_write(world, side);
}

fn expect_full_repair(world: &mut World, side: usize, sound: &[u8], promise: &str) {
    let archive = ARCHIVES[side];
    world.expect(3, &format!("verify {archive}"), "damage goes unnoticed");
    world.expect(0, &format!("repair {archive} --dry-run"), promise);
    world.read_all(side, promise);
    world.run(&format!("repair {archive}"));
    assert!(world.folder.read(archive) == sound, "the repair has not restored every byte");
}

pub fn change_a_byte(world: &mut World, side: usize) {
    let archive = ARCHIVES[side];
    let place = world.rng.usize(..world.folder.read(archive).len());
    let sound = overwrite(world, side, place..place + 1, |byte| !byte);
    if world.models[side].is_covered {
        return expect_full_repair(world, side, &sound, "a changed byte is not mended");
    }
    world.expect(3, &format!("verify {archive}"), "damage goes unnoticed");
    let status = world.shell(&format!("$B recover {archive} -o saved --force")).status;
    let saved = world.shas("saved");
    let model = &world.models[side];
    let lost = model.shas().into_iter().filter(|(key, sha)| saved.get(key) != Some(sha));
    let lost = BTreeSet::from_iter(lost.map(|(_, sha)| sha));
    assert!(lost.len() <= 1 || model.series, "one byte has cost more than one content");
    assert!(lost.is_empty() || status.code() == Some(3), "a loss is not reported");
    world.folder.write(archive, sound);
    std::fs::remove_file(world.folder.path("saved")).unwrap();
}

pub fn lose_a_sector(world: &mut World, side: usize) {
    let model = &world.models[side];
    let content: usize = model.versions.values().map(|it| world.files[&it.sha].len()).sum();
    if !model.is_covered || content < 1 << 20 {
        return;
    }
    let archive = ARCHIVES[side];
    // A group that was sealed while the archive held less has no more parity than it had then.
    world.run(&format!("compact {archive}"));
    let start = SECTOR * world.rng.usize(..world.folder.read(archive).len().div_ceil(SECTOR));
    let sound = overwrite(world, side, start..start + SECTOR, |byte| byte ^ 0x5a);
    expect_full_repair(world, side, &sound, "a lost sector is not mended");
}

pub fn lose_header_and_parity(world: &mut World, side: usize) {
    let archive = ARCHIVES[side];
    let length = world.folder.read(archive).len();
    let sound = overwrite(world, side, 0..200, |_| 0);
    overwrite(world, side, length / 3..length, |_| 0);
    world.folder.write("backup", &sound);
    world.expect(0, &format!("repair {archive} --from backup"), "a whole copy does not mend");
    assert!(world.folder.read(archive) == sound, "the repair has not restored every byte");
}

/// Destroys most of a frame that others depend on, and adds its file again.
pub fn lose_a_base(world: &mut World, side: usize) {
    let archive = ARCHIVES[side];
    let (listed, bytes) = (world.list(archive), world.folder.read(archive));
    let is_base = |sha: &String| listed.iter().any(|it| it.base.as_ref() == Some(sha));
    // Random bytes are stored as they are, unless the frame's own base has them too.
    let places = listed.iter().filter(|it| is_base(&it.sha)).filter_map(|entry| {
        let file = &world.files[&entry.sha];
        let fresh = &file[file.len().checked_sub(FRESH_LENGTH)?..][100..FRESH_LENGTH - 100];
        let find = |bytes: &[u8]| Vec::from_iter(memchr::memmem::find_iter(bytes, fresh));
        let is_in_base = entry.base.as_ref().is_some_and(|it| !find(&world.files[it]).is_empty());
        let [start] = find(&bytes)[..] else { return None };
        (!is_in_base).then(|| (entry, start..start + fresh.len()))
    });
    let Some((entry, range)) = world.rng.choice(Vec::from_iter(places)) else { return };
    overwrite(world, side, range, |_| 0);
    let version = world.write("again", world.files[&entry.sha].clone());
    world.run(&format!("add {archive} again"));
    world.models[side].add("again", version);
    world.run(&format!("compact {archive}"));
    world.models[side].is_covered = world.models[side].parity > 0;
    world.read_all(side, "adding a lost base again has not brought back its dependants");
}
