//! Runs that a flush tags, versions by their date, and what monitoring sees.

use serde_json::json;

use crate::support::daemon::Daemon;
use crate::support::{Folder, files_below, numbered_bdd, sample};

fn write(folder: &Folder, files: &[(&str, usize)]) {
    for (name, number) in files {
        folder.write(format!("in/{name}.bdd"), numbered_bdd(*number));
    }
}

#[track_caller]
fn assert_run(folder: &Folder, night: u32, expected: &[(&str, usize)]) {
    let out = tempfile::tempdir().unwrap();
    folder.run(&format!(
        "extract a.bdda --tag night={night} --any-version -C {}",
        out.path().display()
    ));
    let file =
        |(name, number): &(&str, usize)| (format!("{name}.bdd").into(), numbered_bdd(*number));
    assert!(files_below(out.path()) == expected.iter().map(file).collect(), "night {night}");
}

#[test]
fn a_flush_tags_just_the_files_that_were_written_since_the_one_before() {
    for flags in ["--settle 0", "--settle 0 --remove-source", "--settle 600"] {
        let folder = Folder::new();
        let daemon = Daemon::start(&folder, flags);
        let nights: [&[(&str, usize)]; 3] =
            [&[("a", 1), ("b", 2), ("sub/c", 3)], &[("a", 1), ("b", 4)], &[("d", 5), ("sub/c", 3)]];
        for (night, files) in (1..).zip(nights) {
            write(&folder, files);
            let flushed =
                folder.run(&format!("flush --socket sock --tag night={night} --json")).json();
            assert_eq!(flushed["tagged"], files.len(), "{flags}");
            write(&folder, &[("untagged", night as usize)]);
            daemon.flush();
            folder.script("find in -name b.bdd -exec chmod g+w {} +");
        }
        folder.run("flush --socket sock --tag night=4").says("tagged 0 files");
        for (night, files) in (1..).zip(nights) {
            assert_run(&folder, night, files);
        }
        folder.run("verify a.bdda");
    }
}

#[test]
fn a_run_outlasts_a_kill_a_compaction_and_other_writers() {
    let folder = Folder::new();
    let start = || Daemon::start(&folder, "--settle 0 --remove-source --tag host=lab");
    let daemon = start();
    write(&folder, &[("earlier", 1), ("a", 2)]);
    folder.run("flush --socket sock --tag night=1");
    write(&folder, &[("flushed", 3)]);
    daemon.flush();
    drop(daemon);
    let daemon = start();
    write(&folder, &[("a", 2), ("b", 4)]);
    daemon.wait_for("removed", 2);
    drop(daemon);
    folder.add_numbered("foreign.bdd", 5, "");
    folder.add_numbered("a.bdd", 6, "");
    folder.run("compact a.bdda");
    let _daemon = start();
    write(&folder, &[("c", 7)]);
    folder.run("flush --socket sock --tag night=2");
    assert_run(&folder, 1, &[("a", 2), ("earlier", 1)]);
    assert_run(&folder, 2, &[("a", 2), ("b", 4), ("c", 7)]);
    assert_eq!(folder.run("cat a.bdda a.bdd").stdout, numbered_bdd(6));
    assert_eq!(
        folder.versions("a.bdda --all-versions --tag night=2 --tag host=lab"),
        "a.bdd@3 b.bdd@1 c.bdd@1"
    );
}

#[test]
fn the_routes_take_dates_and_tags_and_refuse_what_they_do_not_know() {
    let folder = crate::dates::in_berlin();
    for night in 1..4 {
        folder.add_numbered(
            "x",
            night,
            &format!("--time 2026-12-0{night}T03:00 --tag night={night}"),
        );
    }
    let daemon = Daemon::start(&folder, "");
    for query in
        ["as-of=2026-12-02", "as-of=2026-12-02T04:00:00%2B02:00", "version=-1", "tag=night=2"]
    {
        assert_eq!(
            daemon.ask(&format!("GET /v1/entries/x?{query}")).body,
            numbered_bdd(2),
            "{query}"
        );
    }
    for flags in ["--as-of 2026-12-01", "--tag night=1"] {
        assert_eq!(folder.run(&format!("get --socket sock x {flags}")).stdout, numbered_bdd(1));
    }
    assert_eq!(daemon.ask("GET /v1/entries?as-of=2026-12-01").json()[0]["version"], 1);
    assert_eq!(daemon.ask("GET /v1/log?glob=x").json(), folder.run("log a.bdda --json").json());
    assert_eq!(daemon.ask("GET /v1/entries/x?as-of=2026-11-30").status, 404);
    for request in [
        "POST /v1/flush?tags=a=1",
        "POST /v1/flush?tag=a",
        "POST /v1/flush?tag=a=1&tag=a=2",
        "GET /v1/status?json",
        "GET /metrics?x=1",
        "GET /v1/log?all-types",
        "GET /v1/entries?as-of=today",
        "GET /v1/entries/x?version=1&tag=night=1",
    ] {
        assert_eq!(daemon.ask(request).status, 400, "{request}");
    }
}

#[test]
fn monitoring_sees_broken_and_waiting_files_the_last_store_and_the_size() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--settle 0 --remove-source");
    assert_eq!(daemon.ask("GET /v1/status").json()["last_stored"], json!(null));
    folder.write("in/cut.bdd", &sample("buddy/queens-6.bdd")[..500]);
    let open = std::fs::File::create(folder.path("in/open.bdd")).unwrap();
    let flushed = folder.run("flush --socket sock --json").says("cut.bdd: is cut short").json();
    assert_eq!(flushed["broken_files"], json!(["cut.bdd"]));
    assert_eq!(flushed["waiting_files"], json!(["open.bdd"]));
    assert_eq!(flushed["archive_size"], folder.read("a.bdda").len());
    assert!(flushed["last_stored"].as_i64() >= folder.listed("added", "a.bdda")[0].as_i64());
    let status = folder.run("status --socket sock").text();
    assert!(
        ["waiting for:  open.bdd", "broken file:  cut.bdd"].iter().all(|it| status.contains(it)),
        "{status}"
    );
    std::fs::remove_file(folder.path("in/open.bdd")).unwrap();
    drop((open, daemon));

    let daemon = Daemon::start(&folder, "--settle 0 --remove-source");
    daemon.flush();
    let metrics = String::from_utf8(daemon.ask("GET /metrics").body).unwrap();
    assert!(metrics.contains("\nbddarc_files_broken 1\n"), "{metrics}");
    assert!(!metrics.contains("last_stored_seconds 0\n") && !metrics.contains("archive_bytes 0\n"));
    folder.write("in/cut.bdd", sample("buddy/queens-6.bdd"));
    daemon.flush();
    assert_eq!(daemon.count("broken"), 0);
}
