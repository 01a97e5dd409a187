//! What `add` reads, and when it deletes it.

use std::fs::File;
use std::process::Stdio;

use crate::support::disk::{Disk, WHOLE_SECONDS};
use crate::support::{Folder, Outcome, sample, wait_until};

#[test]
fn a_path_that_is_named_is_read_whatever_it_is() {
    let (folder, file) = (Folder::new(), sample("buddy/queens-6.bdd"));
    folder.write("run/real.bdd", &file);
    folder.script(
        "umask 022; ln -s run/real.bdd link.bdd; ln -s run latest; mkfifo -m 600 pipe
        cat link.bdd > pipe & bddarc add a.bdda link.bdd latest pipe
        cat link.bdd | bddarc add a.bdda /dev/stdin
        cat link.bdd | bddarc add a.bdda - --name piped.bdd
        bddarc add a.bdda - --name redirected.bdd < link.bdd",
    );
    let names = ["dev/stdin", "latest/real.bdd", "link.bdd", "pipe", "piped.bdd", "redirected.bdd"];
    assert_eq!(folder.listed("name", "a.bdda"), names);
    assert!(names.iter().all(|name| folder.run(&format!("cat a.bdda {name}")).stdout == file));
    assert_eq!(folder.listed("mode", "a.bdda pipe piped.bdd"), [0o600, 0o644]);
    folder.ends(2, "add a.bdda -").says("--name");
    folder.ends(2, "add a.bdda run --name x").says("one file");
    folder.script("rm run/real.bdd");
    folder.ends(1, "add a.bdda link.bdd").says("link.bdd: cannot read");
}

#[test]
fn nothing_is_deleted_through_a_link_and_a_file_may_be_named_twice() {
    let folder = Folder::new();
    folder.script("mkdir run; echo x > run/x; ln -s run/x link; ln -s run latest");
    for path in ["link", "latest", "latest/", "latest/x", "latest/../run/x"] {
        let command = format!("add a.bdda {path} --remove-source");
        assert!(!folder.run(&format!("{command} --dry-run")).text().contains("delete"));
        folder.run(&command).says("through a symbolic link");
        assert!(folder.path("link").exists());
    }
    folder.script(
        "ln run/x run/y; bddarc add a.bdda run link ./run/x \"$(pwd -P)/run\" --remove-source",
    );
    assert!(folder.path("run").read_dir().unwrap().next().is_none());
}

#[test]
fn exclusions_and_lists_choose_the_files() {
    let folder = Folder::new();
    ["run/a.bdd", "run/a.log", "run/scratch/b.bdd", "run/deep/c.bdd", "new\nline"]
        .iter()
        .for_each(|it| folder.write(it, it));
    for scratch in
        ["scratch", "run/scratch/", "./run/scr*", &folder.path("run/scratch").display().to_string()]
    {
        let command =
            format!("add a.bdda run -n --exclude *.log --exclude deep/c.bdd --exclude {scratch}");
        assert_eq!(folder.run(&command).text(), "would add run/a.bdd\nwould add run/deep\n");
    }
    folder.write("list", "\u{feff}run/a.bdd\r\n\r\nrun/deep\r\nrun/scratch/b.bdd");
    folder.run("add a.bdda --files-from list --exclude scratch");
    folder.script("find new* -print0 | bddarc add a.bdda --files-from -");
    assert_eq!(folder.listed("name", "a.bdda"), ["new\nline", "run/a.bdd", "run/deep/c.bdd"]);
    folder.ends(1, "add a.bdda --files-from missing").says("missing");
}

#[test]
#[cfg(target_os = "linux")]
fn a_rewrite_that_leaves_size_and_times_as_they_were_is_not_deleted() {
    for script in ["", WHOLE_SECONDS] {
        let folder = Folder::new();
        let Some(_disk) = Disk::mount(&folder, script) else { return };
        folder.script("echo seed > seed; bddarc add a.bdda seed; echo old > disk/x; ln disk/x disk/y; touch -r disk/x seed");
        let lock = File::open(folder.path("a.bdda")).unwrap();
        lock.lock().unwrap();
        let add = folder
            .command("add a.bdda disk/x --remove-source")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        wait_until("it has read the file and waits for the lock", || {
            let locks = std::fs::read_to_string("/proc/locks").unwrap();
            locks
                .lines()
                .any(|line| line.contains("->") && line.contains(&format!(" {} ", add.id())))
        });
        folder.script("echo new > disk/x; touch -r seed disk/x; rm disk/y");
        drop(lock);
        Outcome::of(add.wait_with_output().unwrap(), 1).says("not deleted");
        assert_eq!(folder.read("disk/x"), b"new\n");
    }
}
