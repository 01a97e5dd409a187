//! The daemon's settings, from flags and from a TOML file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use serde::Deserialize;

use super::watch::Filter;
use crate::archive::location;
use crate::archive::write::sources::IfWritersUnknown;
use crate::archive::{Access, Intake, MOST_PARITY, ReadOptions, Tags};
use crate::diagram::Kind;
use crate::system::time::{Interval, Seconds};
use crate::{Codec, Limits, Options};

const DEFAULT_SETTLE: Duration = Duration::from_secs(2);
const DEFAULT_SCRUB: Duration = Duration::from_secs(7 * 24 * 3600);

/// Permission bits, written in octal.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct SocketMode(u32);

impl std::str::FromStr for SocketMode {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        u32::from_str_radix(text, 8)
            .ok()
            .filter(|&mode| mode <= 0o777)
            .map(Self)
            .ok_or("expected an octal mode, such as 0660")
    }
}

impl TryFrom<String> for SocketMode {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

/// What one source of settings says. The keys are the flags' names.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    pub directory: Option<PathBuf>,
    pub archive: Option<PathBuf>,
    pub socket: Option<PathBuf>,
    pub socket_mode: Option<SocketMode>,
    pub settle: Option<Seconds>,
    pub poll: Option<Seconds>,
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    pub all: bool,
    pub remove_source: bool,
    pub assume_closed: bool,
    pub codec: Option<Codec>,
    pub kind: Option<Kind>,
    pub unwrap: bool,
    pub parity: Option<u8>,
    pub series: Option<bool>,
    pub alone: bool,
    pub scrub: Option<Interval>,
    pub threads: Option<std::num::NonZeroUsize>,
    pub memory: Option<ByteSize>,
    pub cache: Option<ByteSize>,
    pub no_mmap: bool,
    pub tags: Tags,
}

pub struct Settings {
    pub directory: PathBuf,
    pub archive: PathBuf,
    pub socket: Option<PathBuf>,
    pub socket_mode: u32,
    pub settle: Duration,
    pub poll: Option<Duration>,
    pub filter: Filter,
    /// Set if sources are deleted.
    pub removal: Option<IfWritersUnknown>,
    pub intake: Intake,
    pub parity: Option<u8>,
    pub series: Option<bool>,
    pub scrub: Option<Duration>,
    pub reading: ReadOptions,
    pub cache: Option<u64>,
    pub tags: Tags,
    pub once: bool,
}

impl Config {
    /// Reads a file of settings. Relative paths in it start from its directory.
    pub fn read(path: &Path) -> Result<Self, String> {
        let text =
            std::fs::read_to_string(path).map_err(|error| format!("cannot read: {error}"))?;
        let mut config: Self = toml::from_str(&text).map_err(|error| {
            let line = error.span().map_or(1, |span| text[..span.start].matches('\n').count() + 1);
            format!("line {line}: {}", error.message())
        })?;
        let archive = config.archive.as_mut().filter(|archive| !location::is_address(archive));
        for relative in
            [config.directory.as_mut(), archive, config.socket.as_mut()].into_iter().flatten()
        {
            *relative = path.with_file_name(&relative);
        }
        Ok(config)
    }

    /// Combines the flags with the file. A flag overrides the file, but lists and tags come from
    /// both.
    pub fn settle(self, file: Self, once: bool) -> Result<Settings, String> {
        if self.memory.or(file.memory).is_some() {
            crate::system::limit_arenas();
        }
        let default = Limits::default();
        let limits = Limits {
            threads: self.threads.or(file.threads).map_or(default.threads, Into::into),
            memory: self.memory.or(file.memory).map_or(default.memory, |size| size.0),
        };
        let if_writers_unknown = if self.assume_closed || file.assume_closed {
            IfWritersUnknown::Delete
        } else {
            IfWritersUnknown::Keep
        };
        let directory = self
            .directory
            .or(file.directory)
            .ok_or("no directory to watch; name one, or set `directory` in the --config file")?;
        let filter = Filter::new(
            &directory,
            self.all || file.all,
            &[self.include, file.include].concat(),
            &[self.exclude, file.exclude].concat(),
        )?;
        let parity = self.parity.or(file.parity);
        if parity.is_some_and(|percent| percent > MOST_PARITY) {
            return Err(format!("`parity` is a whole number from 0 to {MOST_PARITY}"));
        }
        let kind = self.kind.or(file.kind);
        if !matches!(kind, None | Some(Kind::Bdd | Kind::Zdd)) {
            return Err("`kind` is bdd or zdd".into());
        }
        let archive = self
            .archive
            .or(file.archive)
            .ok_or("no archive; give --archive, or set `archive` in the --config file")?;
        // Each of a cluster's daemons would download all of it.
        let scrub =
            (!crate::archive::internal::traits_of(&archive).is_redundant).then_some(DEFAULT_SCRUB);
        Ok(Settings {
            directory,
            archive,
            socket: self.socket.or(file.socket),
            socket_mode: self.socket_mode.or(file.socket_mode).map_or(0o600, |mode| mode.0),
            settle: self.settle.or(file.settle).map_or(DEFAULT_SETTLE, |seconds| seconds.0),
            poll: self.poll.or(file.poll).map(|seconds| seconds.0),
            filter,
            removal: (self.remove_source || file.remove_source).then_some(if_writers_unknown),
            intake: Intake {
                options: Options::default()
                    .with_codec(self.codec.or(file.codec).unwrap_or_default()),
                kind,
                unwrap: self.unwrap || file.unwrap,
                seeks_base_soon: true,
                deletes_sources: self.remove_source || file.remove_source,
            },
            parity,
            series: self.series.or(file.series).or(file.alone.then_some(false)),
            scrub: self.scrub.or(file.scrub).map_or(scrub, |interval| interval.0),
            reading: ReadOptions {
                limits,
                access: if self.no_mmap || file.no_mmap {
                    Access::Positioned
                } else {
                    Access::Auto
                },
            },
            cache: self.cache.or(file.cache).map(|size| size.0),
            tags: file.tags.into_iter().chain(self.tags).collect(),
            once,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_of_the_example_is_known() {
        let example = include_str!("../../systemd/example.toml");
        let config: Config =
            toml::from_str(&example.replace("\n#", "\n").replace("\n ", "\n# ")).unwrap();
        assert!(
            config.remove_source
                && config.cache.is_some()
                && config.socket_mode.is_some()
                && config.tags.len() == 1
        );
    }
}
