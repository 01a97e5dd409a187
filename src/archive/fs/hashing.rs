//! Computing the SHA-256 of bytes while they are written.

use std::io::{self, Write};

use sha2::{Digest, Sha256};

/// A writer that passes its bytes on to `W`, and adds those that `W` accepts to the hash.
pub(crate) struct Hashing<W>(pub Sha256, pub W);

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Self(hash, output) = self;
        let written = output.write(bytes)?;
        hash.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}
