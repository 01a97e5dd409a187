//! Requests and time for archives on a web server and in a bucket, with 30 ms added to each request.

#[path = "../common/mod.rs"]
mod common;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use common::support::bucket::Bucket;
use common::support::server::{Reply, Server, answer};
use common::support::{Folder, noise, numbered_bdd};
use common::{Targets, median, row, table, timed};

const LATENCY: Duration = Duration::from_millis(30);
const SAMPLES: usize = 48;

fn name(number: usize) -> String {
    format!("job{}/result-{number}.bdd", number / 1000)
}

fn fill(folder: &Folder, numbers: std::ops::Range<usize>) {
    numbers.for_each(|number| folder.write(format!("in/{}", name(number)), numbered_bdd(number)));
}

fn publish(file: Vec<u8>) -> Server {
    Server::start(move |request| {
        std::thread::sleep(LATENCY);
        Reply::Whole(if request.header("range").is_some() {
            request.range_of(&file, "1")
        } else {
            answer(200, "", &file)
        })
    })
}

/// Returns the count of commits that won, and of those that lost.
fn delay(bucket: &Bucket) -> Arc<[AtomicU64; 2]> {
    let races = Arc::<[AtomicU64; 2]>::default();
    let counted = races.clone();
    bucket.handle(move |request, forward| {
        std::thread::sleep(LATENCY / 2);
        let answer = forward();
        if request.is("PUT", "/head") {
            counted[usize::from(!answer.starts_with(b"HTTP/1.1 200"))]
                .fetch_add(1, Ordering::Relaxed);
        }
        std::thread::sleep(LATENCY / 2);
        Reply::Whole(answer)
    });
    races
}

/// Prints a row, and returns the mean and the most requests of one run, and the most KiB.
fn sample(what: &str, server: &Server, mut run: impl FnMut(usize)) -> [f64; 3] {
    server.take_counts();
    let runs =
        Vec::from_iter((0..SAMPLES).map(|round| (timed(|| run(round)), server.take_counts())));
    let most = |at: usize| runs.iter().map(|(_, counts)| counts[at]).max().unwrap() as f64;
    let mean = runs.iter().map(|(_, counts)| counts[0]).sum::<u64>() as f64 / SAMPLES as f64;
    let time = 1e3 * median(&Vec::from_iter(runs.iter().map(|(seconds, _)| *seconds)));
    row(format!("{what} | {mean:.2} | {} | {:.0} | {time:.0}", most(0), most(1) / 1024.0));
    [mean, most(0), most(1) / 1024.0]
}

fn cat(what: &str, folder: &Folder, server: &Server, archive: &str, entries: usize) -> [f64; 3] {
    let mut rng = fastrand::Rng::with_seed(1);
    sample(what, server, |_| {
        let number = rng.usize(..entries);
        assert_eq!(
            folder.run(&format!("cat {archive} {}", name(number))).stdout,
            numbered_bdd(number)
        );
    })
}

/// Each commit is a process of its own, which knows nothing yet.
fn commits(
    what: &str,
    folder: &Folder,
    bucket: &Bucket,
    content: impl Fn(usize) -> Vec<u8>,
) -> f64 {
    sample(what, &bucket.proxy, |round| {
        let name = format!("more/{}-{round}", content(0).len());
        folder.write(&name, content(round));
        folder.run(&format!("add {} {name}", bucket.archive));
    })[0]
}

