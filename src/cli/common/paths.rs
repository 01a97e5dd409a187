//! Refusing `-` and addresses in the arguments that cannot mean them.
//!
//! Taken for file names, they would make a file called `-` or a directory called `s3:`, and the user
//! would believe that the data had gone elsewhere.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::archive::location;

/// Takes the path or the address of an archive.
pub fn archive_path() -> impl TypedValueParser<Value = PathBuf> {
    checked(|path| match scheme_of(path) {
        _ if is_dash(path) => Err("an archive cannot be streamed; name a file".into()),
        Some(scheme) if !location::is_address(path) => {
            Err(format!("bddarc knows s3://, http:// and https://, but not {scheme}://"))
        }
        _ => Ok(()),
    })
}

/// Takes the path of a file, or `-` for a standard stream.
pub fn file_or_stream() -> impl TypedValueParser<Value = PathBuf> {
    checked(refuse_address)
}

/// Takes the path of a directory, a socket or another thing that no stream can stand for.
pub fn local_path() -> impl TypedValueParser<Value = PathBuf> {
    checked(|path| match is_dash(path) {
        true => Err("this cannot be a standard stream; write ./- if that is its name".into()),
        false => refuse_address(path),
    })
}

fn checked(check: fn(&Path) -> Result<(), String>) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| check(&path).map(|()| path))
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn refuse_address(path: &Path) -> Result<(), String> {
    match scheme_of(path) {
        Some(_) => Err("only an archive can have an address; give a path on this machine".into()),
        None => Ok(()),
    }
}

fn scheme_of(path: &Path) -> Option<&str> {
    let (scheme, _) = path.to_str()?.split_once("://")?;
    let is_scheme = !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_scheme.then_some(scheme)
}
