//! Taking the SHA-256 of a stream on its way.

use std::io::{self, Write};

use sha2::{Digest, Sha256};

pub(crate) struct Hashing<W>(pub Sha256, pub W);

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.write(bytes).inspect(|&written| self.0.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}
