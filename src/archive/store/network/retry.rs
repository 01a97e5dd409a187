//! When to retry a request, and when to give up.

use std::io::ErrorKind;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::HttpError;
use crate::lock::LockExt;

const MIN_TRIES: u32 = 3;
const FIRST_BACKOFF: Duration = Duration::from_millis(50);
/// A request waits for a `Retry-After` of up to this many times the patience, which is five minutes
/// by default. If the server asks for more, the request fails at once.
const MAX_WAIT_IN_PATIENCES: u32 = 15;
/// A longer `Retry-After` is cut to this, so that one wrong answer cannot stop a daemon for good.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// Retries the requests to one server.
#[derive(Debug)]
pub(super) struct Retrier {
    /// A request is retried for this long after its first failure.
    patience: Duration,
    /// Once one request has used up the patience, each gets a single try until the server answers.
    is_away: AtomicBool,
    /// `Retry-After` binds all requests to the server, and not only the one that it answered.
    resume_at: Mutex<Instant>,
}

impl Retrier {
    pub fn new(patience: Duration) -> Self {
        Self { patience, is_away: false.into(), resume_at: Instant::now().into() }
    }

    pub async fn run<T, F>(&self, mut attempt: impl FnMut() -> F) -> Result<T, HttpError>
    where
        F: Future<Output = Result<T, HttpError>>,
    {
        let mut first_failure = None;
        let mut tries = 0;
        loop {
            self.wait_as_asked().await?;
            let (text, retry) = match attempt().await {
                Err(HttpError { text, retry: Some(retry), .. }) => (text, retry),
                outcome => {
                    self.is_away.store(false, Ordering::Relaxed);
                    return outcome;
                }
            };
            tries += 1;
            self.pause_all_requests(retry.after);
            let failing_for = first_failure.get_or_insert_with(Instant::now).elapsed();
            let is_exhausted = tries >= MIN_TRIES && failing_for >= self.patience;
            if is_exhausted || self.is_away.load(Ordering::Relaxed) {
                self.is_away.store(true, Ordering::Relaxed);
                let text = format!("the server stays away: {text}; {}", retry.advice);
                return Err(HttpError::permanent(ErrorKind::TimedOut, text));
            }
            let backoff = FIRST_BACKOFF * (1 << (tries - 1).min(12));
            tokio::time::sleep(jittered(backoff.min(self.patience / 8))).await;
        }
    }

    fn pause_all_requests(&self, pause: Duration) {
        let mut resume_at = self.resume_at.lock_ignoring_poison();
        *resume_at = (*resume_at).max(Instant::now() + pause.min(MAX_RETRY_AFTER));
    }

    /// Sleeps until the time that the server has named in `Retry-After`.
    async fn wait_as_asked(&self) -> Result<(), HttpError> {
        let wait = self.resume_at.lock_ignoring_poison().saturating_duration_since(Instant::now());
        if wait > self.patience * MAX_WAIT_IN_PATIENCES {
            let text = format!(
                "the server has asked for a pause, of which {} seconds are left; try again then, \
                or raise BDDARC_PATIENCE",
                wait.as_secs()
            );
            return Err(HttpError::permanent(ErrorKind::TimedOut, text));
        }
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        Ok(())
    }
}

/// Returns between half of `pause` and all of it, so that clients that have failed together do not
/// retry together.
pub fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + f64::from(getrandom::u32().unwrap_or(0)) / 2f64.powi(33))
}
