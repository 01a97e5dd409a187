//! `GET /v1/entries/NAME`.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, Uri};
use axum::response::Response;
use bytes::Bytes;
use serde::de::{DeserializeOwned, IntoDeserializer};
use sha2::{Digest, Sha256};

use super::conditions;
use super::error::HttpError;
use super::respond::respond;
use super::routes::{Service, add_tag, as_of, off_thread, parameters, switch, unknown_parameter};
use crate::archive::{Archive, At, Doing, Entry, Escaped, Revision, Tags};
use crate::budget::commands::CONVERSION;
use crate::convert::{ConvertOptions, Target, convert};
use crate::daemon::Shared;
use crate::diagram::Kind;
use crate::frame;
use crate::serving::{Body, Cost, Decoded, Key};

/// The diagram, its copy as the target can hold it, and the file that is written.
const BYTES_TO_CONVERT_A_NODE: u64 = 200;

#[derive(Debug, Default)]
enum Form {
    #[default]
    File,
    Frame,
    Converted(Target, ConvertOptions),
}

#[derive(Default)]
struct EntryRequest {
    name: Vec<u8>,
    revision: Revision,
    form: Form,
    /// In place of the kind that the entry remembers.
    kind: Option<Kind>,
    /// Whether a 404 names the nearest entry, which takes time in proportion to the archive.
    suggest: bool,
}

fn choice<T: DeserializeOwned>(name: String) -> Result<T, HttpError> {
    T::deserialize(name.into_deserializer())
        .map_err(HttpError::bad_request as fn(serde::de::value::Error) -> _)
}

fn version(value: &str) -> Result<Revision, HttpError> {
    let revision = match value.strip_prefix('-') {
        Some(steps) => steps.parse().map(Revision::Back),
        None => value.parse().map(Revision::Number),
    };
    revision.map_err(|_| HttpError::bad_request("`version` must be a number, such as 3 or -1"))
}

impl EntryRequest {
    fn choose(&mut self, revision: Revision) -> Result<(), HttpError> {
        let is_repeated =
            matches!((&self.revision, &revision), (Revision::Number(_), Revision::Number(_)));
        if self.revision != Revision::Latest && !is_repeated {
            return Err(HttpError::bad_request("give only one of `version`, `as-of` and `tag`"));
        }
        self.revision = revision;
        Ok(())
    }

    fn from(uri: &Uri) -> Result<Self, HttpError> {
        let name =
            percent_encoding::percent_decode_str(uri.path().trim_start_matches("/v1/entries/"))
                .collect();
        let mut wanted = Self { name, ..Self::default() };
        let mut tags = Tags::new();
        let mut frame = false;
        let mut target = None;
        let mut options = ConvertOptions::default();
        for (key, value) in parameters(uri)? {
            match &key[..] {
                "version" => wanted.choose(version(&value)?)?,
                "as-of" => wanted.choose(Revision::AsOf(as_of(&value)?))?,
                "tag" => add_tag(&mut tags, &value)?,
                "to" => target = Some(choice(value)?),
                "for" => options.tool = Some(choice(value)?),
                "as" => options.kind = Some(Kind::stated(&value).map_err(HttpError::bad_request)?),
                "kind" => wanted.kind = Some(Kind::stated(&value).map_err(HttpError::bad_request)?),
                "no-complement" => options.no_complement = switch(&key, &value)?,
                "root" => options.root = Some(value),
                "renumber" => options.renumber = switch(&key, &value)?,
                "frame" => frame = switch(&key, &value)?,
                "suggest" => wanted.suggest = switch(&key, &value)?,
                _ => {
                    let known = "there are version, as-of, tag, to, root, renumber, as, for, kind, \
                        no-complement, frame and suggest";
                    return Err(unknown_parameter(&key, known));
                }
            }
        }
        if !tags.is_empty() {
            wanted.choose(Revision::Tagged(tags))?;
        }
        wanted.form = match target {
            Some(target) if !frame => Form::Converted(target, options),
            None if options == ConvertOptions::default() => {
                if frame {
                    Form::Frame
                } else {
                    Form::File
                }
            }
            _ => {
                return Err(HttpError::bad_request(
                    "`root`, `renumber`, `as`, `for` and `no-complement` need `to`, which does not go with `frame`",
                ));
            }
        };
        Ok(wanted)
    }
}

impl Form {
    fn key(&self, entry: &Entry) -> Key {
        let form = match self {
            Self::File => String::new(),
            // A compaction may code the same file anew.
            Self::Frame => format!("{} {}", entry.content.codec, entry.content.stored),
            Self::Converted(..) => format!("{self:?} {:?}", entry.metadata.kind),
        };
        (entry.content.sha256, form)
    }

