//! Many clients, each of which checks every answer.

use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::common::support::daemon::{Daemon, Process};
use crate::common::support::http::Client;
use crate::common::support::{Folder, numbered_bdd, sample, wait_until};
use crate::common::{Targets, quantile, row, table, timed};

const CLIENTS: usize = 32;
const RUN: Duration = Duration::from_secs(2);
/// The servers take turns so often, so that a slow moment of the machine does not fall on one.
const TURNS: usize = 5;
const COLD_FILES: usize = 2000;
/// Between the files that arrive meanwhile.
const ARRIVAL: Duration = Duration::from_millis(5);

const NGINX: &str = "daemon off; user root; worker_processes auto; pid nginx.pid; events {}
http {
    access_log off; sendfile on; keepalive_requests 100000000;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    server { listen unix:nginx.sock; location /v1/entries/ { alias in/; } }
}";

type File = (String, Vec<u8>);

/// The latency of each request, and the seconds that all took.
#[derive(Default)]
struct Load(Vec<f64>, f64);

impl Load {
    /// Prints the figures, and returns the requests a second.
    fn report(&self, label: &str, file: &File) -> f64 {
        let rate = self.0.len() as f64 / self.1;
        let [median, tail] = [0.5, 0.99].map(|share| quantile(&self.0, share) * 1e3);
        row(format!("{label} | {} | {rate:.0} | {median:.2} | {tail:.2}", file.1.len()));
        rate
    }
}

/// Asks for `files` in turn until `most` requests are made or the time is over.
fn load(folder: &Folder, socket: &str, files: &[File], most: usize) -> Load {
    let (next, start) = (AtomicUsize::new(0), Instant::now());
    let ask = |client: &mut Client| {
        let number = next.fetch_add(1, Ordering::Relaxed);
        let (name, bytes) = &files[number % files.len()];
        let request = format!("GET /v1/entries/{name}");
        (number < most && start.elapsed() < RUN)
            .then(|| timed(|| assert!(client.ask(&request, "").body == *bytes)))
    };
    let work = || {
        let mut client = Client::connect(&folder.path(socket));
        Vec::from_iter(std::iter::from_fn(|| ask(&mut client)))
    };
    let latencies: Vec<f64> = std::thread::scope(|scope| {
        let clients = [(); CLIENTS].map(|()| scope.spawn(work));
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });
    Load(latencies, start.elapsed().as_secs_f64())
}

fn share_of_nginx(folder: &Folder, file: &File) -> f64 {
    let mut totals = [Load::default(), Load::default()];
    for _ in 0..TURNS {
        for (socket, total) in ["nginx.sock", "sock"].into_iter().zip(&mut totals) {
            let Load(latencies, seconds) =
                load(folder, socket, std::slice::from_ref(file), usize::MAX);
            total.0.extend(latencies);
            total.1 += seconds;
        }
    }
    let peer = totals[0].report("nginx", file);
    totals[1].report("bddarc, cached", file) / peer
}

pub fn run(targets: &mut Targets) {
    let (folder, queens) = (Folder::new(), sample("buddy/queens-8.bdd"));
    let cached = [numbered_bdd(1 << 20), queens.clone(), sample("buddy/queens-9.bdd")]
        .map(|bytes| (format!("{}.bdd", bytes.len()), bytes));
    let cold: Vec<File> = (0..COLD_FILES)
        .map(|n| (format!("cold/{n}.bdd"), [&queens, format!("# {n:04}\n").as_bytes()].concat()))
        .collect();
    cached.iter().chain(&cold).for_each(|(name, bytes)| folder.write(format!("in/{name}"), bytes));
    let daemon = Daemon::start(&folder, "--settle 0");
    daemon.flush();
    folder.write("nginx.conf", NGINX);
    let script = "PATH=$PATH:/usr/sbin exec nginx -p \"$PWD\" -c nginx.conf -e stderr";
    let mut nginx = Process(folder.shell(script).spawn().unwrap());
    wait_until("nginx listens", || {
        assert!(nginx.0.try_wait().unwrap().is_none(), "the benchmark needs nginx");
        UnixStream::connect(folder.path("nginx.sock")).is_ok()
    });

    table(
        &format!("{CLIENTS} clients"),
        "Server | File, bytes | Requests a second | Median, ms | 99th percentile, ms",
    );
    let worst = cached.iter().map(|file| share_of_nginx(&folder, file)).fold(f64::MAX, f64::min);
    targets.at_least("Cached requests a second over nginx's, worst", worst, 0.5);
    nginx.stop();

    let (quiet, busy) = cold.split_at(COLD_FILES / 2);
    load(&folder, "sock", quiet, quiet.len()).report("bddarc, cold", &quiet[0]);
    let (is_done, before) = (AtomicBool::new(false), daemon.count("stored"));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for number in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                folder.write(format!("in/new/{number}.bdd"), numbered_bdd(number));
                std::thread::sleep(ARRIVAL);
            }
        });
        let loads = scope.spawn(|| {
            let warm = load(&folder, "sock", &cached[1..2], usize::MAX);
            warm.report("bddarc, cached, while it ingests", &cached[1]);
            let cold = load(&folder, "sock", busy, busy.len());
            cold.report("bddarc, cold, while it ingests", &busy[0]);
        });
        let outcome = loads.join();
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    println!("\nIt stored {} files meanwhile.", daemon.count("stored") - before);
}
