//! `GET /v1/entries/NAME`.

use std::io::{Read, Write};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::Deserialize;
use serde::de::IntoDeserializer;
use sha2::{Digest, Sha256};

use super::error::HttpError;
use super::routes::{Service, off_thread, parameters, switch};
use crate::archive::{Archive, At, Doing, Entry, Escaped};
use crate::convert::{ConvertOptions, Target, convert};
use crate::serving::{Cache, Decoded, Key};

#[derive(Debug, Default)]
enum Form {
    #[default]
    File,
    Frame,
    Converted(Target, ConvertOptions),
}

#[derive(Default)]
struct Wanted {
    name: Vec<u8>,
    version: Option<u64>,
    form: Form,
    /// Whether a 404 names the nearest entry, which takes time in proportion to the archive.
    suggest: bool,
}

impl Wanted {
    fn from(uri: &Uri) -> Result<Self, HttpError> {
        let name =
            percent_encoding::percent_decode_str(uri.path().trim_start_matches("/v1/entries/"))
                .collect();
        let mut wanted = Self { name, ..Self::default() };
        let mut frame = false;
        let mut target = None;
        let mut options = ConvertOptions::default();
        for (key, value) in parameters(uri)? {
            match &key[..] {
                "version" => {
                    wanted.version = Some(
                        value
                            .parse()
                            .map_err(|_| HttpError::bad_request("`version` must be a number"))?,
                    )
                }
                "to" => {
                    target = Some(
                        Target::deserialize(value.into_deserializer())
                            .map_err(HttpError::bad_request as fn(serde::de::value::Error) -> _)?,
                    )
                }
                "root" => options.root = Some(value),
                "renumber" => options.renumber = switch(&key, &value)?,
                "frame" => frame = switch(&key, &value)?,
                "suggest" => wanted.suggest = switch(&key, &value)?,
                _ => {
                    return Err(HttpError::bad_request(format!(
                        "unknown parameter `{key}`; there are version, to, root, renumber, frame and suggest"
                    )));
                }
            }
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
                    "`root` and `renumber` need `to`, which does not go with `frame`",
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
            Self::Converted(..) => format!("{self:?}"),
        };
        (entry.content.sha256, form)
    }

    fn decode(
        &self,
        cache: &Cache,
        archive: &Archive,
        entry: &Entry,
    ) -> Result<Decoded, HttpError> {
        let copy = |mut input: &mut dyn Read, output: &mut dyn Write| {
            let mut hashing = crate::archive::files::Hashing(Sha256::new(), output);
            std::io::copy(&mut input, &mut hashing)
                .doing("copy an entry")
                .at(archive.path())
                .map(|_| hashing.0.finalize().into())
        };
        match self {
            Self::File => Ok(cache.file(archive, entry)?),
            Self::Frame => cache.get_or_make(
                &self.key(entry),
                archive,
                entry,
                entry.content.stored,
                |output| {
                    archive.inspect(entry)?;
                    Ok((copy(&mut archive.frame(entry), output)?, Vec::new()))
                },
            ),
            Self::Converted(target, options) => {
                cache.get_or_make(&self.key(entry), archive, entry, entry.content.size, |output| {
                    let parsed = archive.diagram(entry)?;
                    let converted = convert(&parsed.diagram, *target, options)
                        .map_err(HttpError::bad_request)?;
                    let mut warnings = [parsed.warnings, converted.warnings].concat();
                    // The map can be far longer than a header may be.
                    if converted.renumbered.iter().any(|(old, new)| old != new) {
                        warnings
                            .push("variables are renumbered; `bddarc get` prints the map".into());
                    }
                    Ok((copy(&mut &converted.bytes[..], output)?, warnings))
                })
            }
        }
    }
}