    fn decode(
        &self,
        shared: &Shared,
        archive: &Archive,
        entry: &Entry,
    ) -> Result<Decoded, HttpError> {
        let (cache, limits) = (&shared.cache, shared.settings.reading.limits);
        let copy = |mut input: &mut dyn Read, output: &mut dyn Write| {
            let mut hashing = crate::archive::fs::Hashing(Sha256::new(), output);
            std::io::copy(&mut input, &mut hashing)
                .doing("copy an entry")
                .at(archive.path())
                .map(|_| hashing.0.finalize().into())
        };
        match self {
            Self::File => Ok(cache.file(archive, entry)?),
            Self::Frame => cache.get_or_make(
                &self.key(entry),
                archive.path(),
                Cost {
                    memory: entry.content.memory_for_frame(&limits),
                    length: entry.content.stored,
                },
                |output| {
                    cache.count_decode();
                    archive.inspect(entry)?;
                    Ok((copy(&mut archive.frame(entry), output)?, Vec::new()))
                },
            ),
            Self::Converted(target, options) => {
                let memory = match entry.content.nodes {
                    Some(nodes) => nodes.saturating_mul(BYTES_TO_CONVERT_A_NODE),
                    None => frame::memory_to_compress(entry.content.size, limits.memory),
                };
                if memory > limits.memory {
                    let advice = format!(
                        "converting it takes about {} MiB, which is beyond the daemon's budget; `bddarc get --to` converts outside the daemon",
                        memory.div_ceil(1 << 20)
                    );
                    return Err(HttpError::new(StatusCode::INSUFFICIENT_STORAGE, advice));
                }
                cache.get_or_make(
                    &self.key(entry),
                    archive.path(),
                    Cost { memory, length: 0 },
                    |output| {
                        cache.count_decode();
                        let parsed = archive.diagram(entry)?;
                        let options = ConvertOptions {
                            memory: Some(memory.max(CONVERSION.of(limits.memory))),
                            ..options.clone()
                        };
                        let converted = convert(&parsed.diagram, *target, &options)
                            .map_err(HttpError::bad_request)?;
                        let mut warnings = [parsed.warnings, converted.warnings].concat();
                        // The map can be far longer than a header may be.
                        if converted.renumbered.iter().any(|(old, new)| old != new) {
                            warnings.push(
                                "variables are renumbered; `bddarc get` prints the map".into(),
                            );
                        }
                        Ok((copy(&mut &converted.bytes[..], output)?, warnings))
                    },
                )
            }
        }
    }
}

pub(super) async fn fetch(
    State(service): State<Arc<Service>>,
    request: Parts,
) -> Result<Response, HttpError> {
    service.requests.fetch_add(1, Ordering::Relaxed);
    let EntryRequest { name, revision, form, kind, suggest } = EntryRequest::from(&request.uri)?;
    // Any other revision has to read the name's whole history.
    let is_quick = matches!(revision, Revision::Latest | Revision::Number(_))
        && !crate::archive::internal::traits_of(&service.shared.settings.archive).has_latency;
    let shared = service.shared.clone();
    let (wanted_name, wanted_revision) = (name.clone(), revision.clone());
    let look_up = move || {
        let archive = shared.recent_archive(std::time::Duration::ZERO)?;
        Ok((archive.find_revision(&wanted_name, &wanted_revision)?, archive))
    };
    let (found, archive) = if is_quick { look_up()? } else { off_thread(look_up).await? };
    let mut entry = match found {
        Some(entry) => entry,
        None if suggest => {
            let (archive, shared) = (archive.clone(), service.shared.clone());
            off_thread(move || {
                let need = archive.memory_to_select();
                let _loan = shared.cache.memory.gate_for(need).borrow(need);
                Ok(archive.entry_at(&name, &revision)?)
            })
            .await?
        }
        None => {
            return Err(HttpError::new(
                StatusCode::NOT_FOUND,
                format!("no such entry or version: `{}`", Escaped(&name)),
            ));
        }
    };
    let kind = kind.or(entry.metadata.kind);
    entry.metadata.kind = kind;
    let (version, size, mode) = (entry.version, entry.content.size, entry.metadata.mode);
    // The manifest tells all about the file itself but its bytes.
    let needs_no_bytes = matches!(form, Form::File)
        && (request.method == Method::HEAD
            || conditions::refusal(&request, Some(&conditions::etag(&entry.content.sha256)))
                .is_some());
    let decoded = match service.shared.cache.get(&form.key(&entry)) {
        Some(decoded) => decoded,
        None if needs_no_bytes => Decoded {
            body: Body::Memory(Bytes::new()),
            sha256: entry.content.sha256,
            warnings: Vec::new(),
        },
        None => off_thread(move || form.decode(&service.shared, &archive, &entry)).await?,
    };
    let length = if needs_no_bytes { size } else { decoded.body.len() };
    let mut response = respond(&request, "application/octet-stream", length, decoded);
    let headers = response.headers_mut();
    headers.insert("bddarc-version", version.into());
    if let Some(kind) = kind {
        let name = if kind == Kind::Zdd { "zdd" } else { "bdd" };
        headers.insert("bddarc-kind", HeaderValue::from_static(name));
    }
    if let Ok(mode) = HeaderValue::try_from(format!("{mode:04o}")) {
        headers.insert("bddarc-mode", mode);
    }
    Ok(response)
}
