//! Running a compressor as a whole process.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use crate::common::support::{BINARY, Folder};
use crate::common::{median, timed};

/// A command that has taken this long in all is not run again.
const ENOUGH_SECONDS: f64 = 8.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Tool {
    Ours(&'static str),
    Canonical(&'static str),
    /// A program with the flags of xz, and its level.
    Peer(&'static str, &'static str),
    /// A codec, with a budget and a number of threads.
    Within(&'static str, &'static str, &'static str),
    /// `best` in the binary of an earlier release.
    Earlier(&'static str),
    /// A peer on two threads.
    Parallel(&'static str, &'static str),
    Naive,
}

impl Tool {
    pub fn name(self) -> String {
        match self {
            Self::Ours(codec) => format!("bddarc {codec}"),
            Self::Canonical(codec) => format!("bddarc {codec}, canonical"),
            Self::Peer(program, level) => format!("{program} {level}"),
            Self::Within(codec, memory, threads) => {
                format!("bddarc {codec} --memory {memory} --threads {threads}")
            }
            Self::Earlier(_) => "the earlier bddarc best".into(),
            Self::Parallel(program, level) => format!("{program} {level} -T2"),
            Self::Naive => "naive".into(),
        }
    }

    fn compressor(self) -> Vec<String> {
        let this = std::env::current_exe().unwrap().display().to_string();
        owned(&match self {
            Self::Ours(codec) => vec![BINARY, "compress", "--codec", codec],
            Self::Canonical(codec) => vec![BINARY, "compress", "--canonical", "--codec", codec],
            Self::Peer(program, level) => vec![program, "-T1", "-qc", level],
            Self::Earlier(binary) => vec![binary, "compress"],
            Self::Within(codec, memory, threads) => {
                vec![BINARY, "compress", "--codec", codec, "--memory", memory, "--threads", threads]
            }
            Self::Parallel(program, level) => vec![program, "-T2", "-qc", level],
            Self::Naive => vec![&this, "--naive"],
        })
    }

    /// `None` if the tool does not give the same bytes back.
    fn decompressor(self) -> Option<Vec<String>> {
        match self {
            Self::Ours(_) => Some(owned(&[BINARY, "decompress"])),
            Self::Peer(program, _) => Some(owned(&[program, "-T1", "-qdc"])),
            Self::Earlier(binary) => Some(owned(&[binary, "decompress"])),
            Self::Within(_, memory, threads) => {
                Some(owned(&[BINARY, "decompress", "--memory", memory, "--threads", threads]))
            }
            Self::Parallel(program, _) => Some(owned(&[program, "-T2", "-qdc"])),
            Self::Canonical(_) | Self::Naive => None,
        }
    }
}

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(ToString::to_string).collect()
}

/// Returns the processor time of all children that have ended. GNU time has only hundredths.
#[allow(unsafe_code)]
fn children_processor_seconds() -> f64 {
    // SAFETY: the struct has only integers, and the call writes nothing but that struct.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime]
        .iter()
        .map(|it| it.tv_sec as f64 + it.tv_usec as f64 / 1e6)
        .sum()
}

/// The runs of one command.
#[derive(Default)]
pub struct Runs {
    seconds: Vec<f64>,
    processor_seconds: Vec<f64>,
    /// The peak of resident memory, in bytes.
    pub memory: f64,
}

impl Runs {
    pub fn seconds(&self) -> f64 {
        median(&self.seconds)
    }

    /// Returns the median processor time, in the program and in the kernel.
    pub fn processor_seconds(&self) -> f64 {
        median(&self.processor_seconds)
    }

    fn add(&mut self, command: &[String], input: &Path, output: &Path) {
        if self.seconds.iter().sum::<f64>() > ENOUGH_SECONDS {
            return;
        }
        // A child of this process would start out with our own peak, and a child of `time` does
        // not.
        let report = output.with_extension("memory");
        let mut run = Command::new("time");
        run.args(["-f", "%M", "-o"]).arg(&report).args(command).arg(input);
        run.stdout(File::create(output).unwrap());
        let processor_before = children_processor_seconds();
        self.seconds.push(timed(|| {
            let status = run.status().expect("the benchmark needs GNU time");
            assert!(status.success(), "{run:?}");
        }));
        self.processor_seconds.push(children_processor_seconds() - processor_before);
        let kibibytes: f64 = std::fs::read_to_string(report).unwrap().trim().parse().unwrap();
        self.memory = self.memory.max(kibibytes * 1024.0);
    }
}

#[derive(Default)]
pub struct Measured {
    pub bytes: f64,
    pub compress: Runs,
    pub decompress: Option<Runs>,
}

/// The tools take turns, so that a slow moment of the machine does not fall on one alone.
pub fn measure(file: &Path, tools: &[Tool], rounds: usize) -> Vec<Measured> {
    let folder = Folder::new();
    let mut all: Vec<Measured> = tools.iter().map(|_| Measured::default()).collect();
    for round in 0..rounds {
        for (tool, measured) in tools.iter().zip(&mut all) {
            let (packed, restored) = (folder.path(tool.name()), folder.path("restored"));
            measured.compress.add(&tool.compressor(), file, &packed);
            measured.bytes = packed.metadata().unwrap().len() as f64;
            let Some(command) = tool.decompressor() else { continue };
            measured.decompress.get_or_insert_default().add(&command, &packed, &restored);
            let compare = || Command::new("cmp").arg(file).arg(&restored).status().unwrap();
            assert!(round > 0 || compare().success(), "{} changed the file", tool.name());
        }
    }
    all
}
