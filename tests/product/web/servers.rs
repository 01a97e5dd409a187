//! The habits of real web servers, caches and proxies.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::published;
use crate::support::server::{Reply, Request, Server, answer};
use crate::support::{Folder, Outcome, noise};

const MODIFIED: &str = "Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n";

/// Runs `verify` against a server whose `handler` is also given the number of earlier requests.
#[track_caller]
fn verify(
    status: i32,
    handler: impl Fn(&Request, usize) -> Reply + Send + Sync + 'static,
) -> Outcome {
    let count = AtomicUsize::new(0);
    let server = Server::start(move |it| handler(it, count.fetch_add(1, Ordering::Relaxed)));
    let folder = Folder::new().with_variable("BDDARC_PATIENCE", "0.5");
    let outcome = folder.ends(status, &format!("verify {}/a.bdda", server.url()));
    assert!(status == 3 || !outcome.stderr.contains("recover"), "{}", outcome.stderr);
    outcome
}

fn archive() -> Arc<[u8]> {
    published().1.into()
}

/// Sends `body` without a length, and closes the connection after it.
fn without_length(body: &[u8]) -> Reply {
    Reply::Last([b"HTTP/1.0 200 OK\r\n\r\n", body].concat())
}

#[test]
fn what_is_sent_in_place_of_an_archive_is_named_and_is_no_damage() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&archive()).unwrap();
    let gzip = gzip.finish().unwrap();
    let long_page = format!("\n<!DOCTYPE html>{}", "<p>Log in</p>".repeat(9000));
    for (body, headers, words) in [
        (long_page.into_bytes(), "", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 9\n".into(), "", "Git LFS pointer"),
        (br#"{"error": "login"}"#.into(), "", "a text"),
        (gzip.clone(), "Content-Encoding: gzip\r\n", "compresses"),
        (gzip, "", "a gzip file"),
    ] {
        let whole = answer(200, headers, &body);
        verify(1, move |_, _| Reply::Whole(whole.clone())).says(words);
        verify(1, move |request, _| Reply::Whole(request.range_with(&body, 206, headers)))
            .says(words);
    }
    verify(1, |_, _| Reply::Whole(answer(416, "", b""))).says("an empty file");
}

#[test]
fn a_login_page_in_the_middle_of_a_read_is_no_damage() {
    let file = archive();
    verify(1, move |request, earlier| match earlier {
        0 => Reply::Whole(request.range_of(&file, "1")),
        _ => without_length(b"<html>Log in</html>"),
    })
    .says("a web page");
}

#[test]
fn an_archive_whose_first_sector_holds_text_is_still_read_through_its_parity() {
    let (folder, mut file) = published();
    file[..4096].fill(b'<');
    let server = Server::start(move |request| Reply::Whole(request.range_of(&file, "1")));
    let outcome = folder.run(&format!("cat {}/a.bdda noise", server.url()));
    assert!(outcome.says("parity").stdout == noise(3 << 20));
}

#[test]
fn a_download_without_a_length_must_reach_the_archives_end() {
    let file = archive();
    for length in [50, file.len() / 2, file.len() - 1] {
        let file = file.clone();
        verify(1, move |_, _| without_length(&file[..length])).says("before the archive's end");
    }
    // With a length, it is the file itself that is cut short.
    let half = answer(200, "", &file[..file.len() / 2]);
    verify(3, move |_, _| Reply::Whole(half.clone()));
    verify(0, move |_, earlier| without_length(if earlier == 0 { &file[..999] } else { &file }));
}

#[test]
fn every_way_to_answer_a_range_is_understood() {
    type Handler = fn(&Request, usize, &[u8]) -> Vec<u8>;
    let handlers: [Handler; 5] = [
        |request, _, file| request.range_with(file, 200, ""),
        |request, _, file| answer(200, "", &file[request.range(file.len())]),
        |request, earlier, file| match earlier {
            0 => request.range_with(file, 206, ""),
            _ => answer(200, "", file),
        },
        // This server does not know the file's length, and sends at most 1 MiB at a time.
        |request, _, file| {
            let range = request.range(file.len());
            let end = range.end.min(range.start + (1 << 20));
            if range.is_empty() {
                return answer(416, "", b"");
            }
            let header = format!("Content-Range: bytes {}-{}/*\r\n", range.start, end - 1);
            answer(206, &header, &file[range.start..end])
        },
        |request, earlier, file| match earlier {
            1 | 3 => answer(404, "", b"404 page not found"),
            _ => request.range_with(file, 206, ""),
        },
    ];
    let file = archive();
    for handler in handlers {
        let file = file.clone();
        verify(0, move |request, earlier| Reply::Whole(handler(request, earlier, &file)));
    }
}

#[test]
fn etags_may_vary_while_the_file_stays_the_same() {
    let file = archive();
    for (first, later) in [
        (format!("ETag: \"a\"\r\n{MODIFIED}"), format!("ETag: \"b\"\r\n{MODIFIED}")),
        (format!("ETag: \"a\"\r\n{MODIFIED}"), MODIFIED.into()),
        ("ETag: W/\"a\"\r\n".into(), "ETag: \"a\"\r\n".into()),
    ] {
        let file = file.clone();
        verify(0, move |request, earlier| {
            Reply::Whole(request.range_with(&file, 206, if earlier == 0 { &first } else { &later }))
        });
    }
}

#[test]
fn another_file_of_the_same_length_and_time_is_noticed() {
    let old = archive();
    let mut new = archive().to_vec();
    new.resize(old.len(), 0);
    verify(1, move |request, earlier| {
        let (file, etag) = if earlier == 0 { (&old[..], "a") } else { (&new[..], "b") };
        Reply::Whole(request.range_with(file, 206, &format!("ETag: \"{etag}\"\r\n{MODIFIED}")))
    })
    .says("has changed on the server");
}

#[test]
fn retry_after_is_waited_for_beyond_the_patience() {
    let file = archive();
    // Without the header, the patience of half a second would run out before this ends.
    let limited_until = std::sync::OnceLock::new();
    verify(0, move |request, _| {
        let now = std::time::Instant::now();
        if now < *limited_until.get_or_init(|| now + std::time::Duration::from_secs(2)) {
            return Reply::Whole(answer(429, "Retry-After: 2\r\n", b""));
        }
        Reply::Whole(request.range_of(&file, "1"))
    });
    verify(1, |_, _| Reply::Whole(answer(429, "Retry-After: 600\r\n", b""))).says("for a pause");
}

#[test]
fn a_mirror_that_fails_is_replaced_through_the_redirect() {
    let file = archive();
    verify(0, move |request, earlier| {
        Reply::Whole(match request.path() {
            "/a.bdda" if earlier == 0 => answer(302, "Location: /first\r\n", b""),
            "/a.bdda" => answer(302, "Location: /second\r\n", b""),
            "/first" if earlier > 1 => answer(503, "", b""),
            _ => request.range_of(&file, "1"),
        })
    });
}

#[test]
fn a_password_follows_a_redirect_to_the_same_server_and_to_no_other() {
    let (folder, file) = published();
    let other = Server::start(move |request| match request.header("authorization") {
        None => Reply::Whole(request.range_of(&file, "1")),
        Some(_) => Reply::Whole(answer(400, "", b"")),
    });
    let other = other.url();
    let server = Server::start(move |request| {
        // This is `me:p@ss` in Base64.
        if request.header("authorization") != Some("Basic bWU6cEBzcw==") {
            return Reply::Whole(answer(401, "", b""));
        }
        let next = match request.path() {
            "/a.bdda" => format!("http://{}/moved", request.header("host").unwrap()),
            _ => other.clone(),
        };
        Reply::Whole(answer(302, &format!("Location: {next}\r\n"), b""))
    });
    folder.run(&format!("list {}/a.bdda", server.url().replace("//", "//me:p%40ss@")));
}

#[test]
fn a_missing_bundle_of_certificates_is_named_and_an_empty_variable_is_ignored() {
    // This server never answers, so the commands fail in any case.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let list = &format!("list https://{}/a.bdda", silent.local_addr().unwrap());
    let folder = Folder::new().with_variable("BDDARC_PATIENCE", "0.1");
    let folder = folder.with_variable("AWS_CA_BUNDLE", "absent.pem");
    folder.ends(1, list).says("AWS_CA_BUNDLE names absent.pem");
    let outcome = folder.with_variable("AWS_CA_BUNDLE", "").ends(1, list);
    assert!(!outcome.stderr.contains("AWS_CA_BUNDLE"), "{}", outcome.stderr);
}
