//! Telling whether an archive holds all that another archive or a directory has.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use super::copy::{Difference, differences};
use crate::archive::fs::{self, Hashing};
use crate::archive::{Archive, ArchiveError, At, Cause, Doing, Entry, Name, Progress, ReadOptions};
use crate::parallel::pool;
use crate::{Limits, cancel};

/// Something that an archive lacks.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Lack {
    /// The name that it has in the other archive, or below the directory.
    #[serde(flatten)]
    pub name: Name,
    /// Its number in the other archive. A file of a directory has none.
    pub version: Option<u64>,
    /// What is lacking.
    pub lacks: Lacking,
}

/// What an archive lacks of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Lacking {
    /// It lacks this version of the other archive.
    Version,
    /// It has this version, but lacks a tag of it, or a later change of one.
    Tags,
    /// It has no entry with the name of this file.
    File,
    /// It has the name, but none of its versions has the content of this file.
    Content,
}

impl std::fmt::Display for Lack {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let version = self.version.map_or(String::new(), |version| format!("@{version}"));
        let what = match self.lacks {
            Lacking::Version | Lacking::File => "",
            Lacking::Tags => "the tags of ",
            Lacking::Content => "the present content of ",
        };
        write!(f, "lacks {what}{}{version}", self.name)
    }
}

/// Returns what the archive at `path` lacks of `other`, which is another archive or a directory.
///
/// Of an archive, it lacks what a [`copy`](super::copy::copy) would bring. Of a directory, it lacks
/// each file and link that no version of its name has. The names may start inside the directory, as
/// `add -C DIR .` gives them, or with the directory's path, as `add DIR` does.
///
/// This goes by the checksums that the archive lists. Use [`verify`](super::repair::verify) to be
/// sure that its entries are whole too.
///
/// # Errors
///
/// Fails if an archive or a file cannot be read.
pub fn compare(
    path: impl AsRef<Path>,
    other: impl AsRef<Path>,
    limits: &Limits,
    progress: Progress,
) -> Result<Vec<Lack>, ArchiveError> {
    let (path, other) = (path.as_ref(), other.as_ref());
    let archive = Archive::open_with(path, ReadOptions::default().with_limits(*limits))?;
    if other.is_dir() {
        return compare_with_directory(&archive, other, progress);
    }
    let lack = |Difference { name, version, is_missing }| Lack {
        name,
        version: Some(version),
        lacks: if is_missing { Lacking::Version } else { Lacking::Tags },
    };
    differences(other, &archive)?.iter().map(|difference| difference.map(lack)).collect()
}

/// A file or a link of the directory.
struct LocalFile {
    path: PathBuf,
    /// Its name from inside the directory.
    name: Name,
    size: u64,
    is_link: bool,
}

/// What a file has to be for a version to hold it: whether it is a link, and its SHA-256.
type Identity = (bool, [u8; 32]);

fn compare_with_directory(
    archive: &Archive,
    directory: &Path,
    progress: Progress,
) -> Result<Vec<Lack>, ArchiveError> {
    let files = files_below(directory, archive.path())?;
    let mut stored = FxHashMap::<Vec<u8>, Vec<Identity>>::default();
    for history in archive.catalogue()?.histories() {
        for entry in history.at(archive.path())?.entries.iter().filter(|it| !it.is_directory()) {
            for (name, identity) in sources_of(entry) {
                stored.entry(name).or_default().push(identity);
            }
        }
    }
    // The way of naming that fits more of the files is the one that they were added by.
    let with_path = |file: &LocalFile| Name::for_path(&file.path).unwrap_or(file.name.clone());
    let known = |name_of: &dyn Fn(&LocalFile) -> Name| {
        files.iter().filter(|file| stored.contains_key(name_of(file).as_bytes())).count()
    };
    let has_paths = known(&with_path) > known(&|file| file.name.clone());
    let versions_of = |file: &LocalFile| {
        stored.get(if has_paths { with_path(file) } else { file.name.clone() }.as_bytes())
    };

    let total = files.iter().map(|file| file.size).sum();
    let mut done = 0;
    let mut lacks = Vec::new();
    let check = |file: &LocalFile| match versions_of(file) {
        None => Ok(Some(Lacking::File)),
        Some(versions) => {
            let identity = identity_of(file).doing("read").at(&file.path)?;
            Ok((!versions.contains(&identity)).then_some(Lacking::Content))
        }
    };
    pool::in_order(
        &files,
        archive.limits(),
        |_| 0,
        check,
        |file, outcome: Result<_, ArchiveError>| {
            done += file.size;
            progress(done, total);
            lacks.extend(outcome?.map(|lacks| Lack {
                name: file.name.clone(),
                version: None,
                lacks,
            }));
            cancel::check().doing("compare").at(directory)
        },
    )?;
    Ok(lacks)
}

/// Returns the files that a version holds: the one that it gives back, and the one that it was made
/// from if it is canonical or unwrapped.
fn sources_of(entry: &Entry) -> Vec<(Vec<u8>, Identity)> {
    let name = entry.name().as_bytes();
    let mut sources = vec![(name.to_vec(), (!entry.is_file(), entry.content.sha256))];
    if let Some(original) = entry.original {
        sources.push((name.to_vec(), (false, original.sha256)));
        if let Some(wrapper) = original.wrapper {
            sources.push(([name, wrapper.suffix().as_bytes()].concat(), (false, original.sha256)));
        }
    }
    sources
}

fn files_below(directory: &Path, archive: &Path) -> Result<Vec<LocalFile>, ArchiveError> {
    let archive = archive.metadata().ok().map(|found| fs::identity(&found));
    let mut files = Vec::new();
    for step in walkdir::WalkDir::new(directory).min_depth(1).sort_by_file_name() {
        let found = step.and_then(|step| Ok((step.metadata()?, step.into_path())));
        let (found, path) = found.map_err(|error| {
            let path = error.path().unwrap_or(directory).to_owned();
            Cause::Io("read", error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
                .at(&path)
        })?;
        if (found.is_file() || found.is_symlink()) && Some(fs::identity(&found)) != archive {
            let name = Name::for_path(path.strip_prefix(directory).unwrap_or(&path));
            let name = name.map_err(Cause::from).at(&path)?;
            files.push(LocalFile { path, name, size: found.len(), is_link: found.is_symlink() });
        }
    }
    Ok(files)
}

fn identity_of(file: &LocalFile) -> io::Result<Identity> {
    if file.is_link {
        let target = file.path.read_link()?;
        return Ok((true, Sha256::digest(target.as_os_str().as_encoded_bytes()).into()));
    }
    let mut hashing = Hashing(Sha256::new(), io::sink());
    io::copy(&mut io::BufReader::with_capacity(256 << 10, File::open(&file.path)?), &mut hashing)?;
    Ok((false, hashing.0.finalize().into()))
}
