//! Reading a file that someone else wrote, and may still be writing.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{CWD, Mode, OFlags};
use sha2::{Digest, Sha256};

use super::neighbour::Unwrapping;
use crate::archive::fs::{self, Directory};
use crate::archive::fs::{Hashing, Stamp, Writers, access, writers};
use crate::archive::model::entry::ReasonCode;
use crate::archive::write::stage::KeptWrapped;
use crate::archive::{
    Archive, ArchiveError, At, Cause, Doing, Entry, FileType, Intake, Metadata, Name, Staged, Tags,
};
use crate::format::{ParseError, Wrapper};

/// An open regular file.
pub struct Source<'a> {
    path: &'a Path,
    /// The file, which is open for reading.
    pub file: File,
    /// How the file looked when it was opened.
    pub stamp: Stamp,
    found: std::fs::Metadata,
    /// For how long before it was opened it is known not to have changed.
    quiet: Duration,
}

impl<'a> Source<'a> {
    /// Follows no link, and waits for no pipe.
    pub fn open(path: &'a Path) -> Result<Self, ArchiveError> {
        Self::open_in(CWD, path, OFlags::NOFOLLOW).at(path)
    }

    /// Opens a file, or the one that a symbolic link points to.
    pub fn open_through_links(path: &'a Path) -> Result<Self, ArchiveError> {
        Self::open_in(CWD, path, OFlags::empty()).at(path)
    }

    pub(super) fn open_in(
        directory: impl AsFd,
        path: &'a Path,
        flags: OFlags,
    ) -> Result<Self, Cause> {
        let flags = flags | OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file =
            File::from(rustix::fs::openat(directory, path, flags, Mode::empty()).doing("open")?);
        let found = file.metadata().doing("open")?;
        if !found.is_file() {
            return Err(Cause::Changed);
        }
        let stamp = Stamp::of(&found);
        // A file server's clock is not ours.
        let quiet = if fs::is_local(&file) { stamp.age() } else { Duration::ZERO };
        Ok(Self { path, file, stamp, found, quiet })
    }

    /// Takes note that it has been seen with this stamp for so long.
    pub fn watched_for(self, quiet: Duration) -> Self {
        Self { quiet: quiet.max(self.quiet), ..self }
    }

    /// Whether a rewrite from now on could leave the same stamp.
    pub fn is_too_fresh(&self) -> bool {
        self.quiet < self.stamp.resolution()
    }

    /// Fails if it has been written since it was opened, and read as `sha256`.
    pub(super) fn check_unchanged(&self, sha256: [u8; 32]) -> Result<(), Cause> {
        let now = Stamp::of(&self.file.metadata().doing("read")?);
        // A new link or mode shows just as a write does whose time was set back.
        let is_same = now == self.stamp
            || (now.looks_unwritten_since(&self.stamp) && self.sha256()? == sha256);
        if is_same { Ok(()) } else { Err(Cause::Changed) }
    }

    /// The file from its start. A file that grows faster than it is read still ends.
    pub fn reader(&self) -> Result<impl Read, Cause> {
        (&self.file).rewind().doing("read")?;
        // Files that the kernel makes up claim to be empty.
        Ok((&self.file).take(if self.stamp.size == 0 { u64::MAX } else { self.stamp.size }))
    }

    /// Stages the file. If `archive`, which must have been opened first, has the same bytes, their
    /// frame is used again.
    pub fn stage(
        &self,
        name: Name,
        tags: &Tags,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        // A writer with a memory map changes no time.
        let is_telling = !self.is_too_fresh() && !matches!(writers(&self.file), Writers::Some);
        let metadata = Metadata {
            mode: access::plain_mode(&self.file, self.found.mode()),
            stamp: is_telling.then(|| self.stamp.hash()),
            ..metadata_of(&self.found, name, tags)
        };
        let probe = self.reader().and_then(|it| intake.probe(it, &mut Vec::new())).at(self.path)?;
        let mut unwrapped = None;
        if let Some((wrapper, name)) = intake.unwrapping(&metadata.name, probe) {
            let metadata = Metadata { name, ..metadata.clone() };
            unwrapped = Some(self.unwrap(metadata, wrapper, archive, intake)?);
        }
        let staged = match unwrapped {
            Some(Ok(staged)) => staged,
            refusal => {
                let mut staged = self.stage_bytes(metadata, archive, intake)?;
                staged.kept_wrapped = refusal.and_then(Result::err);
                // The daemon deletes nothing that may be unfinished.
                if let Some(why @ KeptWrapped::Broken(..)) = &staged.kept_wrapped {
                    staged.entry.content.reason = Some(why.to_string());
                    staged.entry.content.reason_code = Some(ReasonCode::Broken);
                }
                staged
            }
        };
        let mut staged = intake.finish(staged, probe);
        self.check_unchanged(staged.entry.source_sha256()).at(self.path)?;
        staged.origin = Some(Origin::new(self.path, staged.entry.name(), archive)?);
        Ok(staged)
    }

