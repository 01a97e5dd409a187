//! Recognising what servers send in place of an archive.

use super::answer::Version;
use crate::archive::container::front::MAGIC;
use crate::archive::store::network::HttpError;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b\x08";
const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Fails if `start`, the first bytes of a file of this `length`, shows what else the file is.
///
/// A missing magic number is no reason to fail, because the parity can mend a damaged first sector.
pub(super) fn check_start(start: &[u8], length: u64, version: &Version) -> Result<(), HttpError> {
    if start.starts_with(&MAGIC) {
        return Ok(());
    }
    if version.is_compressed {
        return Err(compressed());
    }
    let is_text = start.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace());
    let text = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start).trim_ascii_start();
    let fault = if length == 0 {
        "the server sends an empty file, not an archive; check the address"
    } else if start.starts_with(GZIP_MAGIC) {
        "the server sends a gzip file, not an archive; download and unpack it first"
    } else if is_text && text.starts_with(LFS_POINTER) {
        "the server sends a Git LFS pointer, not the archive; use the file's download address"
    } else if is_text && text.starts_with(b"<") {
        "the server sends a web page, not an archive; use the file's download address, and check \
        whether it needs a login"
    } else if is_text && start.len() as u64 == length && str::from_utf8(start).is_ok() {
        "the server sends a text, not an archive; check the address"
    } else {
        return Ok(());
    };
    Err(HttpError::invalid(fault))
}

pub(super) fn compressed() -> HttpError {
    HttpError::invalid(
        "the server compresses its answer though it was asked not to; publish the archive without \
        a Content-Encoding, or download it with `curl --compressed`",
    )
}
