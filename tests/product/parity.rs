//! Parity, `repair`, and reading meanwhile.

use std::ops::Range;
use std::os::unix::fs::FileExt;

use crate::support::{Folder, files_below, noise, project};

pub fn spoil(folder: &Folder, name: &str, range: Range<usize>) {
    let bytes = Vec::from_iter(folder.read(name)[range.clone()].iter().map(|byte| !byte));
    let file = std::fs::File::options().write(true).open(folder.path(name)).unwrap();
    file.write_all_at(&bytes, range.start as u64).unwrap();
}

/// `a.bdda` holds the samples and `noise`, which takes up nearly all of it.
fn filled(flags: &str) -> (Folder, Vec<u8>) {
    let folder = Folder::with_samples();
    folder.write("samples/noise", noise(600_000));
    folder.run(&format!("add a.bdda -C samples . {flags}"));
    let bytes = folder.read("a.bdda");
    (folder, bytes)
}

fn parity(folder: &Folder) -> u64 {
    let info = folder.run("info a.bdda --json").json();
    assert_eq!(info["archive_size"], folder.read("a.bdda").len());
    info["parity"].as_u64().unwrap()
}

#[test]
fn a_damaged_archive_is_read_with_a_warning_and_repaired_to_the_byte() {
    let (folder, sound) = filled("");
    for range in [0..4096, 300_000..320_000] {
        spoil(&folder, "a.bdda", range.clone());
        let damaged = folder.read("a.bdda");
        assert_eq!(folder.run("cat a.bdda noise").says("bddarc repair").stdout, noise(600_000));
        folder.run("extract a.bdda -C out --force").says("damaged");
        assert_eq!(files_below(&folder.path("out")), files_below(&folder.path("samples")));
        let verified = folder.ends(3, "verify a.bdda --json").says("will mend all");
        assert_eq!(verified.json()["repairable"], true);
        folder.run("recover a.bdda -o saved.bdda --force").says("nothing is lost");
        let foreseen = folder.run("repair a.bdda --dry-run --json").json();
        assert_eq!(foreseen["mended"][0]["offset"], range.start);
        assert!(foreseen["bytes_mended"] == range.len() && folder.read("a.bdda") == damaged);
        assert!(folder.run("repair a.bdda").says("it is whole").text().contains("@1"));
        assert!(folder.read("a.bdda") == sound);
    }
    folder.run("repair a.bdda").says("nothing to mend");
    assert_eq!(folder.run("verify a.bdda --json").json()["uncommitted"], 0);
}

#[test]
fn a_long_file_goes_on_from_where_its_damage_was_met() {
    let folder = Folder::new();
    folder.write("long", noise(900_000));
    folder.run("add a.bdda long --memory 2MiB");
    folder.flip("a.bdda", 700_000);
    assert!(folder.run("cat a.bdda long").says("damaged").stdout == noise(900_000));
}

#[test]
fn what_cannot_be_mended_stays_as_it_was_until_another_copy_comes() {
    for making in ["cp a.bdda b.bdda", "cp a.bdda b.bdda; bddarc compact b.bdda"] {
        let (folder, sound) = filled("");
        folder.script(making);
        spoil(&folder, "a.bdda", 100_000..200_000);
        spoil(&folder, "b.bdda", 400_000..410_000);
        let (damaged, other) = (folder.read("a.bdda"), folder.read("b.bdda"));
        assert_eq!(folder.ends(3, "verify a.bdda --json").json()["repairable"], false);
        folder.ends(3, "repair a.bdda").says("noise (version 1)").says("bddarc recover");
        assert!(folder.read("a.bdda") == damaged);
        folder.ends(1, "repair a.bdda --from samples/noise").says("no archive");
        folder.run("repair a.bdda --from b.bdda");
        assert!(folder.read("a.bdda") == sound && folder.read("b.bdda") == other);
    }
}

#[test]
fn writers_go_on_where_the_parity_suffices() {
    for command in ["add a.bdda samples/buddy", "remove a.bdda buddy", "compact a.bdda"] {
        for place in [0, 300_000, usize::MAX] {
            let (folder, sound) = filled("");
            let end = u64::from_le_bytes(sound[68..76].try_into().unwrap()) as usize;
            let place = place.min(end - 2000);
            spoil(&folder, "a.bdda", place..place + 2000);
            folder.run(command).says("damage");
            folder.run("verify a.bdda");
        }
    }
}

#[test]
fn the_setting_is_remembered_and_an_old_archive_gets_none_unasked() {
    let folder = Folder::new();
    folder.write("a.bdda", std::fs::read(project("fixtures/golden/v1/history.bdda")).unwrap());
    folder.write("x", "x");
    for (command, percent) in [
        ("add a.bdda x", 0),
        ("compact a.bdda", 0),
        ("add a.bdda x --parity 12", 12),
        ("remove a.bdda x", 12),
        ("compact a.bdda", 12),
        ("recover a.bdda -o b.bdda", 12),
        ("compact a.bdda --parity 3", 3),
        ("add a.bdda x --parity 0", 0),
    ] {
        folder.run(command);
        assert_eq!(parity(&folder), percent, "{command}");
        folder.flip("a.bdda", 700);
        // A lower setting holds only for what comes.
        let is_covered = percent > 0 || command.ends_with("--parity 0");
        folder.ends(if is_covered { 0 } else { 3 }, "repair a.bdda --dry-run");
        folder.flip("a.bdda", 700);
    }
    assert_eq!(folder.run("info b.bdda --json").json()["parity"], 12);
    folder.ends(2, "add a.bdda x --parity 101").says("0 to 100");
    assert_eq!(parity(&filled("").0), 5);
}

#[test]
fn a_bulk_of_many_commits_stands_a_burst_of_four_percent() {
    let folder = Folder::new();
    (0..14).for_each(|number| folder.write(format!("in/{number}"), noise(1_100_000 + number)));
    folder.run("add a.bdda in --memory 8MiB --codec fast");
    let sound = folder.read("a.bdda");
    let start = sound.len() * 92 / 100;
    spoil(&folder, "a.bdda", start..start + sound.len() / 25);
    folder.run("repair a.bdda");
    assert!(folder.read("a.bdda") == sound);
}

#[test]
fn bytes_that_were_left_out_while_damaged_are_covered_by_the_repair() {
    let folder = Folder::new();
    folder.write("x", noise(50_000));
    folder.script("bddarc add a.bdda x --parity 0; cp a.bdda b.bdda");
    folder.flip("a.bdda", 9000);
    folder.write("y", "y");
    folder.run("add a.bdda y --parity 5").says("not mended");
    folder.flip("a.bdda", 9000);
    let verified = folder.run("verify a.bdda --json").says("no parity").json();
    assert!(verified["ok"] == true && verified["unprotected"].as_u64() > Some(50_000));
    folder.run("repair a.bdda");
    assert_eq!(folder.run("verify a.bdda --json").json()["unprotected"], 0);
    folder.flip("a.bdda", 9000);
    folder.run("repair a.bdda");
}
