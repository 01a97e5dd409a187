//! Downloading a whole archive to a temporary file, where it cannot be read by ranges.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;

use super::answer::{self, Answer, BodyKind, Comparison};
use super::client::RangeClient;
use super::{FIRST_LENGTH, sniff};
use crate::archive::bytes::ReadAt;
use crate::archive::container::Snapshot;
use crate::archive::container::front::{self, Front};
use crate::archive::parity;
use crate::archive::store::network::HttpError;
use crate::spill;

const CANNOT_TELL: &str = "the server gives no length, so either the connection breaks or its file \
    is incomplete; download the file and verify that";

pub(super) struct Download {
    pub file: Arc<File>,
    pub length: u64,
    /// The first bytes of the file, up to [`FIRST_LENGTH`].
    pub start: Bytes,
}

/// Downloads the file whose start is the body of `answer`.
pub(super) async fn download(
    client: &RangeClient,
    mut answer: Answer,
) -> Result<Download, HttpError> {
    let version = answer.version.clone();
    let file = Arc::new(tempfile::tempfile_in(spill::place()).map_err(local_error)?);
    let mut length = 0;
    // A server may send less than was requested, and then it is asked for the rest.
    while answer.body != BodyKind::BeyondEnd {
        if version.compare(&answer.version) == Comparison::Different {
            return Err(answer::file_changed());
        }
        if answer.body == BodyKind::WholeFile {
            file.set_len(0).map_err(local_error)?;
            length = 0;
        } else if answer.body != BodyKind::RangeFrom(length) {
            return Err(answer::wrong_range());
        }
        let length_before = length;
        while let Some(chunk) = client.network.next_chunk(&mut answer.response).await? {
            file.write_all_at(&chunk, length).map_err(local_error)?;
            length += chunk.len() as u64;
        }
        if answer.body == BodyKind::WholeFile || Some(length) == answer.version.length {
            break;
        }
        if length == length_before {
            return Err(answer::empty_range());
        }
        answer = client.get_rest(length).await?;
    }
    let start = ReadAt::read_at(&*file, 0, length.min(FIRST_LENGTH) as usize)
        .map_err(local_error)?
        .into_owned();
    sniff::check_start(&start, length, &version)?;
    // Without a length, a broken connection looks like the end of the file.
    if answer.version.length.is_none() && length < stated_length(&file) {
        let text = format!("the download ended after {length} bytes, before the archive's end");
        return Err(HttpError::transient(text).with_advice(CANNOT_TELL));
    }
    Ok(Download { file, length, start: start.into() })
}

/// The length that the archive in `file` gives itself, with its parity, or 0 if it gives none.
fn stated_length(file: &Arc<File>) -> u64 {
    if let Ok(snapshot) = Snapshot::open(file.clone()) {
        return parity::size_with_tail(&snapshot);
    }
    let Ok(front) = Front::read(&**file) else { return 0 };
    match front.newest() {
        Some(slot) => slot.end,
        None if !front.is_foreign() => front::LENGTH,
        None => 0,
    }
}

/// The error for a failure of the temporary file.
pub(super) fn local_error(error: io::Error) -> HttpError {
    HttpError::permanent(error.kind(), spill::explained(error).to_string())
}
