//! The decoders of the wrappers. Their errors tell a broken file from a valid one that we cannot
//! decode.

use std::io::{self, BufRead, Read};

use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd::zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

/// Why a valid file cannot be decompressed. It is passed on inside an [`io::Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Refusal {
    #[error("it needs more memory than the budget")]
    OverBudget,
    #[error("it uses a filter or an option that bddarc does not have")]
    Unsupported,
}

impl Refusal {
    pub fn of(error: &io::Error) -> Option<Self> {
        xz_refusal(error).or_else(|| error.get_ref()?.downcast_ref::<Self>().copied())
    }
}

/// Returns a decoder of all streams of an xz file.
#[cfg(not(target_family = "wasm"))]
pub(super) fn xz(file: impl BufRead, memory: u64) -> io::Result<impl Read> {
    let stream = xz2::stream::Stream::new_stream_decoder(memory, xz2::stream::CONCATENATED)?;
    Ok(xz2::bufread::XzDecoder::new_stream(file, stream))
}

#[cfg(not(target_family = "wasm"))]
fn xz_refusal(error: &io::Error) -> Option<Refusal> {
    match error.get_ref()?.downcast_ref()? {
        xz2::stream::Error::MemLimit | xz2::stream::Error::Mem => Some(Refusal::OverBudget),
        xz2::stream::Error::Options => Some(Refusal::Unsupported),
        _ => None,
    }
}

/// Returns a decoder of all streams of an xz file.
#[cfg(target_family = "wasm")]
pub(super) fn xz(file: impl BufRead, memory: u64) -> io::Result<impl Read> {
    let kibibytes = u32::try_from(memory >> 10).unwrap_or(u32::MAX);
    Ok(lzma_rust2::XzReader::new_mem_limit(file, true, kibibytes))
}

#[cfg(target_family = "wasm")]
fn xz_refusal(error: &io::Error) -> Option<Refusal> {
    match error.kind() {
        io::ErrorKind::OutOfMemory => Some(Refusal::OverBudget),
        io::ErrorKind::Unsupported => Some(Refusal::Unsupported),
        _ => None,
    }
}

/// A decoder of one member of a file. Concatenated members are one file to gzip and bzip2.
pub(super) trait Member<R>: Read {
    fn open(input: R) -> Self;
    fn close(self) -> R;
}

impl<R: BufRead> Member<R> for flate2::bufread::GzDecoder<R> {
    fn open(input: R) -> Self {
        Self::new(input)
    }

    fn close(self) -> R {
        self.into_inner()
    }
}

impl<R: BufRead> Member<R> for bzip2::bufread::BzDecoder<R> {
    fn open(input: R) -> Self {
        Self::new(input)
    }

    fn close(self) -> R {
        self.into_inner()
    }
}

/// Decodes all members of a file. Zeros may follow the last one, as they do on a tape or after
/// `dd conv=sync`.
pub(super) struct Members<M, R> {
    /// `None` once the file has ended.
    current: Option<M>,
    input: std::marker::PhantomData<R>,
}

impl<M: Member<R>, R: BufRead> Members<M, R> {
    pub fn new(input: R) -> Self {
        Self { current: Some(M::open(input)), input: std::marker::PhantomData }
    }
}

impl<M: Member<R>, R: BufRead> Read for Members<M, R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let length = member.read(output)?;
            if length > 0 || output.is_empty() {
                return Ok(length);
            }
            let Some(mut input) = self.current.take().map(M::close) else { break };
            match input.fill_buf()?.first() {
                None | Some(0) => skip_zeros(input)?,
                Some(_) => self.current = Some(M::open(input)),
            }
        }
        Ok(0)
    }
}

fn skip_zeros(mut input: impl BufRead) -> io::Result<()> {
    loop {
        let piece = input.fill_buf()?;
        if piece.is_empty() {
            return Ok(());
        } else if piece.iter().any(|&byte| byte != 0) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "other bytes follow its end"));
        }
        let length = piece.len();
        input.consume(length);
    }
}

/// Decodes zstd frames. The crate's own reader turns the library's error codes into text, and we
/// need the code that says that the window is too large.
pub(super) struct Zstd<R> {
    input: R,
    context: DCtx<'static>,
    is_between_frames: bool,
}

impl<R: BufRead> Zstd<R> {
    pub fn new(input: R, memory: u64) -> io::Result<Self> {
        let mut context = DCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
        let max_window_log =
            memory.max(1 << 10).ilog2().min(if usize::BITS == 32 { 30 } else { 31 });
        context.set_parameter(DParameter::WindowLogMax(max_window_log)).map_err(zstd_error)?;
        Ok(Self { input, context, is_between_frames: true })
    }
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            let piece = self.input.fill_buf()?;
            let is_at_end = piece.is_empty();
            if is_at_end && self.is_between_frames {
                break;
            }
            let mut source = InBuffer::around(piece);
            let mut target = OutBuffer::around(&mut *output);
            let wanted = self.context.decompress_stream(&mut target, &mut source);
            self.is_between_frames = wanted.map_err(zstd_error)? == 0;
            let consumed = source.pos();
            self.input.consume(consumed);
            if target.pos() > 0 {
                return Ok(target.pos());
            } else if is_at_end && !self.is_between_frames {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "incomplete frame"));
            }
        }
        Ok(0)
    }
}

fn zstd_error(result: usize) -> io::Error {
    // zstd returns an error as its negated code.
    let is = |code: ZSTD_ErrorCode| result.wrapping_neg() == code as usize;
    if is(ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge)
        || is(ZSTD_ErrorCode::ZSTD_error_memory_allocation)
    {
        io::Error::other(Refusal::OverBudget)
    } else if is(ZSTD_ErrorCode::ZSTD_error_dictionary_wrong) {
        io::Error::other(Refusal::Unsupported)
    } else {
        io::Error::other(zstd::zstd_safe::get_error_name(result))
    }
}
