//! The functions that JavaScript gives the module, and the one that the module gives JavaScript.
//!
//! `package/engine.ts` is the other side. JavaScript touches the module's memory only inside these
//! calls, and only in the range that a call names.

#![allow(unsafe_code, reason = "calls across the boundary of the module are unsafe")]

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::ops::Range;

use bddarc::archive::ReadAt;

// Offsets are doubles, because JavaScript would get a 64-bit integer as a slow BigInt.
#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Copies the request to `target`.
    fn request(target: *mut u8);
    /// Copies bytes of the source to `target`. It returns false if they have yet to be fetched.
    fn read(offset: f64, target: *mut u8, length: usize) -> bool;
    /// Announces `count` ranges of the source, each as its start and its end.
    fn prefetch(ranges: *const [f64; 2], count: usize);
    /// Appends to the bytes that go with the reply.
    fn output(bytes: *const u8, length: usize);
    /// Sets the reply, which is JSON.
    fn reply(bytes: *const u8, length: usize);
    /// Reports the message of a panic, just before the module traps.
    fn panicked(bytes: *const u8, length: usize);
    /// Reports how many bytes of a file are decoded.
    safe fn progress(done: f64);
}

/// Answers one request, which is `length` bytes of JSON.
#[unsafe(no_mangle)]
extern "C" fn run(length: usize) {
    std::panic::set_hook(Box::new(|panic| {
        let message = panic.to_string();
        // SAFETY: The host reads only the bytes of the message.
        unsafe { panicked(message.as_ptr(), message.len()) };
    }));
    let mut question = vec![0; length];
    // SAFETY: The host writes as many bytes as it has announced.
    unsafe { request(question.as_mut_ptr()) };
    let answer = bddarc::with_progress(|done| progress(done as f64), || crate::answer(&question));
    // SAFETY: The host reads only the bytes of the answer.
    unsafe { reply(answer.as_ptr(), answer.len()) };
}

/// The bytes of the file that the current request is about.
///
/// The module cannot wait for the network. So a read of bytes that the host lacks fails, and the
/// host fetches them and then repeats the whole request.
#[derive(Clone, Copy)]
pub struct Source {
    pub length: u64,
}

impl Source {
    fn fill(self, offset: u64, target: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(target.len() as u64) > self.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        // SAFETY: The host writes only within `target`.
        if target.is_empty() || unsafe { read(offset as f64, target.as_mut_ptr(), target.len()) } {
            Ok(())
        } else {
            Err(io::Error::other("the bytes have not been fetched"))
        }
    }

    /// Returns a stream of all its bytes.
    pub fn stream(self) -> io::BufReader<SourceStream> {
        io::BufReader::with_capacity(64 << 10, SourceStream { source: self, offset: 0 })
    }
}

impl ReadAt for Source {
    fn length(&self) -> io::Result<u64> {
        Ok(self.length)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let mut bytes = vec![0; length];
        self.fill(offset, &mut bytes)?;
        Ok(bytes.into())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> usize {
        let pairs = Vec::from_iter(ranges.iter().map(|it| [it.start as f64, it.end as f64]));
        // SAFETY: The host reads only the pairs.
        unsafe { prefetch(pairs.as_ptr(), pairs.len()) };
        ranges.len()
    }
}

pub struct SourceStream {
    source: Source,
    offset: u64,
}

impl Read for SourceStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = (self.source.length - self.offset).min(buffer.len() as u64) as usize;
        self.source.fill(self.offset, &mut buffer[..length])?;
        self.offset += length as u64;
        Ok(length)
    }
}

/// The bytes that go with the reply. They leave the module as they are written, so a large file
/// takes none of its memory.
pub struct Output;

impl Output {
    pub fn send(bytes: &[u8]) {
        // SAFETY: The host reads only `bytes`.
        unsafe { output(bytes.as_ptr(), bytes.len()) };
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::send(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
