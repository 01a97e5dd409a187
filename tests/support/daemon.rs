//! A daemon that watches `in`, writes `a.bdda` and serves on `sock`.

use std::fs::{self, File};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, ExitStatus};

use rustix::process::{Pid, Signal, kill_process};

use super::http::{Answer, Client};
use super::{Folder, wait_until};

pub const WATCH: &str = "watch in --archive a.bdda --socket sock";

/// It is killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::TERM);
        self.0.wait().unwrap()
    }

    /// A number from one of the kernel's files about the process, such as `rchar` from `io`.
    pub fn figure(&self, file: &str, key: &str) -> u64 {
        let text = fs::read_to_string(format!("/proc/{}/{file}", self.0.id())).unwrap();
        text.lines()
            .find_map(|line| line.strip_prefix(key)?.split_whitespace().nth(1)?.parse().ok())
            .unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub struct Daemon<'a> {
    pub process: Process,
    folder: &'a Folder,
}

impl<'a> Daemon<'a> {
    pub fn start(folder: &'a Folder, flags: &str) -> Self {
        Self::spawn(folder, &mut folder.command(&format!("{WATCH} {flags}")))
    }

    pub fn spawn(folder: &'a Folder, command: &mut Command) -> Self {
        fs::create_dir_all(folder.path("in")).unwrap();
        let mut daemon = Self {
            process: Process(
                command.stderr(File::create(folder.path("log")).unwrap()).spawn().unwrap(),
            ),
            folder,
        };
        wait_until("the daemon listens", || {
            assert!(daemon.process.0.try_wait().unwrap().is_none(), "{}", daemon.log());
            UnixStream::connect(folder.path("sock")).is_ok()
        });
        assert_eq!(daemon.ask("GET /v1/status").status, 200);
        daemon
    }

    pub fn client(&self) -> Client {
        Client::connect(&self.folder.path("sock"))
    }

    pub fn ask(&self, request: &str) -> Answer {
        self.client().ask(request, "")
    }

    #[track_caller]
    pub fn flush(&self) {
        let answer = self.ask("POST /v1/flush");
        assert_eq!(answer.status, 200, "{}", answer.json());
    }

    pub fn count(&self, key: &str) -> u64 {
        self.ask("GET /v1/status").json()[key].as_u64().unwrap()
    }

    #[track_caller]
    pub fn wait_for(&self, key: &str, count: u64) {
        wait_until(&format!("{key} is {count}"), || self.count(key) == count);
    }

    pub fn log(&self) -> String {
        String::from_utf8(self.folder.read("log")).unwrap()
    }
}
