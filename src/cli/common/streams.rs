//! A command's input and output: a file, or the standard stream.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::Failure;
use crate::archive::fs::{Directory, Temporary, access};
use crate::archive::{self, Cause};
use crate::escape::{EscapedPath, safe_json};

const STDOUT: &str = "standard output";

fn is_named(path: &&Path) -> bool {
    *path != Path::new("-")
}

fn is_archive(path: &Path) -> bool {
    let mut start = [0; archive::internal::MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == archive::internal::MAGIC
}

pub struct Input {
    pub name: String,
    pub reader: BufReader<File>,
}

impl Input {
    pub fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let (name, file) = match path.filter(is_named) {
            Some(path) => (path.escaped().to_string(), File::open(path)),
            None if path.is_none() && io::stdin().is_terminal() => {
                return Err(Failure::with_status(
                    Failure::USAGE,
                    "no input; name a file, or pipe one in",
                ));
            }
            None => {
                ("standard input".into(), io::stdin().as_fd().try_clone_to_owned().map(File::from))
            }
        };
        let file = file.map_err(|error| Failure::of(&name, format!("cannot open: {error}")))?;
        Ok(Self { name, reader: BufReader::with_capacity(64 << 10, file) })
    }

    /// Its permission bits, if it is a regular file.
    pub fn mode(&self) -> Option<u32> {
        let file = self.reader.get_ref();
        let found = file.metadata().ok().filter(|found| found.is_file())?;
        Some(access::plain_mode(file, found.mode()) & 0o777)
    }

    /// Returns the next bytes without consuming them. They are empty at the end of the input.
    pub fn peek(&mut self) -> Result<&[u8], Failure> {
        self.reader
            .fill_buf()
            .map_err(|error| Failure::of(&self.name, format!("cannot read: {error}")))
    }

    /// Appends to `bytes` until they are `most` or the input ends.
    pub fn read_up_to(&mut self, most: u64, bytes: &mut Vec<u8>) -> Result<(), Failure> {
        let read =
            self.reader.by_ref().take(most.saturating_sub(bytes.len() as u64)).read_to_end(bytes);
        read.map(drop).map_err(|error| Failure::of(&self.name, format!("cannot read: {error}")))
    }
}

#[derive(clap::Args)]
pub struct OutputArgs {
    /// Write to this file [default: standard output]
    #[arg(short, long, value_name = "OUT", value_parser = super::file_or_stream())]
    output: Option<PathBuf>,
    /// Overwrite OUT if it exists
    #[arg(short, long)]
    pub force: bool,
}

/// A named file appears only when it is [finished](Self::finish).
pub struct Output {
    pub name: String,
    pub file: File,
    /// The temporary name, the directory, the real name, and whether that may be replaced.
    rename: Option<(Temporary, Directory, PathBuf, bool)>,
}

impl OutputArgs {
    /// Returns the named file, or `None` for standard output.
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(is_named)
    }

    /// Refuses what [`open_for`](Self::open_for) would refuse to replace, before any long work is done.
    pub fn check(&self) -> Result<(), Failure> {
        match self.path().filter(|path| path.is_file()) {
            Some(path) if is_archive(path) => Err(Failure::of(
                path.escaped(),
                "is an archive, and is never overwritten; choose another name",
            )),
            Some(path) if !self.force => Err(Cause::Exists.at(path).into()),
            _ => Ok(()),
        }
    }

    /// Opens the output. A new file gives no access that `source_mode`, or the file that it
    /// replaces, does not give.
    pub fn open_for(&self, source_mode: Option<u32>) -> Result<Output, Failure> {
        let Some(path) = self.path() else { return Output::stdout() };
        let name = path.escaped().to_string();
        let cannot = |error| Failure::from(Cause::Io("create", error).at(path));
        let old = path.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            // A device or a pipe is written to, and not replaced.
            let file = File::options().write(true).open(path).map_err(cannot)?;
            return Ok(Output { name, file, rename: None });
        }
        self.check()?;
        super::clean_up_on_signals();
        let limits = source_mode.into_iter().chain(old.map(|old| old.mode()));
        let readers = limits.fold(0o044, |readers, mode| readers & mode);
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        let directory = Directory::holding(&path).map_err(cannot)?;
        let (temporary, file) =
            Temporary::file(&directory, "", 0o600 | readers | readers >> 1).map_err(cannot)?;
        Ok(Output { name, file, rename: Some((temporary, directory, path, self.force)) })
    }

    /// Opens the output for another form of `input`. It gets the same mode if the file system has
    /// modes.
    pub fn open_like(&self, input: &Input) -> Result<Output, Failure> {
        let output = self.open_for(input.mode())?;
        if let Some(mode) = input.mode().filter(|_| output.rename.is_some()) {
            _ = access::set_mode(&output.file, mode);
        }
        Ok(output)
    }
}

impl Output {
    /// Opens standard output without its line buffer, which would split large writes.
    pub fn stdout() -> Result<Self, Failure> {
        let file = io::stdout()
            .as_fd()
            .try_clone_to_owned()
            .map_err(|error| Failure::writing(STDOUT, &error))?
            .into();
        Ok(Self { name: STDOUT.into(), file, rename: None })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.file.write_all(bytes).map_err(|error| Failure::writing(&self.name, &error))
    }

    /// Syncs a named file and gives it its name. It has to outlast a crash, since its source may be
    /// deleted next.
    pub fn finish(self) -> Result<(), Failure> {
        let Some((temporary, directory, path, replace)) = self.rename else { return Ok(()) };
        (self.file.sync_all())
            .and_then(|()| temporary.rename(path.file_name().unwrap_or_default(), replace))
            .and_then(|()| directory.sync())
            .map_err(|error| Failure::writing(self.name, &error))
    }
}

pub fn print(text: impl Display) -> Result<(), Failure> {
    Output::stdout()?.write(text.to_string().as_bytes())
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    let json = serde_json::to_string_pretty(value).map_err(|error| Failure::of(STDOUT, error))?;
    print(safe_json(json) + "\n")
}

/// Prints pieces of text as they come, so that they need not all be in memory.
pub fn print_all<T: AsRef<[u8]>, E: Into<Failure>>(
    pieces: impl IntoIterator<Item = Result<T, E>>,
) -> Result<(), Failure> {
    let mut output = io::BufWriter::with_capacity(64 << 10, Output::stdout()?.file);
    let failed = |error| Failure::writing(STDOUT, &error);
    for piece in pieces {
        output.write_all(piece.map_err(Into::into)?.as_ref()).map_err(failed)?;
    }
    output.flush().map_err(failed)
}

/// Prints the same as [`print_json`] would for an array of the items, one item at a time.
pub fn print_json_array<E: Into<Failure>>(
    items: impl IntoIterator<Item = Result<serde_json::Value, E>>,
) -> Result<(), Failure> {
    let mut items = items.into_iter().peekable();
    let end = if items.peek().is_some() { "\n]\n" } else { "[]\n" };
    let pieces = items.enumerate().map(|(place, item)| {
        let start = if place == 0 { "[" } else { "," };
        item.map(|item| safe_json(format!("{start}\n{item:#}").replace('\n', "\n  ")))
    });
    print_all(pieces.chain([Ok(end.into())]))
}
