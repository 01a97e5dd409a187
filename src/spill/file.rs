//! The temporary file that holds the pages for which a table has no memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::PAGE;

/// Returns the directory for temporary files. `/tmp` is often memory, and `/var/tmp` is not.
pub(crate) fn place() -> PathBuf {
    let on_disk = Path::new("/var/tmp");
    let is_usable = rustix::fs::access(on_disk, rustix::fs::Access::WRITE_OK).is_ok();
    match std::env::var_os("TMPDIR") {
        None if is_usable => on_disk.into(),
        _ => std::env::temp_dir(),
    }
}

/// Adds the directory and advice to an error of a temporary file.
pub(crate) fn explained(error: io::Error) -> io::Error {
    let place = place();
    let advice = "free some space there, or set TMPDIR";
    io::Error::new(
        error.kind(),
        format!("a temporary file in {}: {error}; {advice}", place.display()),
    )
}

/// Numbered pages that start as zeros. The file is created when the first page is written.
#[derive(Default)]
pub(super) struct PageFile {
    file: Option<File>,
    pages: u64,
}

impl PageFile {
    pub fn write(&mut self, page: u64, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(place()).map_err(explained)?),
        };
        file.write_all_at(bytes, page * PAGE as u64).map_err(explained)?;
        self.pages = self.pages.max(page + 1);
        Ok(())
    }

    pub fn read(&self, page: u64, bytes: &mut [u8]) -> io::Result<()> {
        match &self.file {
            Some(file) if page < self.pages => {
                file.read_exact_at(bytes, page * PAGE as u64).map_err(explained)
            }
            _ => {
                bytes.fill(0);
                Ok(())
            }
        }
    }
}
