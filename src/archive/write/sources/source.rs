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
use crate::archive::model::content::ReasonCode;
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
    file_metadata: std::fs::Metadata,
    /// The file is known not to have changed for this long before it was opened.
    unchanged_for: Duration,
}

impl<'a> Source<'a> {
    /// Opens a regular file. It follows no symbolic link, and does not block on a pipe.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be opened, and with [`Cause::Changed`] if it is not a regular one.
    pub fn open(path: &'a Path) -> Result<Self, ArchiveError> {
        Self::open_in(CWD, path, OFlags::NOFOLLOW).at(path)
    }

    /// Opens a file, or the one that a symbolic link points to.
    ///
    /// # Errors
    ///
    /// Fails as [`open`](Self::open) does.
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
        let file_metadata = file.metadata().doing("open")?;
        if !file_metadata.is_file() {
            // The caller has seen a regular file here, so something has replaced it since.
            return Err(Cause::Changed);
        }
        let stamp = Stamp::of(&file_metadata);
        // A file server's clock may differ from ours, so its times say nothing about the age.
        let unchanged_for = if fs::is_local(&file) { stamp.age() } else { Duration::ZERO };
        Ok(Self { path, file, stamp, file_metadata, unchanged_for })
    }

    /// Notes that the caller has seen the file with this same stamp for `duration`.
    pub fn watched_for(self, duration: Duration) -> Self {
        Self { unchanged_for: duration.max(self.unchanged_for), ..self }
    }

    /// Returns whether the last change is so recent that another one could leave the same stamp.
    pub fn is_too_fresh(&self) -> bool {
        self.unchanged_for < self.stamp.resolution()
    }

    /// Fails if the file has been written to since it was opened. `sha256` is the hash of what was
    /// read from it.
    pub(super) fn check_unchanged(&self, sha256: [u8; 32]) -> Result<(), Cause> {
        let now = Stamp::of(&self.file.metadata().doing("read")?);
        // If only the change time differs, the file may have got a new link or mode. But a write
        // whose time was set back looks the same, so the bytes are read again.
        let is_same = now == self.stamp
            || (now.looks_unwritten_since(&self.stamp) && self.sha256()? == sha256);
        if is_same { Ok(()) } else { Err(Cause::Changed) }
    }

    /// Returns a reader of the file from its start. It stops at the length that the file had when
    /// it was opened, so that reading ends even if the file keeps growing.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be rewound.
    pub fn reader(&self) -> Result<impl Read, Cause> {
        (&self.file).rewind().doing("read")?;
        // Files that the kernel makes up, as in `/proc`, claim to be empty and are read to their
        // end.
        Ok((&self.file).take(if self.stamp.size == 0 { u64::MAX } else { self.stamp.size }))
    }

    /// Compresses the file for a commit. If `archive` has the same bytes already, their frame is
    /// used again. `archive` must have been opened before the file, so that the commit can tell
    /// whether another writer has stored a newer state of it.
    ///
    /// # Errors
    ///
    /// Fails with [`Cause::Changed`] if the file is written to meanwhile. It also fails if the file
    /// or the archive cannot be read, or if the frame cannot be made.
    pub fn stage(
        &self,
        name: Name,
        tags: &Tags,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        // The stamp lets a later run skip the file unread, so it is stored only if any change would
        // alter it. That is not so while a writer has the file, since writes through a map set no
        // time.
        let is_stamp_reliable =
            !self.is_too_fresh() && !matches!(writers(&self.file), Writers::Some);
        let metadata = Metadata {
            mode: access::plain_mode(&self.file, self.file_metadata.mode()),
            stamp: is_stamp_reliable.then(|| self.stamp.hash()),
            ..metadata_of(&self.file_metadata, name, tags)
        };
        let probe = self.reader().and_then(|it| intake.probe(it, &mut Vec::new())).at(self.path)?;
        let mut staged = match intake.unwrapping(&metadata.name, probe) {
            None => self.stage_bytes(metadata, archive, intake)?,
            Some((wrapper, name)) => {
                let content_metadata = Metadata { name, ..metadata.clone() };
                match self.stage_unwrapped(content_metadata, wrapper, archive, intake)? {
                    Ok(staged) => staged,
                    Err(why) => self.stage_wrapped(metadata, why, archive, intake)?,
                }
            }
        };
        staged = intake.finish(staged, probe);
        self.check_unchanged(staged.entry.source_sha256()).at(self.path)?;
        staged.origin = Some(Origin::new(self.path, staged.entry.name(), archive)?);
        Ok(staged)
    }

    /// Stages a compressed file as it is, and notes `why` it was not unwrapped.
    fn stage_wrapped(
        &self,
        metadata: Metadata,
        why: KeptWrapped,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        let mut staged = self.stage_bytes(metadata, archive, intake)?;
        // A broken stream may just be unfinished. This code keeps the daemon from deleting it.
        if matches!(why, KeptWrapped::Broken(..)) {
            staged.entry.content.reason = Some(why.to_string());
            staged.entry.content.reason_code = Some(ReasonCode::Broken);
        }
        staged.kept_wrapped = Some(why);
        Ok(staged)
    }

    /// Stages the file's own bytes, with the frame of an equal entry if a suitable one exists.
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
        // The frame is copied, in case a compaction drops it before the commit. The copy of a frame
        // with a base is useless alone, so such a frame is reused only if this name still has it.
        let is_current = |duplicate: &Entry| {
            archive
                .latest(&metadata.name)
                .is_ok_and(|it| it.is_some_and(|it| it.content == duplicate.content))
        };
        let is_reusable = |duplicate: &Entry| {
            !duplicate.content.is_fallback()
                && (duplicate.content.base.is_none() || is_current(duplicate))
        };
        match duplicate
            .filter(|duplicate| is_reusable(duplicate) && archive.inspect(duplicate).is_ok())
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

    /// Stages the content of a compressed file. The inner error says why the file should be stored
    /// as it is instead.
    fn stage_unwrapped(
        &self,
        metadata: Metadata,
        wrapper: Wrapper,
        archive: &Archive,
        intake: &Intake,
    ) -> Result<Result<Staged, KeptWrapped>, ArchiveError> {
        let unwrapping = Unwrapping {
            path: self.path,
            metadata: &self.file_metadata,
            wrapper,
            name: &metadata.name,
        };
        if let Some(neighbour) =
            unwrapping.conflicting_neighbour(archive, intake.deletes_sources)?
        {
            return Ok(Err(KeptWrapped::Neighbour(neighbour)));
        }
        match self.reader().and_then(|it| intake.unwrap(archive.path(), metadata, wrapper, it)) {
            // An error that does not come from the system is the decoder's.
            Err(Cause::Io(_, error)) if error.raw_os_error().is_none() => {
                Ok(Err(match wrapper.explain(&error, &intake.options.limits) {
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
///
/// # Errors
///
/// Fails if the link or the archive cannot be read, or if the name and the tags do not fit in an
/// entry.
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

    /// Returns whether another writer has committed `latest`, or has updated its metadata, since
    /// the file was read.
    pub fn predates(&self, latest: &Entry) -> bool {
        self.known.as_ref().is_none_or(|known| {
            known.version < latest.version
                || (known.version == latest.version && known.metadata != latest.metadata)
        })
    }

    /// Returns whether `ours` is an older state of the file than `theirs`, which another writer has
    /// committed meanwhile. The one that matches the file as it is now counts as newer. If neither
    /// does, their times decide.
    pub fn is_overtaken(&self, ours: &Entry, theirs: &Entry) -> bool {
        !self.still_has(ours)
            && (self.still_has(theirs) || theirs.metadata.modified() >= ours.metadata.modified())
    }

    /// Returns whether the path holds what `entry` stores.
    fn still_has(&self, entry: &Entry) -> bool {
        match &entry.file_type {
            FileType::File => Source::open_through_links(&self.path)
                .is_ok_and(|source| source.sha256().is_ok_and(|it| it == entry.source_sha256())),
            FileType::Directory => self.path.is_dir(),
            FileType::Symlink(target) => self.path.read_link().is_ok_and(|now| now == *target),
        }
    }
}