fn single_entries(targets: &mut Targets) -> Option<()> {
    let (bulk, grown) = (Bucket::new()?, Bucket::new()?);
    let (folder, small) = (bulk.host(Folder::new()), |round| numbered_bdd(200_000 + round));
    fill(&folder, 0..100_000);
    folder.script("bddarc add a.bdda -C in . --alone; bddarc copy a.bdda $A");
    table("One entry", "Command | Requests, mean | Most | KiB, most | Milliseconds");
    let web = publish(folder.read("a.bdda"));
    let [_, requests, size] = cat(
        "`cat` among 100,000, over HTTP",
        &folder,
        &web,
        &format!("{}/a.bdda", web.url()),
        100_000,
    );
    targets.at_most("`cat` over HTTP: requests", requests, 8.0);
    targets.at_most("`cat` over HTTP: KiB", size, 256.0);
    delay(&bulk);
    let mut means = vec![commits("`add` to 100,000", &folder, &bulk, small)];
    sample("`copy` of 100,000 with nothing to do", &bulk.proxy, |_| {
        drop(folder.script("bddarc copy a.bdda $A"))
    });

    let folder = grown.host(folder);
    (0..10_000)
        .for_each(|it| drop(folder.run(&format!("add {} -C in {}", grown.archive, name(it)))));
    row(format!(
        "`add`, each of the first 10,000 | {:.2} | | |",
        grown.proxy.take_counts()[0] as f64 / 1e4
    ));
    delay(&grown);
    let [_, requests, _] =
        cat("`cat` after 10,000 commits", &folder, &grown.proxy, &grown.archive, 10_000);
    targets.at_most("`cat` in a bucket: requests", requests, 20.0);
    means.push(commits("`add` after 10,000 commits", &folder, &grown, small));
    targets.at_most(
        "A commit: requests, the worse mean",
        means.into_iter().fold(0.0, f64::max),
        5.0,
    );
    commits("The same for 100 KB of noise", &folder, &grown, |round| noise(100_000 + round));
    Some(())
}

fn extraction(targets: &mut Targets) -> Option<()> {
    let bucket = Bucket::new()?;
    let folder = bucket.host(Folder::new());
    fill(&folder, 0..10_000);
    folder.script("bddarc add a.bdda -C in .; bddarc copy a.bdda $A");
    let (web, _) = (publish(folder.read("a.bdda")), delay(&bucket));
    let scripts = [
        format!("curl -s {}/a.bdda -o b.bdda; bddarc extract b.bdda", web.url()),
        format!("bddarc extract {}/a.bdda", web.url()),
        "bddarc extract $A".into(),
    ];
    let time = |round, way: usize| {
        timed(|| drop(folder.script(&format!("{} -C out{round}-{way}", scripts[way]))))
    };
    let rounds = Vec::from_iter((0..5).map(|round| [0, 1, 2].map(|way| time(round, way))));
    let [local, web, bucket] =
        [0, 1, 2].map(|way| median(&Vec::from_iter(rounds.iter().map(|it| it[way]))));
    table(
        "Extracting 10,000 entries, seconds",
        "Download, then extract | Over HTTP | From a bucket",
    );
    row(format!("{local:.2} | {web:.2} | {bucket:.2}"));
    targets.at_most("Extracting, over a download and a local one", web.max(bucket) / local, 2.0);
    Some(())
}

fn cluster(targets: &mut Targets) -> Option<()> {
    table("8 hosts at once", "Each runs | Files a second | Commits a second | Commits | Conflicts");
    for (what, script, files) in [
        (
            "A daemon on 2,000 files",
            "bddarc watch in --archive $A --once --remove-source --assume-closed",
            2000,
        ),
        (
            "An `add` for each of 30 files",
            "cd in; for file in */*; do bddarc add $A $file; done",
            30,
        ),
    ] {
        let bucket = Bucket::new()?;
        let (hosts, races) = ([(); 8].map(|()| bucket.host(Folder::new())), delay(&bucket));
        hosts
            .iter()
            .enumerate()
            .for_each(|(host, folder)| fill(folder, files * host..files * (host + 1)));
        let seconds = timed(|| {
            std::thread::scope(|scope| {
                hosts.iter().for_each(|it| drop(scope.spawn(|| it.script(script))))
            })
        });
        let [won, lost] = races.each_ref().map(|count| count.load(Ordering::Relaxed));
        row(format!(
            "{what} | {:.0} | {:.1} | {won} | {lost}",
            (8 * files) as f64 / seconds,
            won as f64 / seconds
        ));
        let stored = hosts[0].script("bddarc verify $A --json").json()["entries"].as_f64().unwrap();
        targets.at_least(&format!("{what}: stored"), stored, (8 * files) as f64);
    }
    Some(())
}

fn main() {
    let mut targets = Targets::default();
    cluster(&mut targets)
        .and(extraction(&mut targets))
        .and(single_entries(&mut targets))
        .expect("an S3 server");
    targets.print();
}
