//! How files are taken in, beyond how their frames are coded.

use std::io::{self, Read};
use std::path::Path;

use sha2::{Digest, Sha256};

use super::{Cause, Doing, Metadata, Name, Original, Staged};
use crate::Options;
use crate::diagram::Kind;
use crate::format::{Wrapper, wrapper};

/// How to stage a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Intake {
    /// How its frame is coded.
    pub options: Options,
    /// What it holds, if its format does not say. The entry remembers it.
    pub kind: Option<Kind>,
    /// Of a file under a [`Wrapper`], store the content, and take the suffix off the name. A file
    /// without that suffix is unwrapped only if it holds a diagram.
    pub unwrap: bool,
}

impl From<Options> for Intake {
    fn from(options: Options) -> Self {
        Self { options, ..Self::default() }
    }
}

/// What the first bytes of a file tell of its wrapper.
#[derive(Clone, Copy)]
pub(crate) struct Wrapped {
    pub wrapper: Wrapper,
    pub holds_diagram: bool,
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

    /// Reads as much into `start` as it takes to tell.
    pub(crate) fn look_into(
        &self,
        mut file: impl Read,
        start: &mut Vec<u8>,
    ) -> Result<Option<Wrapped>, Cause> {
        file.by_ref().take(64).read_to_end(start).doing("read")?;
        if Wrapper::of(start).is_some() {
            file.take(wrapper::FIRST_BLOCK as u64).read_to_end(start).doing("read")?;
        }
        Ok(Wrapper::of(start).map(|wrapper| Wrapped {
            wrapper,
            holds_diagram: wrapper.holds_diagram(start, &self.options.limits),
        }))
    }

    /// The name under which a file's content is stored, if it is to be unwrapped.
    pub(crate) fn unwrapped_name(&self, name: &Name, wrapped: Wrapped) -> Option<Name> {
        let bare = name.as_bytes().strip_suffix(wrapped.wrapper.suffix().as_bytes());
        let bare = bare.and_then(|bare| Name::new(bare).ok());
        bare.or_else(|| wrapped.holds_diagram.then(|| name.clone())).filter(|_| self.unwrap)
    }

    /// Stages the content of `file`.
    pub(super) fn unwrap(
        &self,
        archive: &Path,
        metadata: Metadata,
        wrapper: Wrapper,
        file: impl Read,
    ) -> Result<Staged, Cause> {
        let mut file = Tally { input: file, sha256: Sha256::new(), size: 0 };
        let content = wrapper.open(&mut file, self.options.limits.memory / 2).doing("read")?;
        let mut staged = Staged::compress(archive, metadata, content, &self.options)?;
        let (size, sha256) = (file.size, file.sha256.finalize().into());
        let is_exact = staged.entry.original.is_none();
        staged.entry.original = Some(Original { size, sha256, wrapper: Some(wrapper), is_exact });
        Ok(staged)
    }

    /// Stages a file that can be read only once.
    pub(super) fn stage(
        &self,
        archive: &Path,
        metadata: Metadata,
        mut file: impl Read,
    ) -> Result<Staged, Cause> {
        let mut start = Vec::new();
        let wrapped = self.look_into(&mut file, &mut start)?;
        let file = start.as_slice().chain(file);
        let staged =
            match wrapped.and_then(|it| Some((it, self.unwrapped_name(&metadata.name, it)?))) {
                Some((it, name)) => {
                    self.unwrap(archive, Metadata { name, ..metadata }, it.wrapper, file)
                }
                None => Staged::compress(archive, metadata, file, &self.options),
            };
        Ok(self.finish(staged?, wrapped))
    }

    pub(super) fn finish(&self, mut staged: Staged, wrapped: Option<Wrapped>) -> Staged {
        staged.entry.metadata.kind =
            self.kind.filter(|_| staged.entry.content.may_leave_kind_open());
        staged.hides_diagram = !self.unwrap && wrapped.is_some_and(|it| it.holds_diagram);
        staged
    }
}

/// Measures what is read through it.
struct Tally<R> {
    input: R,
    sha256: Sha256,
    size: u64,
}

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(bytes)?;
        self.sha256.update(&bytes[..length]);
        self.size += length as u64;
        Ok(length)
    }
}
