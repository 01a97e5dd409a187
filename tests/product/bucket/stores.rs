//! The habits of particular stores and proxies, which our proxy imitates.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use bstr::ByteSlice;

use crate::support::bucket::Bucket;
use crate::support::server::{Reply, answer, refusal};
use crate::support::{Folder, noise};

/// Stores the file `x`, which is long enough to lie in a segment.
fn with_one_segment(bucket: &Bucket) -> Folder {
    let folder = bucket.host(Folder::new());
    folder.write("x", noise(200_000));
    folder.script("bddarc add $A x");
    folder
}

#[test]
fn what_a_proxy_sends_in_place_of_an_object_is_no_damage() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket).with_variable("BDDARC_PATIENCE", "0.2");
    let page = answer(200, "Content-Type: text/html\r\nETag: \"1\"\r\n", b"<!DOCTYPE html>");
    for (reply, words) in [
        (answer(404, "", b"404 page not found"), "a store would say NoSuchKey"),
        (page, "a web page"),
        (answer(200, "Content-Encoding: gzip\r\n", b"\x1f\x8b\x08"), "compresses"),
    ] {
        for object in ["/head", "/segments/"] {
            let reply = reply.clone();
            bucket.handle(move |request, forward| {
                Reply::Whole(if request.is("GET", object) { reply.clone() } else { forward() })
            });
            let outcome = folder.ends(1, &format!("verify {}", bucket.archive)).says(words);
            assert!(!outcome.stderr.contains("recover"), "{}", outcome.stderr);
        }
    }
}

#[test]
fn a_range_is_read_though_it_comes_with_status_200() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket);
    bucket.handle(|_, forward| Reply::Whole(forward().replacen("HTTP/1.1 206", "HTTP/1.1 200", 1)));
    folder.script("bddarc cat $A x | cmp - x");
}

#[test]
fn each_refusal_shows_its_code_and_its_own_advice() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket).with_variable("BDDARC_PATIENCE", "0.2");
    for (status, code, advice) in [
        (400, "ExpiredToken", "get new keys"),
        (400, "KMS.ThrottlingException", "limits the rate"),
        (400, "KMS.DisabledException", "KMS key"),
        (400, "IncompleteBody", "stays away"),
        (400, "XAmzContentSHA256Mismatch", "stays away"),
        (301, "PermanentRedirect", "AWS_REGION"),
        (403, "InvalidObjectState", "cold storage"),
        (403, "RequestTimeTooSkewed", "clock"),
        (403, "AccessDenied", "check the keys"),
        (507, "XMinioStorageFull", "is full"),
    ] {
        bucket.handle(move |_, _| refusal(status, code));
        folder.ends(1, &format!("list {}", bucket.archive)).says(code).says(advice);
    }
}

#[test]
fn a_retry_is_signed_afresh() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket);
    let first_date = OnceLock::new();
    bucket.handle(move |request, forward| {
        let date = request.header("x-amz-date").unwrap();
        if first_date.get_or_init(|| date.to_owned()) == date {
            refusal(503, "ServiceUnavailable")
        } else {
            Reply::Whole(forward())
        }
    });
    folder.script("bddarc cat $A x | cmp - x");
}

#[test]
fn checksums_are_sent_to_a_bucket_with_object_lock_and_to_no_other() {
    for has_lock in [true, false] {
        let Some(bucket) = Bucket::new() else { return };
        bucket.handle(move |request, forward| {
            let has_checksum = request.header("x-amz-checksum-sha256").is_some();
            if request.is("PUT", "") && has_checksum != has_lock {
                refusal(400, "InvalidRequest")
            } else {
                Reply::Whole(forward())
            }
        });
        with_one_segment(&bucket).script("bddarc compact $A; bddarc cat $A x | cmp - x");
    }
}

#[test]
fn an_upload_that_is_never_answered_is_given_up_and_sent_again() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::new()).with_variable("BDDARC_PATIENCE", "2");
    let uploads = AtomicUsize::new(0);
    bucket.handle(move |request, forward| {
        if request.is("PUT", "/segments/") && uploads.fetch_add(1, Ordering::Relaxed) == 0 {
            loop {
                std::thread::park();
            }
        }
        Reply::Whole(forward())
    });
    folder.write("x", noise(200_000));
    folder.script("bddarc add $A x; bddarc cat $A x | cmp - x");
}

#[test]
fn a_store_that_ignores_if_match_only_on_a_missing_object_is_accepted() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket);
    let is_missing = AtomicBool::new(true);
    bucket.handle(move |request, forward| {
        if request.is("PUT", "/probe") && is_missing.swap(false, Ordering::Relaxed) {
            return Reply::Whole(answer(200, "ETag: \"1\"\r\n", b""));
        }
        Reply::Whole(forward())
    });
    folder.script("bddarc remove $A x").says("removed 1 name");
}

#[test]
fn a_reader_that_may_not_list_is_told_when_a_compaction_overtakes_it() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = with_one_segment(&bucket);
    let compactor = Mutex::new(Some(bucket.host(Folder::new())));
    bucket.handle(move |request, forward| {
        let is_segment = request.is("GET", "/segments/");
        let compactor = compactor.lock().unwrap().take_if(|_| is_segment);
        if let Some(compactor) = compactor {
            compactor.script("bddarc compact $A --grace 0");
        }
        match forward() {
            answer if answer.starts_with(b"HTTP/1.1 404") => refusal(403, "AccessDenied"),
            answer => Reply::Whole(answer),
        }
    });
    folder.ends(1, &format!("cat {} x", bucket.archive)).says("try again");
}
