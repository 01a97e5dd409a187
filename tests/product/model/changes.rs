//! The operations that a user means to do.

use std::io::Write;

use super::world::{ARCHIVES, Model, Version, World};

const NAMES: [&str; 4] = ["f", "g", "run-1/log", "run-2/log"];
/// Each file ends with this many random bytes that no earlier file has.
pub const FRESH_LENGTH: usize = 2000;

/// Writes a file under one of a few names. Most files overlap with the one before, so that they get
/// a base.
pub fn new_file(world: &mut World) -> (&'static str, Version) {
    let name = NAMES[world.rng.usize(..NAMES.len())];
    let piece = |tick: u64| {
        let mut bytes = vec![0; FRESH_LENGTH];
        fastrand::Rng::with_seed(tick).fill(&mut bytes);
        bytes
    };
    let bytes = match world.rng.u8(..20) {
        0 => vec![world.clock as u8; 1 << 20],
        1 | 2 => world.rng.choice(world.files.values()).unwrap().clone(),
        _ => (world.clock..world.clock + 5).flat_map(piece).collect(),
    };
    (name, world.write(name, bytes))
}

/// Draws flags that change the archive's settings, and applies them to the model.
fn settings(world: &mut World, side: usize, takes_series: bool) -> String {
    let model = &mut world.models[side];
    let mut flags = String::new();
    if world.rng.u8(..6) == 0 {
        let parity = [0, 0, 5, 5, 20][world.rng.usize(..5)];
        model.is_covered = parity > model.parity || (model.is_covered && parity > 0);
        model.parity = parity;
        flags += &format!(" --parity {parity}");
    }
    if takes_series && world.rng.u8(..15) == 0 {
        model.series = true;
        flags += " --series";
    }
    flags
}

pub fn add(world: &mut World, side: usize) {
    let (name, version) = new_file(world);
    let flags = settings(world, side, true);
    world.run(&format!("add {} {name} --remove-source{flags}", ARCHIVES[side]));
    world.models[side].add(name, version);
}

pub fn add_with_exclusion(world: &mut World, side: usize) {
    world.write("tree/run [2]/live", b"still being written".into());
    let version = world.write("tree/done", world.clock.to_string().into());
    world.run(&format!("add {} -C tree . --exclude 'run [2]' --remove-source", ARCHIVES[side]));
    assert!(world.folder.path("tree/run [2]/live").exists(), "an excluded file was deleted");
    world.models[side].add("done", version);
}

/// `x` is stored and deleted before `x.gz` is read, as it is by an earlier batch of one `add`.
pub fn add_beside_neighbour(world: &mut World, side: usize) {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    write!(gzip, "last year's {}", world.clock).unwrap();
    let wrapped = world.write("x.gz", gzip.finish().unwrap());
    let plain = world.write("x", format!("this year's {}", world.clock).into());
    for name in ["x", "x.gz"] {
        world.run(&format!("add {} {name} --unwrap --remove-source", ARCHIVES[side]));
    }
    let latest = world.run(&format!("cat {} x", ARCHIVES[side]));
    assert!(latest == world.files[&plain.sha], "a compressed file has replaced its neighbour");
    world.models[side].add("x", plain);
    world.models[side].add("x.gz", wrapped);
}

pub fn remove(world: &mut World, side: usize) {
    let keys = world.models[side].versions.keys().cloned();
    let Some((name, number)) = world.rng.choice(keys) else { return };
    let only = world.rng.u8(..4) > 0;
    let flag = if only { format!(" --version {number}") } else { String::new() };
    world.run(&format!("remove {} {name}{flag}", ARCHIVES[side]));
    world.models[side].versions.retain(|key, _| key.0 != name || (only && key.1 != number));
}

/// Copies from the other archive. The model does not say which numbers the new versions get, so it
/// checks them and then takes them over.
pub fn copy(world: &mut World, side: usize) {
    let source = world.models[1 - side].clone();
    let before = world.models[side].clone();
    let command = format!("copy {} {}", ARCHIVES[1 - side], ARCHIVES[side]);
    let flags = settings(world, side, false);
    world.run(&format!("{command}{flags}"));

    let after = world.shas(ARCHIVES[side]);
    assert!(
        before.shas().iter().all(|(key, sha)| after.get(key) == Some(sha)),
        "a version is lost"
    );
    for ((name, _), version) in &source.versions {
        let has_it = after.iter().any(|(key, sha)| key.0 == *name && *sha == version.sha);
        assert!(has_it, "a version of {name} was not copied");
    }
    let added = world.json(&format!("list {} --all-versions", ARCHIVES[side]));
    for (entry, (key, sha)) in added.as_array().unwrap().iter().zip(after) {
        if !before.versions.contains_key(&key) {
            let age =
                age_of_copy([&source, &before], &key.0, &sha, entry["mtime"].as_u64().unwrap());
            world.models[side].insert(key, Version { sha, age });
        }
    }
    for name in source.names() {
        let candidates = [&source, &before].map(|model| model.latest(&name).map(|it| it.1));
        let newer = candidates.into_iter().flatten().max_by_key(|version| version.age).unwrap();
        let latest = world.models[side].latest(&name).unwrap().1;
        assert_eq!(latest.sha, newer.sha, "the latest {name} is not the newer of the two");
    }

    super::history::check_tags_after_copy(world, side);

    let bytes = world.folder.read(ARCHIVES[side]);
    world.run(&command);
    assert!(world.folder.read(ARCHIVES[side]) == bytes, "a second copy has changed the target");
}

/// Returns when a copied version was added. Adding the same bytes again only moves the file's time,
/// so that is the last addition of them up to its time.
fn age_of_copy(models: [&Model; 2], name: &str, sha: &str, mtime: u64) -> u64 {
    let versions = models.into_iter().flat_map(|model| &model.versions);
    let same = versions.filter(|(key, it)| key.0 == name && it.sha == sha && it.age <= mtime);
    same.map(|(_, version)| version.age).max().expect("a copy brings only what one side has")
}

pub fn compact(world: &mut World, side: usize) {
    let keep = [None, Some(1), Some(1), Some(2)][world.rng.usize(..4)];
    let mut flags = settings(world, side, true);
    flags.extend(keep.map(|keep| format!(" --keep {keep}")));
    world.run(&format!("compact {}{flags}", ARCHIVES[side]));

    let after = world.shas(ARCHIVES[side]);
    let model = &mut world.models[side];
    for name in model.names() {
        let count = model.versions.keys().filter(|key| key.0 == name).count();
        let kept = after.keys().filter(|key| key.0 == name).count();
        assert_eq!(kept, count.min(keep.unwrap_or(count)), "the wrong number of versions is kept");
        let (latest, _) = model.latest(&name).unwrap();
        assert!(after.contains_key(&(name, latest)), "the latest version was dropped");
    }
    model.versions.retain(|key, _| after.contains_key(key));
    model.is_covered = model.parity > 0;
    assert_no_bare_bases(world, side);
}

pub fn recover(world: &mut World, side: usize) {
    world.run(&format!("recover {0} -o saved && mv saved {0}", ARCHIVES[side]));
    world.models[side].is_covered = world.models[side].parity > 0;
    assert_no_bare_bases(world, side);
}

fn assert_no_bare_bases(world: &mut World, side: usize) {
    let has_bases = world.list(ARCHIVES[side]).iter().any(|listed| listed.base.is_some());
    let model = &world.models[side];
    assert!(!has_bases || model.parity > 0 || model.series, "bases are left without parity");
}
