//! How files are taken in, beyond how their frames are coded.

use std::io::Read;
use std::path::Path;

use crate::Options;
use crate::archive::{Cause, Doing, Metadata, Name, Original, Staged};
use crate::budget::archive::UNWRAPPING;
use crate::diagram::Kind;
use crate::format::{self, Wrapper, wrapper};
use crate::hashing::HashingReader;

/// How to stage a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Intake {
    /// How its frame is coded.
    pub options: Options,
    /// What it holds, if its format does not say. The entry remembers it.
    pub kind: Option<Kind>,
    /// Whether the content of a file under a [`Wrapper`] is stored, under the name without the
    /// suffix. A file without that suffix is unwrapped only if it holds a diagram.
    pub unwrap: bool,
    /// Whether a base is sought at once, so that it pays to keep what the check has decoded.
    pub(crate) seeks_base_soon: bool,
    /// Whether sources are deleted once they are stored, so that a neighbour may have gone.
    pub(crate) deletes_sources: bool,
}

impl From<Options> for Intake {
    fn from(options: Options) -> Self {
        Self { options, ..Self::default() }
    }
}

/// What the first bytes of a file tell.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub wrapper: Option<Wrapper>,
    /// Whether it has a wrapper, and the content starts as a diagram does.
    pub wraps_diagram: bool,
    /// The kind of bundle that it is, under its wrapper if it has one.
    bundle: Option<&'static str>,
}

/// The header of a tar file's first member has its magic within this many bytes.
const PROBE_LENGTH: u64 = 512;

fn bundle_of(start: &[u8]) -> Option<&'static str> {
    if start.get(257..262) == Some(b"ustar") {
        return Some("tar");
    }
    start.starts_with(b"PK\x03\x04").then_some("zip")
}

impl Intake {
    /// Sets the kind of files that do not say.
    #[must_use]
    pub fn with_kind(self, kind: Option<Kind>) -> Self {
        Self { kind, ..self }
    }

    /// Sets whether compressed files are unwrapped.
    #[must_use]
    pub fn with_unwrap(self, unwrap: bool) -> Self {
        Self { unwrap, ..self }
    }

    /// Estimates how many bytes of a file have to be coded. What a wrapper holds is not known
    /// beforehand, so it counts as endless.
    #[doc(hidden)]
    pub fn likely_size(&self, path: &Path, size: u64) -> u64 {
        let name = path.as_os_str().as_encoded_bytes();
        let is_wrapped = Wrapper::ALL.iter().any(|it| name.ends_with(it.suffix().as_bytes()));
        if self.unwrap && is_wrapped { u64::MAX } else { size }
    }

    /// Reads as much of the file into `start` as it takes to tell what it is.
    pub(crate) fn probe(&self, mut file: impl Read, start: &mut Vec<u8>) -> Result<Probe, Cause> {
        file.by_ref().take(PROBE_LENGTH).read_to_end(start).doing("read")?;
        if Wrapper::of(start).is_some() {
            file.take(wrapper::FIRST_BLOCK as u64).read_to_end(start).doing("read")?;
        }
        let Some(wrapper) = Wrapper::of(start) else {
            return Ok(Probe { wrapper: None, wraps_diagram: false, bundle: bundle_of(start) });
        };
        let content = wrapper.start_of_content(start, &self.options.limits);
        Ok(Probe {
            wrapper: Some(wrapper),
            wraps_diagram: format::sniff(&content).is_some(),
            bundle: bundle_of(&content),
        })
    }

    /// Returns the wrapper to take off a file, and the name under which its content is stored.
    pub(crate) fn unwrapping(&self, name: &Name, probe: Probe) -> Option<(Wrapper, Name)> {
        let wrapper = probe.wrapper.filter(|_| self.unwrap)?;
        let bare = name.as_bytes().strip_suffix(wrapper.suffix().as_bytes());
        let bare = bare.and_then(|bare| Name::new(bare).ok());
        Some((wrapper, bare.or_else(|| probe.wraps_diagram.then(|| name.clone()))?))
    }

    /// Stages the content of `file`.
    pub(in crate::archive) fn unwrap(
        &self,
        archive: &Path,
        metadata: Metadata,
        wrapper: Wrapper,
        file: impl Read,
    ) -> Result<Staged, Cause> {
        let mut file = HashingReader::after(&[], file);
        let content =
            wrapper.open(&mut file, UNWRAPPING.of(self.options.limits.memory)).doing("read")?;
        let mut staged = Staged::compress(archive, metadata, content, self)?;
        let (size, sha256) = file.finish();
        let is_exact = staged.entry.original.is_none();
        staged.entry.original = Some(Original { size, sha256, wrapper: Some(wrapper), is_exact });
        Ok(staged)
    }

    /// Stages a file that can be read only once.
    pub(in crate::archive) fn stage(
        &self,
        archive: &Path,
        metadata: Metadata,
        mut file: impl Read,
    ) -> Result<Staged, Cause> {
        let mut start = Vec::new();
        let probe = self.probe(&mut file, &mut start)?;
        let file = start.as_slice().chain(file);
        let staged = match self.unwrapping(&metadata.name, probe) {
            Some((wrapper, name)) => {
                self.unwrap(archive, Metadata { name, ..metadata }, wrapper, file)?
            }
            None => Staged::compress(archive, metadata, file, self)?,
        };
        Ok(self.finish(staged, probe))
    }

    pub(in crate::archive) fn finish(&self, mut staged: Staged, probe: Probe) -> Staged {
        staged.entry.metadata.kind =
            self.kind.filter(|_| staged.entry.content.may_leave_kind_open());
        staged.hides_diagram = !self.unwrap && probe.wraps_diagram;
        // Documents and packages are zip files too, and nobody expects those to be unpacked.
        let extension = staged.entry.name().as_path().extension();
        let may_be_zip = extension.is_none_or(|extension| extension.eq_ignore_ascii_case("zip"));
        staged.bundle = probe.bundle.filter(|&bundle| bundle != "zip" || may_be_zip);
        staged
    }
}
