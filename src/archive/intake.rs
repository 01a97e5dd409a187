//! How files are taken in, beyond how their frames are coded.

use std::io::Read;
use std::path::Path;

use super::{Cause, Doing, Metadata, Name, Original, Staged};
use crate::Options;
use crate::diagram::Kind;
use crate::format::{Wrapper, wrapper};
use crate::tally::Tally;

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
    /// Whether a base is sought at once, so that it pays to keep what the check has decoded.
    pub(crate) is_related_soon: bool,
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

    /// How much a file may have to code. What a wrapper holds is not known beforehand.
    #[cfg(feature = "cli")]
    pub(crate) fn likely_size(&self, path: &Path, size: u64) -> u64 {
        let name = path.as_os_str().as_encoded_bytes();
        let is_wrapped = Wrapper::ALL.iter().any(|it| name.ends_with(it.suffix().as_bytes()));
        if self.unwrap && is_wrapped { u64::MAX } else { size }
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
        let mut file = Tally::after(&[], file);
        let content = wrapper.open(&mut file, self.options.limits.memory / 2).doing("read")?;
        let mut staged = Staged::compress(archive, metadata, content, self)?;
        let (size, sha256) = file.finish();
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
                None => Staged::compress(archive, metadata, file, self),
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
