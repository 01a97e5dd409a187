//! The units, and the daemon's side of the protocol.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::support::daemon::Daemon;
use crate::support::{
    BINARY, Folder, Outcome, files_below, is_installed, numbered_bdd, project, skipped,
};

#[test]
fn the_units_verify_without_a_word() {
    if !is_installed("systemd-analyze") {
        return skipped("systemd-analyze is not installed");
    }
    let folder = Folder::new();
    for (name, unit) in files_below(&project("systemd")) {
        folder.write(name, String::from_utf8(unit).unwrap().replace("/usr/bin/bddarc", BINARY));
    }
    let script = "systemd-analyze verify ./bddarc@.service:bddarc@x.service \
        ./bddarc@.socket:bddarc@x.socket user/bddarc.service \
        ./bddarc-scrub@.timer:bddarc-scrub@a.bdda.timer \
        ./bddarc-scrub@.service:bddarc-scrub@a.bdda.service 2>&1";
    let said = Outcome::of(folder.shell(script).output().unwrap(), 0).text();
    // It also speaks of the system's own units.
    assert!(!said.contains("bddarc"), "{said}");
}

#[test]
fn it_takes_a_passed_socket_says_when_it_is_ready_alive_and_stopping() {
    if !is_installed("systemd-socket-activate") {
        return skipped("systemd-socket-activate is not installed");
    }
    let folder = Folder::new();
    let notices = UnixDatagram::bind(folder.path("notify")).unwrap();
    notices.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let next = || {
        let mut notice = [0; 64];
        let length = notices.recv(&mut notice).unwrap();
        String::from_utf8_lossy(&notice[..length]).trim().to_owned()
    };
    let script = "exec systemd-socket-activate -l \"$PWD/sock\" -E NOTIFY_SOCKET=\"$PWD/notify\" \
        -E WATCHDOG_USEC=300000 -E WATCHDOG_PID=$$ \
        -E JOURNAL_STREAM=$(stat -c %d:%i log) bddarc watch in --archive a.bdda";
    folder.write("in/x.bdd", numbered_bdd(1));
    let mut daemon = Daemon::spawn(&folder, &mut folder.shell(script));
    assert_eq!([next(), next(), next()], ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    daemon.flush();
    daemon.process.signal(rustix::process::Signal::TERM);
    assert_eq!(
        std::iter::repeat_with(next).find(|notice| notice != "WATCHDOG=1").unwrap(),
        "STOPPING=1"
    );
    assert!(daemon.process.0.wait().unwrap().success() && folder.path("sock").exists());
    assert!(daemon.log().contains("\n<6>stored x.bdd"), "{}", daemon.log());
}
