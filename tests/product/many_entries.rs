//! Lists of entries that do not fit in the budget, and memory that runs out.

use bddarc::archive::{Metadata, Writer};
use bddarc::{Codec, Options};

use crate::support::{Folder, Outcome};

const ENTRIES: usize = 9000;
/// Under this budget, every list and map of that many entries moves to a temporary file.
const SMALL: &str = "--memory 2MiB";

/// Each name has three versions, and each content is there three times under other names.
fn large_archive() -> Folder {
    let folder = Folder::new();
    let writer = Writer::open_or_create(folder.path("a.bdda")).unwrap();
    let options = Options::default().with_codec(Codec::Fast);
    let stage = |number: usize| {
        let name = number % (ENTRIES / 3);
        let metadata = Metadata::named(format!("run-{}/{name}", name % 7)).unwrap();
        writer.stage(metadata, (number / 3).to_string().as_bytes(), &options).unwrap()
    };
    writer.commit((0..ENTRIES).map(stage).collect()).unwrap();
    folder
}

#[test]
fn a_small_budget_gives_the_same_results_through_temporary_files() {
    let folder = large_archive();
    let listing =
        |arguments: &str| folder.run(&format!("list --all-versions --json {arguments}")).stdout;
    let all = listing("a.bdda");
    assert!(listing(&format!("a.bdda {SMALL}")) == all);
    assert_eq!(folder.run(&format!("verify a.bdda --json {SMALL}")).json()["entries"], ENTRIES);
    folder.run(&format!("copy a.bdda b.bdda {SMALL}"));
    folder.run(&format!("recover b.bdda -o c.bdda {SMALL}"));
    folder.run(&format!("compact c.bdda {SMALL}"));
    assert!(listing("c.bdda") == all);
    folder.run(&format!("compact c.bdda --keep 1 {SMALL}")).says("dropped 6000 old versions");
    assert!(listing("c.bdda") == folder.run("list a.bdda --json").stdout);
    folder.run(&format!("copy a.bdda c.bdda run-3 {SMALL}"));
    assert!(listing("c.bdda run-3") == listing("a.bdda run-3"));
    folder.run(&format!("verify c.bdda {SMALL}"));

    let script = format!("TMPDIR=missing bddarc verify a.bdda {SMALL}");
    Outcome::of(folder.shell(&script).output().unwrap(), 1).says("set TMPDIR");
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_is_status_1() {
    let folder = large_archive();
    let mut statuses = Vec::new();
    for mebibytes in [3, 4, 6, 8, 12, 16, 200] {
        let script = format!("ulimit -d {}; exec bddarc log a.bdda", mebibytes << 10);
        let output = folder.shell(&script).output().unwrap();
        let status = output.status.code();
        // With even less, the loader cannot start the program, and gives 127.
        assert!(matches!(status, Some(0 | 1 | 127)), "{status:?} under {mebibytes} MiB");
        assert!(
            status != Some(1) || String::from_utf8_lossy(&output.stderr).contains("out of memory")
        );
        statuses.extend(status);
    }
    assert!(statuses.contains(&0) && statuses.contains(&1), "{statuses:?}");
}
