//! Computing the length and the SHA-256 of a stream while it is read.

use std::io::{self, Read};

use sha2::{Digest, Sha256};

/// A reader that counts and hashes the bytes that pass through it.
pub(crate) struct HashingReader<R> {
    input: R,
    sha256: Sha256,
    size: u64,
}

impl<R> HashingReader<R> {
    /// Wraps `input`, from which `start` has been read already. Those bytes count too.
    pub fn after(start: &[u8], input: R) -> Self {
        Self { input, sha256: Sha256::new_with_prefix(start), size: start.len() as u64 }
    }

    /// Returns the length and the SHA-256 of all that was read.
    pub fn finish(self) -> (u64, [u8; 32]) {
        (self.size, self.sha256.finalize().into())
    }
}

impl<R: Read> Read for HashingReader<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(bytes)?;
        self.sha256.update(&bytes[..length]);
        self.size += length as u64;
        Ok(length)
    }
}
