//! HTTP for blocking callers: the runtime, the clients, timeouts, and trying again.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use bytes::Bytes;
use http::{StatusCode, header};
use reqwest::{Client, Request, Response};
use tokio::runtime::{Handle, Runtime};

use crate::held::Held;

/// So many small requests are under way at once.
pub(super) const SIDE_BY_SIDE: usize = 16;
const DEFAULT_PATIENCE: Duration = Duration::from_secs(20);
const FEWEST_TRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// In bytes a second. A slower upload counts as stuck.
const SLOWEST_UPLOAD: u64 = 64 << 10;

/// Why a request failed, in words that hold no key.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub(super) struct Trouble {
    kind: ErrorKind,
    text: String,
    /// Set if it may pass: the least time to wait.
    pause: Option<Duration>,
}

impl Trouble {
    pub fn lasting(kind: ErrorKind, text: impl ToString) -> Self {
        Self { kind, text: text.to_string(), pause: None }
    }

    pub fn passing(text: impl ToString) -> Self {
        Self { pause: Some(Duration::ZERO), ..Self::lasting(ErrorKind::TimedOut, text) }
    }

    /// `more` follows the status.
    pub fn of_status(status: StatusCode, more: &str) -> Self {
        let kind = match status.as_u16() {
            401 | 403 => ErrorKind::PermissionDenied,
            404 | 410 => ErrorKind::NotFound,
            _ => ErrorKind::Other,
        };
        Self::lasting(kind, format!("the server answered {status}{more}"))
    }

    fn of_transport(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let root = causes(&error).last().map(ToString::to_string).unwrap_or_default();
        match error.is_builder() || root.contains("certificate") {
            true => Self::lasting(ErrorKind::Other, root),
            false => Self::passing(root),
        }
    }
}

impl From<Trouble> for io::Error {
    fn from(trouble: Trouble) -> Self {
        Self::new(trouble.kind, trouble)
    }
}

pub(super) fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// A forked child has its parent's runtime without the thread, and so needs another.
fn runtime() -> io::Result<Handle> {
    static STARTED: Mutex<Option<(u32, &Runtime)>> = Mutex::new(None);
    let (mut started, process) = (STARTED.held(), std::process::id());
    if let Some((_, runtime)) = started.filter(|(owner, _)| *owner == process) {
        return Ok(runtime.handle().clone());
    }
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    Ok(started.insert((process, Box::leak(runtime.into()))).1.handle().clone())
}

/// Works on any thread, even on one of another runtime.
pub(super) fn wait<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    let runtime = runtime()?;
    let _entered = runtime.enter();
    futures_executor::block_on(tokio::task::unconstrained(work))
}

/// Between half of `pause` and all of it, so that those who failed together do not stay together.
pub(super) fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + f64::from(getrandom::u32().unwrap_or(0)) / 2f64.powi(33))
}

/// The way to one server.
#[derive(Debug)]
pub(super) struct Network {
    /// Without and with certificates, which take long to load and may be missing.
    clients: [OnceLock<Result<Client, Trouble>>; 2],
    process: u32,
    patience: Duration,
    /// Once patience has run out, each request gets one try until one succeeds.
    is_away: AtomicBool,
}

impl Network {
    pub fn new() -> io::Result<Self> {
        let seconds = |text: String| {
            let seconds = text.parse().ok().filter(|seconds| (0.1..=1e6).contains(seconds));
            seconds.map(Duration::from_secs_f64).ok_or_else(|| {
                io::Error::other("BDDARC_PATIENCE is a number of seconds, such as 60")
            })
        };
        let patience = std::env::var("BDDARC_PATIENCE").map_or(Ok(DEFAULT_PATIENCE), seconds)?;
        Ok(Self {
            clients: Default::default(),
            process: std::process::id(),
            patience,
            is_away: false.into(),
        })
    }

    fn silence(&self) -> Duration {
        (self.patience / 2).max(Duration::from_secs(1))
    }

    fn client(&self, is_secure: bool) -> Result<Client, Trouble> {
        // A forked child must not speak on its parent's connections.
        if self.process != std::process::id() {
            return client(is_secure);
        }
        self.clients[usize::from(is_secure)].get_or_init(|| client(is_secure)).clone()
    }

