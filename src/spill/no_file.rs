//! Takes the place of the temporary file on a target that has no files, such as WebAssembly.

use std::io;

/// Pages that are all zeros, because none can be written.
#[derive(Default)]
pub(super) struct PageFile {}

impl PageFile {
    pub fn write(&mut self, _page: u64, _bytes: &[u8]) -> io::Result<()> {
        let message = "a temporary file, since this target has none; raise the memory budget";
        Err(io::Error::new(io::ErrorKind::StorageFull, message))
    }

    pub fn read(&self, _page: u64, bytes: &mut [u8]) -> io::Result<()> {
        bytes.fill(0);
        Ok(())
    }
}
