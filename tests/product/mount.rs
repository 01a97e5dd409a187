//! The archive as a directory.

use std::fs;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use crate::folders::{RESULTS, tree};
use crate::support::daemon::Process;
use crate::support::{Folder, Outcome, files_below, noise, project, sample, skipped, wait_until};

const COUNT_SOLUTIONS: &str = r#"#include <bdd.h>
int main(int count, char **arguments) {
    BDD loaded;
    bdd_init(100000, 10000);
    if (count < 2 || bdd_fnload(arguments[1], &loaded)) return 1;
    printf("%.0f", bdd_satcount(loaded));
}"#;

/// Unmounts even if the test fails.
struct Mount(Process);

impl Mount {
    /// Shows `a.bdda` on `view`, if FUSE is to be had.
    fn start(folder: &Folder, flags: &str) -> Option<Self> {
        fs::create_dir(folder.path("view")).unwrap();
        let mut command = folder.command(&format!("mount a.bdda view {flags}"));
        let mut mount = Self(Process(command.stderr(Stdio::piped()).spawn().unwrap()));
        let is_mounted = || folder.path("view").read_dir().is_ok_and(|mut it| it.next().is_some());
        wait_until("it is mounted", || is_mounted() || mount.0.0.try_wait().unwrap().is_some());
        if !is_mounted() {
            let message = std::io::read_to_string(mount.0.0.stderr.take().unwrap()).unwrap();
            assert!(
                message.contains("FUSE is not available") || message.contains("needs root"),
                "{message}"
            );
            skipped(&message);
        }
        is_mounted().then_some(mount)
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        if self.0.0.try_wait().is_ok_and(|status| status.is_none()) {
            self.0.stop();
        }
    }
}

#[test]
fn a_mount_shows_the_archive_follows_it_and_gives_eio_for_damage() {
    let folder = Folder::with_samples();
    folder.write("samples/a-hurt", noise(5000));
    folder.run("add a.bdda -C samples . --remove-source --parity 0");
    let Some(mut mount) = Mount::start(&folder, "") else { return };
    assert!(
        files_below(&folder.path("view/dddmp")) == files_below(&project("fixtures/samples/dddmp"))
    );
    assert_eq!(
        fs::write(folder.path("view/new"), "").unwrap_err().kind(),
        std::io::ErrorKind::ReadOnlyFilesystem
    );

    folder.write("count.c", COUNT_SOLUTIONS);
    if folder.shell("cc count.c -o count -lbdd -lm").output().unwrap().status.success() {
        assert_eq!(
            Outcome::of(folder.shell("./count view/buddy/queens-8.bdd").output().unwrap(), 0)
                .text(),
            "92"
        );
    } else {
        skipped("loading through the mount needs BuDDy (libbdd-dev)");
    }

    let mut open = fs::File::open(folder.path("view/buddy/queens-9.bdd")).unwrap();
    let mut old = Vec::new();
    folder.write("buddy/queens-9.bdd", "new");
    folder.run("add a.bdda buddy");
    folder.run("remove a.bdda dddmp");
    folder.run("compact a.bdda --keep 1");
    assert!(
        folder.read("view/buddy/queens-9.bdd") == b"new" && !folder.path("view/dddmp").exists()
    );
    assert!(open.read_to_end(&mut old).is_ok() && old == sample("buddy/queens-9.bdd"));

    folder.flip("a.bdda", 3000);
    assert_eq!(
        fs::read(folder.path("view/a-hurt")).unwrap_err().raw_os_error(),
        Some(rustix::io::Errno::IO.raw_os_error())
    );
    assert!(mount.0.stop().success(), "with a file still open");
    assert_eq!(fs::read_dir(folder.path("view")).unwrap().count(), 0);
}

#[test]
fn a_mount_shows_directories_and_links_and_lets_others_in_as_far_as_the_modes_do() {
    let folder = Folder::new();
    folder.script(&format!("umask 022; {RESULTS}; chmod 755 .; bddarc add a.bdda -C in ."));
    let Some(_mount) = Mount::start(&folder, "--allow-other") else { return };
    assert_eq!(tree(&folder.path("view")), tree(&folder.path("in")));
    folder.script("chmod -R u+w in");
    if rustix::process::geteuid().is_root() {
        let as_nobody = |script| folder.shell(script).uid(65534).gid(65534).output().unwrap();
        assert_eq!(Outcome::of(as_nobody("cat view/latest/reach.bdd"), 0).text(), "reach\n");
        Outcome::of(as_nobody("cat view/private/key"), 1).says("denied");
    }
}

#[test]
fn it_shows_the_versions_of_a_date() {
    let folder = Folder::new();
    folder.add_numbered("x", 1, "--time 2026-12-01");
    folder.add_numbered("x", 2, "--time 2026-12-03");
    folder.add_numbered("later", 3, "--time 2026-12-03");
    let Some(_mount) = Mount::start(&folder, "--as-of 2026-12-02") else { return };
    folder.run("compact a.bdda");
    let shown = Vec::from_iter(files_below(&folder.path("view")));
    assert_eq!(shown, [("x".into(), crate::support::numbered_bdd(1))]);
}
