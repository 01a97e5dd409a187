//! The operations on dates and tags, and pruning.

use std::collections::BTreeMap;

use super::world::{ARCHIVES, Key, World};

/// Sets, overwrites or deletes a tag of any version. Each archive has a key of its own, since two
/// values that were set independently make two versions.
pub fn tag(world: &mut World, side: usize) {
    let Some(key) = world.rng.choice(world.models[side].versions.keys().cloned()) else { return };
    let tag = format!("side{side}");
    world.clock += 1;
    let tags = world.models[side].tags.entry(key.clone()).or_default();
    let change = if world.rng.u8(..4) == 0 {
        tags.remove(&tag);
        format!("--unset {tag}")
    } else {
        tags.insert(tag.clone(), world.clock.to_string());
        format!("--set {tag}={}", world.clock)
    };
    world.run(&format!("tag {} {} --version {} {change}", ARCHIVES[side], key.0, key.1));
}

/// Checks that a copy has brought the source's own tags, and takes over the target's tags.
pub fn check_tags_after_copy(world: &mut World, side: usize) {
    let verify = format!("verify {} --against {}", ARCHIVES[side], ARCHIVES[1 - side]);
    world.expect(0, &verify, "a copy is not complete");
    let listed = world.list(ARCHIVES[side]);
    let source = &world.models[1 - side];
    let tag = format!("side{}", 1 - side);
    for (key, version) in &source.versions {
        let Some(value) = source.tags.get(key).and_then(|tags| tags.get(&tag)) else { continue };
        let mut copies = listed.iter().filter(|it| it.key.0 == key.0 && it.sha == version.sha);
        assert!(copies.any(|it| it.tags.contains_key(&tag)), "{tag}={value} was not copied");
    }
    world.models[side].tags = listed.into_iter().map(|it| (it.key, it.tags)).collect();
}

/// Returns the version of each name that `--as-of` should give.
fn state_at(world: &World, side: usize, time: i64) -> Vec<Key> {
    let model = &world.models[side];
    let mut dated =
        Vec::from_iter(model.versions.keys().map(|key| (model.added[key], key.clone())));
    dated.retain(|(added, _)| *added <= time);
    dated.sort();
    BTreeMap::from_iter(dated.into_iter().map(|(_, key)| key)).into_iter().collect()
}

#[track_caller]
fn check_state_at(world: &mut World, side: usize, time: i64, expected: &[Key]) {
    let time = jiff::Timestamp::from_second(time).unwrap();
    let listed = world.json(&format!("list {} --as-of {time}", ARCHIVES[side]));
    let key = |it: &serde_json::Value| {
        (it["name"].as_str().unwrap().into(), it["version"].as_u64().unwrap())
    };
    assert_eq!(
        Vec::<Key>::from_iter(listed.as_array().unwrap().iter().map(key)),
        expected,
        "as of {time}"
    );
}

pub fn read_the_past(world: &mut World, side: usize) {
    world.check(side);
    let Some(&time) = world.rng.choice(world.models[side].added.values()) else { return };
    let expected = state_at(world, side, time);
    check_state_at(world, side, time, &expected);
    let log = world.json(&format!("log {}", ARCHIVES[side]));
    assert_eq!(log.as_array().unwrap().len(), world.models[side].versions.len());
}

pub fn prune(world: &mut World, side: usize) {
    world.check(side);
    let Some(&now) = world.models[side].added.values().max() else { return };
    let before = state_at(world, side, now);
    let last = world.rng.usize(1..3);
    let command = format!("prune {} --keep-last {last}", ARCHIVES[side]);
    let planned = world.json(&format!("{command} --dry-run"))["removed"].clone();
    world.run(&command);

    let model = &mut world.models[side];
    for name in model.names() {
        let count =
            |model: &super::world::Model| model.versions.keys().filter(|key| key.0 == name).count();
        let (count_before, latest) = (count(model), model.latest(&name).unwrap().0);
        for removed in planned.as_array().unwrap().iter().filter(|it| it["name"] == name) {
            let version = removed["version"].as_u64().unwrap();
            assert_ne!(version, latest, "the latest version was pruned");
            model.versions.remove(&(name.clone(), version));
        }
        assert!(
            (count_before.min(last)..=last + 1).contains(&count(model)),
            "{name} keeps too few or too many"
        );
    }
    check_state_at(world, side, now, &before);
}
