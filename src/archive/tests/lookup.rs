use super::*;

#[test]
fn lookups_and_listings_agree_with_a_model() {
    let (mut rng, disk) = (fastrand::Rng::with_seed(1), empty_disk());
    let (mut model, mut last_versions) = (Files::new(), BTreeMap::<String, u64>::new());
    for commit in 0..120 {
        let count = if commit % 30 == 7 { 400 } else { rng.usize(1..4) };
        let files: Vec<(String, Vec<u8>)> =
            (0..count).map(|_| (format!("n{}", rng.u32(..300)), vec![rng.u8(..6)])).collect();
        add(&disk, &files.iter().map(|(name, bytes)| (&name[..], &bytes[..])).collect::<Vec<_>>())
            .unwrap();
        for (name, bytes) in files.clone() {
            let version = last_versions.entry(name.clone()).or_default();
            *version += u64::from(model.get(&(name.clone(), *version)) != Some(&bytes));
            model.insert((name, *version), bytes);
        }
        if commit % 3 == 0 {
            remove(&disk, &files[0].0).unwrap();
            model.retain(|(name, _), _| *name != files[0].0);
        }
    }
    assert_eq!((files_in(&disk).unwrap(), problems(&disk)), (model.clone(), vec![]));
    let snapshot = Snapshot::open(disk).unwrap();
    let entries = snapshot.entries().unwrap();
    for (name, &last) in &last_versions {
        let mut listed = entries.clone();
        listed.retain(|entry| entry.name().as_bytes() == name.as_bytes());
        assert_eq!(snapshot.versions(name.as_bytes()).unwrap().entries, listed);
        for version in (1..=last + 1).map(Some).chain([None]) {
            let found = snapshot
                .find(name.as_bytes(), version)
                .unwrap()
                .entry
                .map(|entry| read(&snapshot, &entry).unwrap());
            assert_eq!(found.as_ref(), model.get(&(name.clone(), version.unwrap_or(last))));
        }
    }
    let frames: std::collections::BTreeSet<u64> =
        entries.iter().map(|entry| entry.content.offset).collect();
    assert_eq!(frames.len(), 6, "each content is stored once");
}

#[test]
fn overhead_stays_within_its_bounds() {
    let overhead = |files: usize, in_each_commit: usize| {
        let disk = empty_disk();
        let names = Vec::from_iter(
            (0..files).map(|number| format!("nightly/job-{number:06}/reachable.bdd")),
        );
        let commit = |names: &[String]| {
            add(&disk, &names.iter().map(|name| (&name[..], name.as_bytes())).collect::<Vec<_>>())
                .unwrap()
        };
        let frames: u64 = names
            .chunks(in_each_commit)
            .flat_map(commit)
            .map(|stored| stored.entry.content.stored)
            .sum();
        (disk.bytes().len() - frames as usize) / files
    };
    assert!(overhead(1000, 1000) <= 256 && overhead(1000, 1) <= 1024);
}
