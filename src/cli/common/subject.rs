//! What `info`, `convert` and the queries look at: a file, a frame, an archive, or one of its entries.

use std::ffi::OsStr;
use std::io::{BufRead, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;

use super::{Bar, Context, Failure, Input, note_undated, shown};
use crate::archive::location;
use crate::archive::{self, Archive, Entry, Revision, without_dot_slash};
use crate::calendar::Calendar;
use crate::format::ParseError;
use crate::format::reading::{self, Need, Reading};
use crate::frame::{self, Summary};

pub enum Subject {
    Archive(Box<Archive>),
    /// A tool's file, a frame or an entry. The last two have a summary.
    File {
        diagram: Box<Result<Reading, ParseError>>,
        summary: Option<Summary>,
        entry: Option<Box<EntryInArchive>>,
        /// The permission bits of the file or entry; a pipe has none.
        mode: Option<u32>,
    },
}

/// An entry, with the archive that it was read from.
pub struct EntryInArchive {
    pub archive: Archive,
    pub entry: Entry,
}

impl Subject {
    /// Opens a path, `-`, or `ARCHIVE:NAME[@VERSION]`. If a file has that very name, it is the one
    /// meant.
    pub fn open(
        argument: Option<&Path>,
        need: Need,
        context: &Context,
    ) -> Result<(String, Self), Failure> {
        // A bar would be in the way of a user who types the input at the terminal.
        let _bar = argument.filter(|it| *it != "-").map(|_| Bar::new(context, "reading"));
        if let Some(argument) = argument
            && let Some((archive, name)) = Self::open_archive(argument, context)?
        {
            return Ok((
                Self::shown_entry(&archive, name),
                Self::entry(archive, name, need, context)?,
            ));
        }
        if let Some(address) = argument.filter(|argument| location::is_address(argument)) {
            return Ok((shown(address), Self::Archive(context.open(address)?.into())));
        }
        let (mut input, mut bytes, limits) = (Input::open(argument)?, Vec::new(), context.limits());
        input.read_up_to(archive::internal::MAGIC.len() as u64, &mut bytes)?;
        if let Some(path) = argument.filter(|_| bytes.starts_with(&archive::internal::MAGIC)) {
            return Ok((input.name, Self::Archive(context.open(path)?.into())));
        }
        let mut file = bytes.as_slice().chain(&mut input.reader);
        let (summary, diagram) = if bytes.starts_with(&frame::MAGIC) {
            let read = frame::read_diagram(&mut file, need, &limits);
            let (summary, diagram) =
                read.map_err(|error| Failure::frame(&input.name, "", error))?;
            if file.fill_buf().is_ok_and(|rest| !rest.is_empty()) {
                let advice = "more follows its first frame; `bddarc decompress` reads several";
                return Err(Failure::of(&input.name, advice));
            }
            (Some(summary), diagram)
        } else {
            let read = reading::read_from(&mut frame::reporting_progress(file), need, &limits);
            (None, read.map_err(|error| Failure::of(&input.name, format!("cannot read: {error}")))?)
        };
        let mode = input.mode();
        Ok((input.name, Self::File { diagram: diagram.into(), summary, entry: None, mode }))
    }

    /// Opens the archive and returns it with the name, if `argument` has the form `ARCHIVE:NAME`.
    pub fn open_archive<'a>(
        argument: &'a Path,
        context: &Context,
    ) -> Result<Option<(Archive, &'a [u8])>, Failure> {
        let bytes = argument.as_os_str().as_bytes();
        let Separators { colons, may_be_whole } = separators(argument);
        let mut first_failure = None;
        for colon in colons {
            match context.open(as_path(&bytes[..colon])) {
                Ok(archive) => return Ok(Some((archive, &bytes[colon + 1..]))),
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        match first_failure {
            Some(failure) if !may_be_whole || context.open(argument).is_err() => Err(failure),
            _ => Ok(None),
        }
    }

    /// Returns what messages call an entry. It has no password and no query of an address.
    pub fn shown_entry(archive: &Archive, name: &[u8]) -> String {
        format!("{}:{}", shown(archive.path()), as_path(name).display())
    }

    /// Splits `NAME`, `NAME@VERSION`, `NAME@-STEPS` or `NAME@TIME`. An entry that has the whole text
    /// as its name comes first.
    pub fn split_revision<'a>(
        archive: &Archive,
        typed: &'a [u8],
    ) -> Result<(&'a [u8], Revision), Failure> {
        let typed = without_dot_slash(typed);
        let Some((name, suffix)) = typed.rsplit_once_str("@") else {
            return Ok((typed, Revision::Latest));
        };
        if archive.find(typed, None)?.is_some() {
            return Ok((typed, Revision::Latest));
        }
        let suffix = String::from_utf8_lossy(suffix);
        let revision = match (suffix.parse(), suffix.strip_prefix('-').map(str::parse)) {
            (Ok(version), _) => Revision::Number(version),
            (_, Some(Ok(steps))) => Revision::Back(steps),
            _ => match Calendar::local().parse_end(&suffix) {
                Ok(time) => Revision::AsOf(time),
                // The `@` is then part of a name or of a glob.
                Err(_) if archive.find(name, None)?.is_none() => {
                    return Ok((typed, Revision::Latest));
                }
                Err(error) => {
                    let subject = Self::shown_entry(archive, typed);
                    let advice = format!(
                        "{subject}: after `@` comes a version such as 3 or -1, or a time; {error}"
                    );
                    return Err(Failure::with_status(Failure::USAGE, advice));
                }
            },
        };
        Ok((name, revision))
    }

    /// Finds one version, or fails with a message that suggests what may have been meant.
    pub fn find_entry(
        archive: &Archive,
        name: &[u8],
        revision: &Revision,
        context: &Context,
    ) -> Result<Entry, Failure> {
        let entry = archive.entry_at(name, revision)?;
        if matches!(revision, Revision::AsOf(_)) && entry.metadata.added.is_none() {
            note_undated(context, archive.path(), 1);
        }
        Ok(entry)
    }

    /// Finds the version that a text stands for which [`split_revision`](Self::split_revision) takes.
    pub fn require_entry(
        archive: &Archive,
        typed: &[u8],
        context: &Context,
    ) -> Result<Entry, Failure> {
        let (name, revision) = Self::split_revision(archive, typed)?;
        Self::find_entry(archive, name, &revision, context)
    }

    fn entry(
        archive: Archive,
        typed: &[u8],
        need: Need,
        context: &Context,
    ) -> Result<Self, Failure> {
        let entry = Self::require_entry(&archive, typed, context)?;
        Ok(Self::File {
            summary: Some(archive.inspect(&entry)?),
            diagram: archive.read_diagram(&entry, need)?.into(),
            mode: Some(entry.metadata.mode),
            entry: Some(EntryInArchive { archive, entry }.into()),
        })
    }

    pub fn mode(&self) -> Option<u32> {
        match self {
            Self::Archive(_) => None,
            Self::File { mode, .. } => *mode,
        }
    }

    pub fn into_diagram(self, name: &str) -> Result<Reading, Failure> {
        match self {
            Self::Archive(_) => Err(Failure::of(
                name,
                format!("is an archive; name one of its entries as {name}:NAME"),
            )),
            Self::File { diagram, .. } => diagram.map_err(|error| Failure::of(name, error)),
        }
    }
}

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The colons of an argument that may stand between an archive and the name of an entry.
#[derive(Default)]
struct Separators {
    /// Their offsets, in the order in which they are to be tried.
    colons: Vec<usize>,
    /// Whether they may all belong to the query of an address, so that there is no name.
    may_be_whole: bool,
}

fn separators(argument: &Path) -> Separators {
    let bytes = argument.as_os_str().as_bytes();
    let at =
        |colon: Option<usize>| Separators { colons: Vec::from_iter(colon), may_be_whole: false };
    let mut colons = memchr::memchr_iter(b':', bytes);
    let scheme = bytes.find("://").map(|end| &bytes[..end + 3]);
    let Some(scheme) = scheme.filter(|scheme| location::is_address(as_path(scheme))) else {
        return at(colons.find(|&colon| as_path(&bytes[..colon]).is_file() && !argument.exists()));
    };

    // The colons before the path belong to the scheme, a password or the port.
    let has_queries = !scheme.eq_ignore_ascii_case(b"s3://");
    let query_start = bytes.find_byte(b'?').filter(|_| has_queries).unwrap_or(bytes.len());
    let Some(host_length) = bytes[scheme.len()..].find_byteset(b"/?") else { return at(None) };
    let path = scheme.len() + host_length..query_start;
    let in_path = Vec::from_iter(colons.filter(|colon| path.contains(colon)));
    if let Some(&colon) = in_path.iter().find(|&&colon| bytes[..colon].ends_with(b".bdda")) {
        return at(Some(colon));
    } else if !in_path.is_empty() && !bytes[..query_start].ends_with(b".bdda") {
        return at(Some(in_path[0]));
    }

    // A name can follow only the last parameter of a query. A colon there that is no part of a time
    // may still belong to a signature, and only the server can tell that.
    let last_parameter = last_parameter_start(bytes, query_start);
    let is_separator = |&offset: &usize| bytes[offset] == b':' && !is_in_time(bytes, offset);
    let colons = (last_parameter..bytes.len()).filter(is_separator).collect();
    Separators { colons, may_be_whole: true }
}

/// Returns the offset of the last `&KEY=` in the query that starts at `query_start`, or else that.
fn last_parameter_start(address: &[u8], query_start: usize) -> usize {
    let is_parameter = |&offset: &usize| {
        let is_in_key = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_.%".contains(byte);
        address[offset] == b'&'
            && address[offset + 1..].iter().find(|byte| !is_in_key(byte)) == Some(&b'=')
    };
    (query_start..address.len()).rfind(is_parameter).unwrap_or(query_start)
}

/// Returns whether the colon at this offset is within a time of day or a time zone, as the three in
/// `07:08:09+01:00` are.
fn is_in_time(address: &[u8], colon: usize) -> bool {
    let (before, after) = (&address[..colon], &address[colon + 1..]);
    let (Some(last_two), Some((next_two, rest))) =
        (before.last_chunk::<2>(), after.split_first_chunk::<2>())
    else {
        return false;
    };
    let goes_on_as_time = match rest {
        [] | [b':' | b'Z' | b'z' | b'%', ..] => true,
        [b'.' | b'+' | b'-', next, ..] => next.is_ascii_digit(),
        _ => false,
    };
    last_two.iter().chain(next_two).all(u8::is_ascii_digit) && goes_on_as_time
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_keeps_its_own_colons() {
        for (address, name) in [
            ("https://me:secret@host:8/a.bdda", "runs/x:y.bdd@2"),
            ("https://host/a.bdda", "x?.bdd"),
            ("https://host/12:30/a.bdda?download=1", "x.bdd"),
            ("https://host/files/7", "x.bdd"),
            ("https://host?id=7", "x.bdd"),
            ("https://host/a.bdda?until=2031-05-06T07:08:09Z&sig=abc", "night=3/x.bdd"),
            ("https://host/a.bdda?sig=a:b&until=2031-05-06T07:08:09.5+01:00", "10.bdd"),
            ("https://host/a.bdda?v=12", "34/r&d.bdd"),
            ("s3://bucket/what?", "x.bdd"),
        ] {
            assert_eq!(separators(address.as_ref()).colons, [0; 0], "{address}");
            let with_name = separators(format!("{address}:{name}").as_ref());
            assert_eq!(with_name.colons.first(), Some(&address.len()), "{address}:{name}");
        }
    }
}