    fn stage_bytes(
        &self,
        metadata: Metadata,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        let options = &intake.options;
        let duplicate = if options.canonical {
            None
        } else {
            archive.find_content(&self.sha256().at(self.path)?)?
        };
        // A frame with a base cannot be put back alone, so it serves only a name that has it still.
        let is_current = |duplicate: &Entry| {
            archive
                .latest(&metadata.name)
                .is_ok_and(|it| it.is_some_and(|it| it.content == duplicate.content))
        };
        let serves = |duplicate: &Entry| {
            !duplicate.content.is_fallback()
                && (duplicate.content.base.is_none() || is_current(duplicate))
        };
        match duplicate.filter(|duplicate| serves(duplicate) && archive.inspect(duplicate).is_ok())
        {
            Some(duplicate) => Staged::copy(
                archive.path(),
                &duplicate.content,
                archive.stored_frame(&duplicate),
                metadata,
                &options.limits,
            ),
            None => {
                self.reader().and_then(|it| Staged::compress(archive.path(), metadata, it, intake))
            }
        }
        .at(self.path)
    }

    /// Its content, or why it is better stored as it is.
    fn unwrap(
        &self,
        metadata: Metadata,
        wrapper: Wrapper,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Result<Staged, KeptWrapped>, ArchiveError> {
        let unwrapping =
            Unwrapping { path: self.path, found: &self.found, wrapper, name: &metadata.name };
        if let Some(rival) = unwrapping.rival(archive, intake.deletes_sources)? {
            return Ok(Err(KeptWrapped::Neighbour(rival)));
        }
        match self.reader().and_then(|it| intake.unwrap(archive.path(), metadata, wrapper, it)) {
            // An error that does not come from the system is the decoder's.
            Err(Cause::Io(_, error)) if error.raw_os_error().is_none() => {
                Ok(Err(match wrapper.blame(&error, &intake.options.limits) {
                    ParseError::Wrapped { wrapper, cause } => KeptWrapped::Broken(wrapper, cause),
                    refusal => KeptWrapped::Refused(refusal),
                }))
            }
            outcome => outcome.map(Ok).at(self.path),
        }
    }

    pub(super) fn sha256(&self) -> Result<[u8; 32], Cause> {
        let mut reader = io::BufReader::with_capacity(
            self.stamp.size.clamp(8 << 10, 256 << 10) as usize,
            self.reader()?,
        );
        let mut hashing = Hashing(Sha256::new(), io::sink());
        io::copy(&mut reader, &mut hashing).doing("read")?;
        Ok(hashing.0.finalize().into())
    }
}

/// Returns the metadata of an entry for the file that `found` describes.
pub fn metadata_of(found: &std::fs::Metadata, name: Name, tags: &Tags) -> Metadata {
    Metadata::new(name, found.mtime(), found.mtime_nsec() as u32, found.mode(), tags.clone())
}

/// Stages the directory or the link at `path`, which `found` describes.
pub fn stage_special(
    path: &Path,
    found: &std::fs::Metadata,
    name: Name,
    tags: &Tags,
    archive: &Archive,
) -> Result<Staged, ArchiveError> {
    let mut metadata = metadata_of(found, name, tags);
    let file_type = if found.is_dir() {
        let directory = Directory::open(path).and_then(|directory| directory.as_file());
        metadata.mode =
            directory.map_or(metadata.mode, |it| access::plain_mode(&it, metadata.mode));
        FileType::Directory
    } else {
        FileType::Symlink(path.read_link().doing("read").at(path)?)
    };
    let mut staged = Staged::without_frame(metadata, file_type).at(path)?;
    staged.origin = Some(Origin::new(path, staged.entry.name(), archive)?);
    Ok(staged)
}

/// Where a staged file was read, and the latest version that its name had before that.
#[derive(Debug)]
pub(in crate::archive) struct Origin {
    path: PathBuf,
    known: Option<Entry>,
}

impl Origin {
    fn new(path: &Path, name: &Name, archive: &Archive) -> Result<Self, ArchiveError> {
        Ok(Self { path: path.into(), known: archive.latest(name)? })
    }

    /// Whether another writer has committed `latest`, or found it again, since the file was read.
    pub fn predates(&self, latest: &Entry) -> bool {
        self.known.as_ref().is_none_or(|known| {
            known.version < latest.version
                || (known.version == latest.version && known.metadata != latest.metadata)
        })
    }

    /// Whether `ours` was read here before the rewrite that gave `theirs`. What the path has now
    /// decides. If that is neither, only their times are left to go by.
    pub fn is_overtaken(&self, ours: &Entry, theirs: &Entry) -> bool {
        !self.still_has(ours)
            && (self.still_has(theirs) || theirs.metadata.modified() >= ours.metadata.modified())
    }

    fn still_has(&self, entry: &Entry) -> bool {
        match &entry.file_type {
            FileType::File => Source::open_through_links(&self.path)
                .is_ok_and(|source| source.sha256().is_ok_and(|it| it == entry.source_sha256())),
            FileType::Directory => self.path.is_dir(),
            FileType::Symlink(target) => self.path.read_link().is_ok_and(|now| now == *target),
        }
    }
}
