//! A command's input and output: a file, or the standard stream.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::Failure;
use crate::archive::{self, Cause, files, storage};

const STDOUT: &str = "standard output";

fn is_named(path: &&Path) -> bool {
    *path != Path::new("-")
}

fn is_archive(path: &Path) -> bool {
    let mut start = [0; archive::MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == archive::MAGIC
}

pub struct Input {
    pub name: String,
    pub reader: BufReader<File>,
}

impl Input {
    pub fn open(path: Option<&Path>) -> Result<Self, Failure> {
        let (name, file) = match path.filter(is_named) {
            Some(path) => (path.display().to_string(), File::open(path)),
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

    /// The next bytes, without taking them. Empty at the end.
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
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Overwrite OUT if it exists
    #[arg(short, long)]
    pub force: bool,
}

/// A named file appears only when it is [finished](Self::finish).
pub struct Output {
    pub name: String,
    pub file: File,
    /// The temporary name, the real one, and whether that may be replaced.
    rename: Option<(TempPath, PathBuf, bool)>,
}

impl OutputArgs {
    pub fn open(&self) -> Result<Output, Failure> {
        let Some(path) = self.output.as_deref().filter(is_named) else { return Output::stdout() };
        let name = path.display().to_string();
        let cannot = |error| Failure::from(Cause::Io("create", error).at(path));
        match path.metadata() {
            // A device or a pipe is written to, and not replaced.
            Ok(found) if !found.is_file() => Ok(Output {
                name,
                file: File::options().write(true).open(path).map_err(cannot)?,
                rename: None,
            }),
            Ok(_) if is_archive(path) => Err(Failure::of(
                name,
                "is an archive, and is never overwritten; choose another name",
            )),
            Ok(_) if !self.force => Err(Cause::Exists.at(path).into()),
            _ => {
                let path = path.canonicalize().unwrap_or_else(|_| path.into());
                let (file, temporary) =
                    files::temporary_beside(&path, "").map_err(cannot)?.into_parts();
                Ok(Output { name, file, rename: Some((temporary, path, self.force)) })
            }
        }
    }
}

impl Output {
    /// Without the line buffer, which would split large writes.
    pub fn stdout() -> Result<Self, Failure> {
        let file = io::stdout()
            .as_fd()
            .try_clone_to_owned()
            .map_err(|error| Failure::writing(STDOUT, &error))?
            .into();
        Ok(Self { name: STDOUT.into(), file, rename: None })
    }

    /// So that the copy of a private file is private. Not every file system has modes.
    pub fn with_mode_of(self, input: &Input) -> Self {
        let source = input.reader.get_ref().metadata().ok();
        if let Some(source) = source.filter(|source| source.is_file() && self.rename.is_some()) {
            let mode = source.permissions().mode() & 0o777;
            _ = self.file.set_permissions(PermissionsExt::from_mode(mode));
        }
        self
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.file.write_all(bytes).map_err(|error| Failure::writing(&self.name, &error))
    }

    pub fn finish(self) -> Result<(), Failure> {
        let Some((temporary, path, replace)) = self.rename else { return Ok(()) };
        let renamed =
            if replace { temporary.persist(path) } else { temporary.persist_noclobber(path) };
        renamed.map_err(|refusal| Failure::writing(self.name, &refusal.error))
    }

    /// As [`finish`](Self::finish), for a file whose source may be deleted next.
    pub fn finish_durably(self) -> Result<(), Failure> {
        let Some(path) = self.rename.as_ref().map(|(_, path, _)| path.clone()) else {
            return Ok(());
        };
        let cannot = |error| Failure::writing(path.display(), &error);
        self.file.sync_all().map_err(cannot)?;
        self.finish()?;
        storage::sync_directory_of(&path).map_err(cannot)
    }
}

pub fn print(text: impl Display) -> Result<(), Failure> {
    Output::stdout()?.write(text.to_string().as_bytes())
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string_pretty(value).map_err(|error| Failure::of(STDOUT, error))? + "\n")
}