    pub async fn retrying<T, F: Future<Output = Result<T, Trouble>>>(
        &self,
        mut attempt: impl FnMut() -> F,
    ) -> Result<T, Trouble> {
        let (start, mut tries) = (Instant::now(), 0);
        loop {
            let (text, least) = match attempt().await {
                Err(Trouble { text, pause: Some(least), .. }) => (text, least),
                outcome => {
                    self.is_away.store(false, Ordering::Relaxed);
                    return outcome;
                }
            };
            tries += 1;
            let is_spent = tries >= FEWEST_TRIES && start.elapsed() >= self.patience;
            if is_spent || self.is_away.load(Ordering::Relaxed) {
                self.is_away.store(true, Ordering::Relaxed);
                let advice = "check the address and the network, or raise BDDARC_PATIENCE";
                let text = format!("the server stays away: {text}; {advice}");
                return Err(Trouble::lasting(ErrorKind::TimedOut, text));
            }
            let pause = (FIRST_PAUSE * (1 << (tries - 1).min(12))).min(self.patience / 8);
            tokio::time::sleep(jittered(pause).max(least.min(self.patience))).await;
        }
    }

    /// One try. An answer that says to try again is trouble too.
    pub async fn send(&self, mut request: Request) -> Result<Response, Trouble> {
        let length = request.body().and_then(|body| body.as_bytes()).map_or(0, <[u8]>::len);
        let limit = self.silence() + Duration::from_secs(length as u64 / SLOWEST_UPLOAD);
        let client = self.client(request.url().scheme() == "https")?;
        // This moves a URL's password to a header.
        let (headers, body) = (std::mem::take(request.headers_mut()), request.body_mut().take());
        let mut builder =
            client.request(request.method().clone(), request.url().clone()).headers(headers);
        if let Some(body) = body {
            builder = builder.body(body);
        }
        let response = within(limit, builder.send()).await?;
        // 409 is S3's answer to two conditional writes at once.
        if !matches!(response.status().as_u16(), 408 | 409 | 429 | 500 | 502..=599) {
            return Ok(response);
        }
        let seconds = text_of(&response, header::RETRY_AFTER).and_then(|it| it.parse().ok());
        let pause = Some(Duration::from_secs(seconds.unwrap_or(0)));
        Err(Trouble { pause, ..Trouble::passing(format!("it answered {}", response.status())) })
    }

    pub async fn next_piece(&self, response: &mut Response) -> Result<Option<Bytes>, Trouble> {
        within(self.silence(), response.chunk()).await
    }

    pub async fn body(&self, response: &mut Response, most: u64) -> Result<Bytes, Trouble> {
        let mut bytes =
            Vec::with_capacity(response.content_length().unwrap_or(0).min(most) as usize);
        while let Some(piece) = self.next_piece(response).await? {
            if (bytes.len() + piece.len()) as u64 > most {
                return Err(Trouble::lasting(
                    ErrorKind::InvalidData,
                    "the server's answer is too long",
                ));
            }
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes.into())
    }
}

pub(super) fn text_of(response: &Response, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = reqwest::Result<T>>,
) -> Result<T, Trouble> {
    let outcome = tokio::time::timeout(limit, work).await;
    outcome.map_err(|_| Trouble::passing("it timed out"))?.map_err(Trouble::of_transport)
}

fn client(is_secure: bool) -> Result<Client, Trouble> {
    let failed = |error: &(dyn Error + 'static)| {
        let root = causes(error).last().map(ToString::to_string).unwrap_or_default();
        Trouble::lasting(ErrorKind::Other, format!("no certificates to trust: {root}"))
    };
    let builder = Client::builder()
        .user_agent(concat!("bddarc/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .http1_only();
    let builder = match std::env::var_os("AWS_CA_BUNDLE") {
        _ if !is_secure => builder.tls_certs_only([]),
        None => builder,
        Some(path) => {
            let bundle = std::fs::read(path).map_err(|error| failed(&error))?;
            builder.tls_certs_merge(
                reqwest::Certificate::from_pem_bundle(&bundle).map_err(|error| failed(&error))?,
            )
        }
    };
    builder.build().map_err(|error| failed(&error))
}
