//! The routes, the clients and the socket.

use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;

use sha2::{Digest, Sha256};

use crate::support::daemon::{Daemon, WATCH};
use crate::support::{Folder, noise, sample};

#[test]
fn an_entry_is_served_whole_in_part_converted_or_as_its_frame() {
    let (folder, file) = (Folder::new(), sample("buddy/queens-8.bdd"));
    let daemon = Daemon::start(&folder, "--settle 1000 --tag job=7");
    folder.write("in/run 1/q?.bdd", &file);
    daemon.flush();
    let mut client = daemon.client();
    let route = "/v1/entries/run%201/q%3F.bdd";
    let etag = format!("\"{}\"", hex::encode(Sha256::digest(&file)));
    let head = client.ask(&format!("HEAD {route}"), "");
    assert_eq!(
        (head.header("content-length"), head.header("etag")),
        (Some(&file.len().to_string()[..]), Some(&etag[..]))
    );
    let mut get = |query: &str, headers: &str| client.ask(&format!("GET {route}{query}"), headers);
    assert!(get("?version=1&frame=false", "").body == file);
    assert_eq!(get("", &format!("If-None-Match: {etag}\r\n")).status, 304);
    for (range, part) in
        [("10-19", &file[10..20]), ("-5", &file[file.len() - 5..]), ("42000-99999", &file[42000..])]
    {
        let answer = get("", &format!("Range: bytes={range}\r\n"));
        assert_eq!((answer.status, &answer.body[..]), (206, part));
    }
    assert_eq!(get("", "Range: bytes=99999-\r\n").status, 416);
    folder.write("q.bddz", get("?frame", "").body);
    assert!(folder.run("decompress q.bddz").stdout == file);
    assert!(get("?to=lib-bdd", "").body == folder.run("decompress q.bddz --to lib-bdd").stdout);

    assert_eq!(
        daemon.ask("GET /v1/entries?glob=*.bdd&tag=job=7").json(),
        folder.run("list a.bdda --json").json()
    );
    assert_eq!(
        [
            daemon.ask("GET /v1/entries?glob=none").body,
            daemon.ask("GET /v1/entries?tag=job=8").body
        ],
        [b"[]"; 2]
    );
    assert!(
        String::from_utf8(daemon.ask("GET /metrics").body)
            .unwrap()
            .contains("\nbddarc_files_stored_total 1\n")
    );
}

#[test]
fn errors_are_json_and_get_turns_them_into_exit_statuses() {
    let folder = Folder::new();
    folder.write("hurt", noise(5000));
    folder.write("x.bdd", sample("buddy/queens-6.bdd"));
    folder.run("add a.bdda hurt x.bdd --parity 0");
    folder.flip("a.bdda", 3000);
    folder.ends(1, "get --socket sock x.bdd").says("cannot reach the daemon");
    let daemon = Daemon::start(&folder, "");
    for (status, route) in [
        (404, "entries/y"),
        (404, "entries/x.bdd?version=2"),
        (404, "what"),
        (400, "entries/x.bdd?version=new"),
        (400, "entries/x.bdd?to=pdf"),
        (400, "entries?tag=x"),
        (400, "entries?glob=%5B"),
        (400, "entries/x.bdd?frame=perhaps"),
        (405, "flush"),
        (500, "entries/hurt"),
        (500, "entries/hurt?frame"),
    ] {
        let answer = daemon.ask(&format!("GET /v1/{route}"));
        assert!(
            answer.status == status && answer.json()["error"].is_string(),
            "{route}: {}",
            answer.status
        );
    }
    assert!(folder.run("get --socket sock x.bdd").stdout == folder.read("x.bdd"));
    assert!(
        folder.run("get --socket sock x.bdd --to dddmp").stdout
            == folder.run("convert x.bdd --to dddmp").stdout
    );
    folder.ends(1, "get --socket sock y.bdd").says("did you mean `x.bdd`?");
    folder.ends(3, "get --socket sock hurt -o out");
    assert!(!folder.path("out").exists());
}

#[test]
fn it_sees_what_add_remove_and_compact_do() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "");
    for content in ["first", "second"] {
        folder.write("x", content);
        folder.run("add a.bdda x");
        assert_eq!(daemon.ask("GET /v1/entries/x").body, content.as_bytes());
        folder.run("compact a.bdda --keep 1");
        folder.write("in/y.bdd", content);
        daemon.flush();
        assert_eq!(folder.run("cat a.bdda y.bdd").text(), content);
    }
    folder.run("remove a.bdda x");
    assert_eq!(daemon.ask("GET /v1/entries/x").status, 404);
}

#[test]
fn many_requests_decode_once_and_bad_clients_hurt_nobody() {
    for (cache, file) in [("64MiB", sample("buddy/queens-9.bdd")), ("1MiB", noise(3_000_000))] {
        let folder = Folder::new();
        folder.write("in/x.bdd", &file);
        let daemon = Daemon::start(&folder, &format!("--cache {cache}"));
        daemon.flush();
        let send = |bytes: &[u8]| {
            UnixStream::connect(folder.path("sock"))
                .and_then(|mut stream| stream.write_all(bytes).map(|()| stream))
                .unwrap()
        };
        let request = b"GET /v1/entries/x.bdd HTTP/1.1\r\n\r\n";
        let _stalled = [send(request), send(&request[..9]), send(b"")];
        drop(send(request));
        let mut refusal = [0; 12];
        send(b"\0\xff nonsense\r\n\r\n").read_exact(&mut refusal).unwrap();
        assert_eq!(&refusal, b"HTTP/1.1 400");
        std::thread::scope(|scope| {
            (0..16).for_each(|_| {
                drop(scope.spawn(|| assert!(daemon.ask("GET /v1/entries/x.bdd").body == file)))
            })
        });
        assert_eq!(daemon.count("decodes"), 1);
    }
}

#[test]
fn a_live_socket_is_refused_and_a_stale_one_replaced() {
    let folder = Folder::new();
    let mode = || folder.path("sock").metadata().unwrap().mode() & 0o777;
    let daemon = Daemon::start(&folder, "");
    folder.ends(1, WATCH).says("in use");
    assert_eq!((mode(), daemon.count("stored")), (0o600, 0));
    drop(daemon);
    let mut daemon = Daemon::start(&folder, "--socket-mode 0660");
    assert_eq!(mode(), 0o660);
    assert!(daemon.process.stop().success() && !folder.path("sock").exists());
    folder.write("sock", "precious");
    folder.ends(1, WATCH).says("no socket");
}
