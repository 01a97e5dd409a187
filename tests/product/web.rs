//! Archives on a web server.

mod servers;

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::server::{Reply, Server, answer};
use crate::support::{Folder, noise, numbered_bdd, sample};

fn published() -> (Folder, Vec<u8>) {
    let folder = Folder::with_samples();
    folder.write("samples/noise", noise(3 << 20));
    folder.run("add a.bdda -C samples .");
    let file = folder.read("a.bdda");
    (folder, file)
}

#[test]
fn every_reading_command_works_through_redirects_and_faults() {
    let ((folder, file), count) = (published(), AtomicUsize::new(0));
    let server = Server::start(move |request| match count.fetch_add(1, Ordering::Relaxed) % 9 {
        _ if request.is("GET", "/record") => {
            Reply::Whole(answer(302, "Location: /files/x\r\n", b""))
        }
        1 => Reply::Whole(answer(503, "", b"")),
        4 => Reply::Cut(request.range_of(&file, "1")),
        7 => Reply::None,
        _ => Reply::Whole(request.range_of(&file, "1")),
    });
    let folder = folder.with_variable("A", &format!("{}/record/a.bdda?download=1", server.url()));
    folder.script(
        r#"[ "$(bddarc list $A)" = "$(bddarc list a.bdda)" ] && [ "$(bddarc info $A)" = "$(bddarc info a.bdda)" ]
        bddarc extract $A -C out && diff -r out samples
        bddarc diff $A:buddy/queens-6.bdd@1 samples/dd-json/queens-6.json
        bddarc verify $A --against a.bdda
        bddarc copy $A b.bdda
        bddarc cat b.bdda noise | cmp - samples/noise"#,
    );
    folder.ends(1, &format!("add {}/a.bdda samples", server.url())).says("is only read");
}

#[test]
fn one_entry_among_many_takes_few_requests() {
    let folder = Folder::new();
    (0..6000).for_each(|number| {
        folder.write(format!("in/{}/{number}", number % 3), numbered_bdd(number))
    });
    folder.script("for part in 0 1 2; do bddarc add a.bdda -C in $part --codec fast; done");
    let file = folder.read("a.bdda");
    let server = Server::start(move |request| Reply::Whole(request.range_of(&file, "1")));
    for number in [0, 1000, 5999] {
        let command = format!("cat {}/a.bdda {}/{number}", server.url(), number % 3);
        assert_eq!(folder.run(&command).stdout, numbered_bdd(number));
        let [requests, bytes] = server.take_counts();
        assert!(requests <= 8 && bytes <= 256 << 10, "{requests} for {bytes}");
    }
}

#[test]
fn a_file_that_changes_is_noticed_and_is_no_damage() {
    let ((folder, file), count) = (published(), AtomicUsize::new(0));
    let server = Server::start(move |request| {
        let is_new = count.fetch_add(1, Ordering::Relaxed) > 1;
        Reply::Whole(request.range_of(&file, if is_new { "2" } else { "1" }))
    });
    folder.ends(1, &format!("cat {}/a.bdda noise", server.url())).says("has changed on the server");
}

#[test]
fn without_ranges_it_is_downloaded_once() {
    let (folder, file) = published();
    let server = Server::start(move |_| Reply::Whole(answer(200, "", &file)));
    let outcome = folder.run(&format!("cat {}/a.bdda buddy/true.bdd", server.url()));
    assert_eq!(outcome.says("all of it was downloaded").stdout, sample("buddy/true.bdd"));
    folder.run(&format!("verify {}/a.bdda", server.url())).says("all of it was downloaded");
    assert_eq!(server.take_counts()[0], 2);
}

#[test]
fn errors_name_the_address_without_its_secrets() {
    let (folder, server) =
        (Folder::new().with_variable("BDDARC_PATIENCE", "0.2"), Server::start(|_| Reply::None));
    let address = format!("{}/a.bdda?token=hush", server.url().replace("//", "//me:hush@"));
    for (status, headers, words) in
        [(404, "", "404"), (503, "", "stays away"), (302, "Location: /\r\n", "redirects")]
    {
        server.handle(move |_| Reply::Whole(answer(status, headers, b"")));
        for command in ["list", "verify", "info"] {
            let outcome =
                folder.ends(1, &format!("{command} {address}")).says(words).says("/a.bdda");
            assert!(!outcome.stderr.contains("hush"), "{}", outcome.stderr);
        }
    }
}
