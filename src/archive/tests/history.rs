use super::*;

/// What each live version of each name is: a file's bytes, a link's target, or nothing.
type Model = BTreeMap<(String, u64), (FileType, Vec<u8>)>;

const NAMES: [&str; 5] = ["a", "a/b", "a/b/c", "a.x", "d"];

fn check(path: &Path, model: &Model) {
    let archive = Archive::open(path).unwrap();
    let all = archive.select(&Selection::default().with_all_versions(true).with_all_types(true));
    let content = |it: &Entry| if it.is_file() { archive.read(it).unwrap() } else { Vec::new() };
    let key = |it: &Entry| (it.name().to_string(), it.version);
    let found = Model::from_iter(
        all.unwrap().iter().map(|it| (key(it), (it.file_type.clone(), content(it)))),
    );
    assert_eq!(found, *model);
    for name in NAMES {
        let files =
            model.iter().filter(|((known, _), (sort, _))| known == name && *sort == FileType::File);
        let versions = Vec::from_iter(files.map(|((_, version), _)| *version));
        let find = |version| archive.find(name, version).unwrap().map(|entry| entry.version);
        assert_eq!(find(None), versions.last().copied());
        assert_eq!(Vec::from_iter((1..60).filter_map(|version| find(Some(version)))), versions);
    }
    assert_eq!(verify(path, &limits(), &|_, _| {}).unwrap().problems, []);
}

#[test]
fn no_version_number_comes_again_whatever_is_added_removed_compacted_or_recovered() {
    for seed in 0..4 {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let [path, other] = ["a", "b"].map(|name| folder.path().join(name));
        let writer = Writer::open_or_create(&path).unwrap();
        let (mut model, mut highest) = (Model::new(), BTreeMap::<String, u64>::new());
        for _ in 0..60 {
            let live = rng.choice(model.keys().cloned());
            let selection = |name: &str| {
                // Braces keep the name of a directory from standing for what is in it.
                Selection::default().with_pattern(format!("{{{name}}}")).with_all_types(true)
            };
            match (rng.u8(..9), live) {
                (0, Some((name, _))) => {
                    writer.remove(&selection(&name)).unwrap();
                    model.retain(|(known, _), _| *known != name);
                }
                (1 | 2, Some((name, version))) => {
                    writer.remove_version(&selection(&name), version).unwrap();
                    model.remove(&(name, version));
                }
                (3, _) => drop(compact(&path, &CompactOptions::default(), &|_, _| {}).unwrap()),
                (4, _) => {
                    recover(&path, &other, false, &limits(), &|_, _| {}).unwrap();
                    std::fs::rename(&other, &path).unwrap();
                }
                _ => {
                    let mut batch = Vec::new();
                    for name in rng.choose_multiple(NAMES.iter().chain(&NAMES), 3) {
                        let (metadata, bytes) =
                            (Metadata::named(*name).unwrap(), vec![b'0' + rng.u8(..2)]);
                        let (staged, content) = match rng.u8(..4) {
                            0 => (writer.stage_directory(metadata), (FileType::Directory, vec![])),
                            1 => (
                                writer.stage_symlink(metadata, "t"),
                                (FileType::Symlink("t".into()), vec![]),
                            ),
                            _ => (Ok(staged(name, &bytes)), (FileType::File, bytes)),
                        };
                        let version = highest.entry(name.to_string()).or_default();
                        *version +=
                            u64::from(model.get(&(name.to_string(), *version)) != Some(&content));
                        model.insert((name.to_string(), *version), content);
                        batch.push(staged.unwrap());
                    }
                    writer.commit(batch).unwrap();
                }
            }
            check(&path, &model);
        }
    }
}

#[test]
fn bytes_that_were_read_before_a_rewrite_never_end_up_as_the_latest() {
    // Whether the other writer commits first, whether a compaction comes between, and whether the
    // file is still there at the end.
    for case in 0..8 {
        let [is_overtaken, compacts, deletes] = [1, 2, 4].map(|bit| case & bit != 0);
        let folder = tempfile::tempdir().unwrap();
        let (path, source) = (folder.path().join("a"), folder.path().join("x"));
        let writer = Writer::open_or_create(&path).unwrap();
        let read = |content: &str| {
            std::fs::write(&source, content).unwrap();
            // While the file is there, even a time that was set back misleads nobody.
            let age = std::time::Duration::from_secs(u64::from((content == "old") == deletes));
            std::fs::File::open(&source)
                .unwrap()
                .set_modified(std::time::UNIX_EPOCH - age)
                .unwrap();
            vec![
                writer
                    .stage_file(&source, Name::new("x").unwrap(), &Tags::new(), &Options::default())
                    .unwrap(),
            ]
        };
        let mut both = [read("old"), read("new")];
        if is_overtaken {
            both.reverse();
        }
        let [first, second] = both;
        writer.commit(first).unwrap();
        if compacts {
            compact(&path, &CompactOptions::default(), &|_, _| {}).unwrap();
        }
        if deletes {
            std::fs::remove_file(&source).unwrap();
        }
        let stored = writer.commit(second).unwrap().remove(0);
        let archive = Archive::open(&path).unwrap();
        assert_eq!(archive.read(&archive.entry("x").unwrap()).unwrap(), b"new", "case {case}");
        assert!(stored.is_overtaken == is_overtaken && archive.read(&stored.entry).is_ok());
    }
}
