//! Damage, kills, full disks, rivals and links.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::{Folder, Outcome, files_below, noise, numbered_bdd, sample};

#[test]
fn damage_is_status_3_and_recover_says_what_is_lost() {
    let folder = Folder::new();
    folder.write("hurt", noise(5000));
    folder.write("whole.bdd", sample("buddy/queens-8.bdd"));
    folder.run("add a.bdda hurt whole.bdd --parity 0");
    folder.write("cut.bdda", &folder.read("a.bdda")[..5500]);
    folder.flip("a.bdda", 3000);
    let damaged = folder.read("a.bdda");

    assert_eq!(
        folder.ends(3, "verify a.bdda --json").says("hurt (version 1)").json()["problems"][0]["name"],
        "hurt"
    );
    assert!(folder.ends(3, "cat a.bdda hurt").stdout.is_empty());
    folder.ends(3, "compact a.bdda");
    folder.ends(3, "extract a.bdda -C out");
    assert_eq!(
        Vec::from_iter(files_below(&folder.path("out")).into_values()),
        [folder.read("whole.bdd")]
    );
    fs::set_permissions(folder.path("a.bdda"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.ends(3, "recover a.bdda -o new.bdda").says("lost hurt");
    assert_eq!(folder.path("new.bdda").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    folder.ends(1, "recover a.bdda -o a.bdda --force");
    assert!(folder.read("a.bdda") == damaged);
    folder.run("verify new.bdda");
    assert_eq!(folder.listed("name", "new.bdda"), ["whole.bdd"]);

    folder.ends(3, "add cut.bdda hurt").says("cut short");
    folder.ends(3, "recover cut.bdda -o new.bdda --force").says("lost whole.bdd");
    assert_eq!(folder.listed("name", "new.bdda"), ["hurt"]);
    folder.ends(1, "add whole.bdd hurt").says("not a bddarc archive");
}

#[test]
fn extract_follows_no_link_and_spares_the_archive() {
    let folder = Folder::new();
    ["in/directory/x", "in/file", "in/a.bdda", "outside/precious"]
        .into_iter()
        .for_each(|name| folder.write(name, name));
    folder.run("add out.bdda -C in .");
    fs::create_dir(folder.path("out")).unwrap();
    fs::rename(folder.path("out.bdda"), folder.path("out/a.bdda")).unwrap();
    symlink("../outside", folder.path("out/directory")).unwrap();
    symlink("../outside/precious", folder.path("out/file")).unwrap();
    let before = files_below(&folder.path("outside"));
    folder
        .ends(1, "extract out/a.bdda -C out --force")
        .says("symbolic link")
        .says("the archive itself");
    assert_eq!(
        (files_below(&folder.path("outside")), folder.read("out/file")),
        (before, b"in/file".to_vec())
    );
    folder.run("verify out/a.bdda");
}

#[test]
fn a_full_disk_leaves_archive_and_sources_as_they_were() {
    let folder = Folder::new();
    folder.write("small", "small");
    folder.run("add a.bdda small");
    folder.write("large", noise(3_000_000));
    let before = files_below(&folder.path(""));
    Outcome::of(
        folder
            .shell("ulimit -f 400; bddarc add a.bdda large small --remove-source")
            .output()
            .unwrap(),
        1,
    )
    .says("a.bdda: cannot write");
    Outcome::of(folder.shell("ulimit -f 0; bddarc compact a.bdda").output().unwrap(), 1)
        .says("a.bdda: cannot write");
    assert!(files_below(&folder.path("")) == before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_source_that_a_writer_has_open_is_not_deleted() {
    let folder = Folder::new();
    let _writer = fs::File::create(folder.path("open")).unwrap();
    folder.ends(1, "add a.bdda open --remove-source").says("open for writing");
    assert!(folder.path("open").exists());
}

#[test]
fn a_killed_command_loses_nothing_and_needs_no_repair() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let content = |number: usize| noise(20_000 + number);
    for round in 0..40 {
        (round * 10..round * 10 + 10)
            .for_each(|number| folder.write(format!("in/{number}"), content(number)));
        let mut child = folder
            .command(if round % 4 == 3 {
                "compact a.bdda -q"
            } else {
                "add a.bdda -C in . --remove-source -q"
            })
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        child.kill().and_then(|()| child.wait()).unwrap();
        folder.run(if folder.path("a.bdda").exists() {
            "verify a.bdda"
        } else {
            "add a.bdda -C in 0"
        });
    }
    folder.run("add a.bdda -C in . --remove-source");
    folder.run("extract a.bdda -C out");
    assert!((0..400).all(|number| folder.read(format!("out/{number}")) == content(number)));
}

#[test]
fn writers_readers_and_compactions_work_at_once() {
    let (folder, is_done) = (Folder::new(), AtomicBool::new(false));
    (0..120).for_each(|number| {
        folder.write(format!("{}/{number}.bdd", number / 2), numbered_bdd(number))
    });
    folder.run("add a.bdda 0");
    std::thread::scope(|scope| {
        let folder = &folder;
        let repeat = |work: &dyn Fn()| {
            while !is_done.load(Ordering::Relaxed) {
                work()
            }
        };
        scope.spawn(move || repeat(&|| drop(folder.run("compact a.bdda"))));
        scope.spawn(move || repeat(&|| drop(folder.run("verify a.bdda"))));
        scope.spawn(move || {
            repeat(&|| {
                assert_eq!(folder.listed("name", "a.bdda").len() % 2, 0, "half a commit shows")
            })
        });
        let writers = [0, 1, 2].map(|writer| {
            scope.spawn(move || {
                (writer..60)
                    .step_by(3)
                    .for_each(|pair| drop(folder.run(&format!("add a.bdda {pair}"))))
            })
        });
        let outcomes = writers.map(|writer| writer.join());
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    assert_eq!(folder.listed("version", "a.bdda --all-versions"), [1; 120]);
}

#[test]
fn an_entry_whose_start_is_overwritten_is_called_damaged() {
    let folder = Folder::new();
    folder.write("x", "some text");
    let frame = folder.run("compress x").stdout;
    folder.run("add a.bdda x --parity 0");
    folder.flip("a.bdda", memchr::memmem::find(&folder.read("a.bdda"), &frame).unwrap());
    folder.ends(3, "cat a.bdda x").says("x: damaged frame");
}
