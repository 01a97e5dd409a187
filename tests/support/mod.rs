//! Running the real binary, for the tests and the benchmarks.

#![allow(dead_code, reason = "each user takes a part")]

pub mod bucket;
pub mod daemon;
pub mod disk;
pub mod http;
pub mod server;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_bddarc");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn sample(name: &str) -> Vec<u8> {
    fs::read(project("fixtures/samples").join(name)).unwrap()
}

/// A small BuDDy file that is different for each number: one path through 24 variables.
pub fn numbered_bdd(number: usize) -> Vec<u8> {
    let node = |step: usize| {
        let below = if step == 0 { 1 } else { step + 1 };
        let (low, high) = if number >> step & 1 == 1 { (0, below) } else { (below, 0) };
        format!("{} {} {low} {high}\n", step + 2, 23 - step)
    };
    let order: String = (0..24).map(|level| format!("{level} ")).collect();
    format!("24 24\n{order}\n{}", (0..24).map(node).collect::<String>()).into()
}

pub fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

/// Every regular file below a directory, by its relative path.
pub fn files_below(directory: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = walkdir::WalkDir::new(directory)
        .into_iter()
        .flatten()
        .filter(|found| found.file_type().is_file());
    files
        .map(|found| {
            (found.path().strip_prefix(directory).unwrap().into(), fs::read(found.path()).unwrap())
        })
        .collect()
}

/// The limit only ends a test that would hang.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(180), "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Says that a test is skipped, past the harness's capture of output. CI sets a variable that makes
/// this a failure.
pub fn skipped(why: &str) {
    assert!(std::env::var_os("BDDARC_TEST_NO_SKIP").is_none(), "a test would be skipped: {why}");
    std::io::stderr().write_all(format!("SKIPPED: {why}\n").as_bytes()).unwrap();
}

pub fn is_installed(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok()
}

/// A temporary working directory, and the variables for commands in it.
pub struct Folder(tempfile::TempDir, Vec<(String, String)>);

pub struct Outcome {
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn of(output: Output, status: i32) -> Self {
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{stderr}");
        Self { stdout: output.stdout, stderr }
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "{words:?} is not in {:?}", self.stderr);
        self
    }

    pub fn text(self) -> String {
        String::from_utf8(self.stdout).unwrap()
    }

    pub fn json(self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), Vec::new())
    }

    pub fn with_variable(mut self, name: &str, value: &str) -> Self {
        self.1.push((name.into(), value.into()));
        self
    }

    /// No key, profile, endpoint or proxy of the user's reaches it.
    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os() {
            let upper = name.to_string_lossy().to_uppercase();
            if upper.starts_with("AWS_")
                || upper.ends_with("_PROXY")
                || upper == "BDDARC_AWS_METADATA"
            {
                command.env_remove(name);
            }
        }
        command.env("AWS_CONFIG_FILE", "/dev/null").env("AWS_SHARED_CREDENTIALS_FILE", "/dev/null");
        command.current_dir(self.0.path()).envs(self.1.clone());
        command
    }

    /// With the fixtures' samples under `samples`.
    pub fn with_samples() -> Self {
        Self::with_fixtures("samples", "samples")
    }

    /// With a folder of the fixtures copied to `place`.
    pub fn with_fixtures(fixtures: &str, place: &str) -> Self {
        let folder = Self::new();
        for (name, bytes) in files_below(&project("fixtures").join(fixtures)) {
            folder.write(Path::new(place).join(name), bytes);
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Changes one byte of a file in place.
    pub fn flip(&self, name: &str, offset: usize) {
        use std::os::unix::fs::FileExt;
        let changed = [!self.read(name)[offset]];
        fs::File::options()
            .write(true)
            .open(self.path(name))
            .unwrap()
            .write_all_at(&changed, offset as u64)
            .unwrap();
    }

    /// `arguments` are parted at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    /// A shell that finds the binary as `bddarc`.
    pub fn shell(&self, script: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = self.program("sh");
        command.env("PATH", path).args(["-ec", script]);
        command
    }

    /// Runs a script that must succeed.
    #[track_caller]
    pub fn script(&self, script: &str) -> Outcome {
        Outcome::of(self.shell(script).output().unwrap(), 0)
    }

    /// The permission bits of a file, or of a link itself.
    pub fn mode(&self, name: &str) -> u32 {
        std::os::unix::fs::MetadataExt::mode(&self.path(name).symlink_metadata().unwrap()) & 0o7777
    }

    #[track_caller]
    pub fn ends(&self, status: i32, arguments: &str) -> Outcome {
        Outcome::of(self.command(arguments).output().unwrap(), status)
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Outcome {
        self.ends(0, arguments)
    }

    /// Adds [`numbered_bdd`] of `number` to `a.bdda` under `name`.
    #[track_caller]
    pub fn add_numbered(&self, name: &str, number: usize, flags: &str) -> Outcome {
        self.write(name, numbered_bdd(number));
        self.run(&format!("add a.bdda {name} --remove-source {flags}"))
    }

    /// Returns `NAME@VERSION` for each entry that `list` shows, with blanks between them.
    #[track_caller]
    pub fn versions(&self, arguments: &str) -> String {
        let listed = self.run(&format!("list --json {arguments}")).json();
        let version = |it: &Value| format!("{}@{}", it["name"].as_str().unwrap(), it["version"]);
        Vec::from_iter(listed.as_array().unwrap().iter().map(version)).join(" ")
    }

    /// The value of one key for each entry that `list --json` shows.
    #[track_caller]
    pub fn listed(&self, key: &str, arguments: &str) -> Vec<Value> {
        self.run(&format!("list --json {arguments}"))
            .json()
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| entry[key].clone())
            .collect()
    }
}
