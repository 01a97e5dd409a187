//! Two archives, what they should hold, and the checks that follow every operation.

use std::collections::BTreeMap;
use std::process::Output;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::{BINARY, Folder};

pub const ARCHIVES: [&str; 2] = ["a.bdda", "b.bdda"];

/// The SHA-256 of a file, in hexadecimal.
pub type Sha = String;
/// A name and a version number.
pub type Key = (String, u64);
pub type Tags = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version {
    pub sha: Sha,
    /// The tick of the test's clock at which it was added.
    pub age: u64,
}

/// What an archive should be like.
#[derive(Clone, Default)]
pub struct Model {
    pub versions: BTreeMap<Key, Version>,
    /// What each number has ever stood for, whether that version is still there or not.
    pub used: BTreeMap<Key, Sha>,
    /// When each version was added, as the archive first said.
    pub added: BTreeMap<Key, i64>,
    /// The tags of the versions that have any.
    pub tags: BTreeMap<Key, Tags>,
    pub parity: u8,
    /// Whether the user has asked for `--series`.
    pub series: bool,
    /// Whether all of it has parity. After the setting is lowered to 0, only the older part has.
    pub is_covered: bool,
}

impl Model {
    pub fn latest(&self, name: &str) -> Option<(u64, &Version)> {
        let mut versions = self.versions.iter().filter(|((known, _), _)| known == name);
        versions.next_back().map(|((_, number), version)| (*number, version))
    }

    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::from_iter(self.versions.keys().map(|(name, _)| name.clone()));
        names.dedup();
        names
    }

    pub fn insert(&mut self, key: Key, version: Version) {
        let first = self.used.entry(key.clone()).or_insert(version.sha.clone());
        assert_eq!(*first, version.sha, "a version number has gone to other content: {key:?}");
        self.versions.insert(key, version);
    }

    /// Does what `add` does with one file.
    pub fn add(&mut self, name: &str, version: Version) {
        let numbers = self.used.keys().filter(|(known, _)| known == name);
        let last = numbers.map(|(_, number)| *number).max().unwrap_or(0);
        if self.latest(name).is_none_or(|(number, it)| number < last || it.sha != version.sha) {
            self.insert((name.into(), last + 1), version);
        }
    }

    pub fn shas(&self) -> BTreeMap<Key, Sha> {
        self.versions.iter().map(|(key, version)| (key.clone(), version.sha.clone())).collect()
    }
}

/// One version as `list` shows it.
pub struct Listed {
    pub key: Key,
    pub sha: Sha,
    pub base: Option<Sha>,
    pub added: Option<i64>,
    pub tags: Tags,
}

pub struct World {
    pub folder: Folder,
    pub rng: fastrand::Rng,
    pub models: [Model; 2],
    /// Every file that has been made.
    pub files: BTreeMap<Sha, Vec<u8>>,
    pub clock: u64,
    pub log: Vec<String>,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let binary = std::env::var("BDDARC_MODEL_BINARY").unwrap_or(BINARY.into());
        let mut world = Self {
            folder: Folder::new().with_variable("B", &binary),
            rng: fastrand::Rng::with_seed(seed),
            models: Default::default(),
            files: BTreeMap::new(),
            clock: 0,
            log: Vec::new(),
        };
        for (side, archive) in ARCHIVES.into_iter().enumerate() {
            let parity = [5, 5, 0][world.rng.usize(..3)];
            let version = world.write("first", archive.into());
            world.run(&format!("add {archive} first --parity {parity}"));
            world.models[side] = Model { parity, is_covered: parity > 0, ..Model::default() };
            world.models[side].add("first", version);
        }
        world
    }

    /// Runs a script, in which `$B` is the binary.
    pub fn shell(&mut self, script: &str) -> Output {
        self.log.push(script.into());
        self.folder.shell(script).output().unwrap()
    }

    #[track_caller]
    pub fn expect(&mut self, status: i32, arguments: &str, promise: &str) -> Vec<u8> {
        let output = self.shell(&format!("$B {arguments}"));
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{promise}: {arguments}: {stderr}");
        output.stdout
    }

    #[track_caller]
    pub fn run(&mut self, arguments: &str) -> Vec<u8> {
        self.expect(0, arguments, "a command fails")
    }

    /// Runs a command that only reads, and leaves it out of the log if it succeeds.
    #[track_caller]
    fn ask(&mut self, arguments: &str) -> Vec<u8> {
        let answer = self.run(arguments);
        self.log.pop();
        answer
    }

    #[track_caller]
    pub fn json(&mut self, arguments: &str) -> Value {
        serde_json::from_slice(&self.ask(&format!("{arguments} --json"))).unwrap()
    }

    /// Writes a file whose time is the next tick of the clock.
    pub fn write(&mut self, path: &str, bytes: Vec<u8>) -> Version {
        self.clock += 1;
        self.folder.write(path, &bytes);
        let file = std::fs::File::open(self.folder.path(path)).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(self.clock)).unwrap();
        let sha = hex::encode(Sha256::digest(&bytes));
        self.files.insert(sha.clone(), bytes);
        Version { sha, age: self.clock }
    }

    pub fn list(&mut self, archive: &str) -> Vec<Listed> {
        let text = |value: &Value| value.as_str().map(String::from);
        let listed = |entry: &Value| Listed {
            key: (text(&entry["name"]).unwrap(), entry["version"].as_u64().unwrap()),
            sha: text(&entry["sha256"]).unwrap(),
            base: text(&entry["base"]),
            added: entry["added"].as_i64(),
            tags: serde_json::from_value(entry["tags"].clone()).unwrap(),
        };
        let entries = self.json(&format!("list {archive} --all-versions"));
        entries.as_array().unwrap().iter().map(listed).collect()
    }

    pub fn shas(&mut self, archive: &str) -> BTreeMap<Key, Sha> {
        self.list(archive).into_iter().map(|listed| (listed.key, listed.sha)).collect()
    }

    /// Reads every version, and compares it with the model.
    #[track_caller]
    pub fn read_all(&mut self, side: usize, promise: &str) {
        for ((name, number), sha) in self.models[side].shas() {
            let cat = format!("cat {} '{name}' --version {number}", ARCHIVES[side]);
            assert!(self.expect(0, &cat, promise) == self.files[&sha], "wrong bytes: {cat}");
            self.log.pop();
        }
    }

    /// Checks what holds after every operation.
    pub fn check(&mut self, side: usize) {
        let archive = ARCHIVES[side];
        let model = self.models[side].clone();
        let mut shas = BTreeMap::new();
        for Listed { key, sha, added, tags, .. } in self.list(archive) {
            if let Some(added) = added {
                let first = *self.models[side].added.entry(key.clone()).or_insert(added);
                assert_eq!(added, first, "the date of {key:?} has changed");
            }
            assert_eq!(
                tags,
                model.tags.get(&key).cloned().unwrap_or_default(),
                "the tags of {key:?}"
            );
            shas.insert(key, sha);
        }
        assert_eq!(shas, model.shas(), "the list differs from the model");
        let verified = self.json(&format!("verify {archive}"));
        assert_eq!(verified["entries"], model.versions.len());
        assert_eq!(self.json(&format!("info {archive}"))["parity"], model.parity);
        // A lookup goes through the index, which `list` does not.
        if let Some(name) = self.rng.choice(model.names()) {
            let latest = self.ask(&format!("cat {archive} '{name}'"));
            assert!(latest == self.files[&model.latest(&name).unwrap().1.sha], "a lookup is wrong");
        }
    }
}