pub(super) async fn fetch(
    State(service): State<Arc<Service>>,
    request: Request,
) -> Result<Response, HttpError> {
    service.requests.fetch_add(1, Ordering::Relaxed);
    let (request, _) = request.into_parts();
    let Wanted { name, version, form, suggest } = Wanted::from(&request.uri)?;
    let archive = service.shared.live.current()?;
    let entry = match archive.find(&name, version)? {
        Some(entry) => entry,
        None if suggest => {
            service
                .listing({
                    let archive = archive.clone();
                    move || Ok(archive.require(&name, version)?)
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
    let (version, size) = (entry.version, entry.content.size);
    // The manifest tells all about the file itself but its bytes.
    let needs_no_bytes = matches!(form, Form::File)
        && (request.method == Method::HEAD
            || is_known(&request.headers, &etag(&entry.content.sha256)));
    let decoded = match service.cache.get(&form.key(&entry)) {
        Some(decoded) => decoded,
        None if needs_no_bytes => {
            Decoded { bytes: Bytes::new(), sha256: entry.content.sha256, warnings: Vec::new() }
        }
        None => off_thread(move || form.decode(&service.cache, &archive, &entry)).await?,
    };
    let mut response = respond(
        &request.headers,
        if needs_no_bytes { size } else { decoded.bytes.len() as u64 },
        decoded,
    );
    response.headers_mut().insert("bddarc-version", version.into());
    Ok(response)
}

fn etag(sha256: &[u8; 32]) -> String {
    let mut quoted = [b'"'; 66];
    let _ = hex::encode_to_slice(sha256, &mut quoted[1..65]);
    String::from_utf8_lossy(&quoted).into()
}

fn is_known(request: &HeaderMap, etag: &str) -> bool {
    request
        .get(header::IF_NONE_MATCH)
        .and_then(|known| known.to_str().ok())
        .is_some_and(|known| known == "*" || known.contains(etag))
}

/// The one range that is asked for, `Err` if it lies outside, or `None` for the whole.
fn range(request: &HeaderMap, etag: &str, length: u64) -> Option<Result<Range<u64>, ()>> {
    use http_range_header::{EndPosition, StartPosition};
    let asked = request
        .get(header::RANGE)
        .filter(|_| request.get(header::IF_RANGE).is_none_or(|known| known == etag))?;
    let [only] = http_range_header::parse_range_header(asked.to_str().ok()?).ok()?.ranges[..]
    else {
        return None;
    };
    let start = match only.start {
        StartPosition::Index(start) => start,
        StartPosition::FromLast(count) => length.saturating_sub(count),
    };
    let end = if let EndPosition::Index(last) = only.end {
        last.saturating_add(1).min(length)
    } else {
        length
    };
    Some(if start < end { Ok(start..end) } else { Err(()) })
}

fn respond(
    request: &HeaderMap,
    length: u64,
    Decoded { bytes, sha256, warnings }: Decoded,
) -> Response {
    let etag = etag(&sha256);
    let body = |range: Range<u64>| {
        let part = if bytes.is_empty() {
            Bytes::new()
        } else {
            bytes.slice(range.start as usize..range.end as usize)
        };
        (
            [
                (header::CONTENT_LENGTH, HeaderValue::from(range.end - range.start)),
                (header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream")),
            ],
            Body::from(part),
        )
    };
    let mut response = match range(request, &etag, length) {
        _ if is_known(request, &etag) => StatusCode::NOT_MODIFIED.into_response(),
        None => body(0..length).into_response(),
        Some(Ok(part)) => (
            StatusCode::PARTIAL_CONTENT,
            [(header::CONTENT_RANGE, format!("bytes {}-{}/{length}", part.start, part.end - 1))],
            body(part),
        )
            .into_response(),
        Some(Err(())) => {
            let error = HttpError::new(
                StatusCode::RANGE_NOT_SATISFIABLE,
                format!("the entry has {length} bytes"),
            );
            ([(header::CONTENT_RANGE, format!("bytes */{length}"))], error).into_response()
        }
    };
    let headers = response.headers_mut();
    headers.insert(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"));
    headers.extend(HeaderValue::try_from(etag).map(|etag| (header::ETAG, etag)));
    for warning in warnings.into_iter().filter_map(|warning| HeaderValue::try_from(warning).ok()) {
        headers.append("bddarc-warning", warning);
    }
    response
}
