//! The rules for timeouts and retries, without a server.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use http_body_util::BodyExt;

use super::error::{is_certificate_error, retry_after};
use super::upload::{Progress, TrackedBody};
use super::*;

fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in pairs {
        headers.insert(*name, value.parse().unwrap());
    }
    headers
}

#[test]
fn retry_after_is_read_as_seconds_or_as_a_date_by_the_servers_clock() {
    let minute = Some(Duration::from_secs(60));
    let now = ("date", "Thu, 01 Jan 2015 00:00:00 GMT");
    for (value, expected) in [
        ("60", minute),
        ("Thu, 01 Jan 2015 00:01:00 GMT", minute),
        ("Wed, 31 Dec 2014 00:00:00 GMT", None),
        ("soon", None),
    ] {
        assert_eq!(retry_after(&headers(&[now, ("retry-after", value)])), expected, "{value}");
    }
}

#[test]
fn a_long_retry_after_keeps_all_requests_back() {
    let retrier = Retrier::new(Duration::from_secs(1));
    let headers = headers(&[("retry-after", &u64::MAX.to_string())]);
    let mut requests = 0;
    for _ in 0..2 {
        let outcome: io::Result<()> = block_on(retrier.run(|| {
            requests += 1;
            async { Err(HttpError::of_answer(http::StatusCode::TOO_MANY_REQUESTS, &headers, None)) }
        }));
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::TimedOut);
    }
    assert_eq!(requests, 1);
}

#[test]
fn a_refused_certificate_is_known_by_its_type_and_not_by_its_text() {
    let refused = rustls::Error::InvalidCertificate(rustls::CertificateError::UnknownIssuer);
    assert!(is_certificate_error(&io::Error::other(io::Error::other(refused))));
    assert!(!is_certificate_error(&io::Error::other("no route to certificate.example.org")));
}

#[test]
fn a_steady_upload_never_times_out_however_slow_it_is() {
    let start = Instant::now();
    let mut progress = Progress { start, last_chunk: start, taken: 0 };
    // This link carries 4 KiB a second, behind a buffer of 256 KiB that fills at once.
    let buffer = 256 << 10;
    progress.taken = buffer;
    while progress.taken < 8 << 20 {
        let next_chunk = progress.last_chunk + Duration::from_secs(4);
        assert!(next_chunk < progress.deadline(Duration::from_secs(10)));
        progress.last_chunk = next_chunk;
        progress.taken += 16 << 10;
    }
    let drained = progress.last_chunk + Duration::from_secs(64);
    assert!(drained < progress.deadline(Duration::from_secs(10)));
}

#[test]
fn a_stuck_upload_times_out_in_proportion_to_the_patience() {
    let start = Instant::now();
    let second = Duration::from_secs(1);
    for (taken, timeouts) in [(0, 1), (1 << 20, 3), (8 << 20, 9)] {
        let progress = Progress { start, last_chunk: start, taken };
        assert_eq!(progress.deadline(second), start + second * timeouts);
    }
}

#[test]
fn a_body_reports_each_chunk_that_is_taken() {
    let start = Instant::now();
    let progress = Arc::new(Mutex::new(Progress { start, last_chunk: start, taken: 0 }));
    let mut body = TrackedBody { rest: vec![1; 40 << 10].into(), progress: progress.clone() };
    let mut taken = Vec::new();
    while futures_executor::block_on(body.frame()).is_some() {
        taken.push(progress.lock().unwrap().taken);
    }
    assert_eq!(taken, [16 << 10, 32 << 10, 40 << 10]);
}
