//! A server on loopback that sends files or passes requests on, with whatever faults a test wants.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, RwLock};

pub struct Request {
    /// The request line and the headers, with the empty line that ends them.
    head: String,
    body: Vec<u8>,
}

pub enum Reply {
    Whole(Vec<u8>),
    /// The connection ends in the middle of the body.
    Cut(Vec<u8>),
    /// The connection ends after these bytes.
    Last(Vec<u8>),
    /// The connection ends.
    None,
}

impl Request {
    pub fn is(&self, method: &str, part_of_path: &str) -> bool {
        self.head.starts_with(method) && self.path().contains(part_of_path)
    }

    pub fn path(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Passes the request on to the server at `address`, and returns its answer.
    pub fn forward(&self, address: &str) -> Vec<u8> {
        let (mut server, mut answer) = (TcpStream::connect(address).unwrap(), Vec::new());
        let head = format!("{}\r\nConnection: close\r\n\r\n", self.head.trim_end());
        server.write_all(&[head.as_bytes(), &self.body].concat()).unwrap();
        // A server that refuses a body may reset the connection after its answer.
        let _ = server.read_to_end(&mut answer);
        let closing = b"Connection: close\r\n";
        if let Some(at) = memchr::memmem::find(&answer, closing) {
            answer.drain(at..at + closing.len());
        }
        answer
    }

    /// Returns the answer of a web server that has this file.
    pub fn range_of(&self, file: &[u8], etag: &str) -> Vec<u8> {
        self.range_with(file, 206, &format!("ETag: \"{etag}\"\r\n"))
    }

    /// Returns an answer with the requested range of `file`, and with this status and these headers.
    pub fn range_with(&self, file: &[u8], status: u16, headers: &str) -> Vec<u8> {
        let range = self.range(file.len());
        let headers = format!(
            "{headers}Content-Range: bytes {}-{}/{}\r\n",
            range.start,
            range.end - 1,
            file.len()
        );
        answer(status, &headers, &file[range])
    }

    /// Returns the requested range, as far as it lies in a file of this length.
    pub fn range(&self, length: usize) -> Range<usize> {
        let range = &self.header("range").unwrap()["bytes=".len()..];
        let (first, last) = range.split_once('-').unwrap();
        let end = if last.is_empty() { length } else { last.parse::<usize>().unwrap() + 1 };
        first.parse::<usize>().unwrap().min(length)..end.min(length)
    }
}

/// Returns the answer of an S3 store that refuses a request with this code.
pub fn refusal(status: u16, code: &str) -> Reply {
    Reply::Whole(answer(status, "", format!("<Error><Code>{code}</Code></Error>").as_bytes()))
}

/// Each of `headers` ends with its line end.
pub fn answer(status: u16, headers: &str, body: &[u8]) -> Vec<u8> {
    [
        format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n", body.len())
            .as_bytes(),
        body,
    ]
    .concat()
}

type Handler = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

struct Shared {
    handler: RwLock<Handler>,
    requests: AtomicU64,
    answered_bytes: AtomicU64,
}

pub struct Server {
    address: SocketAddr,
    shared: Arc<Shared>,
}

impl Server {
    pub fn start(handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Shared {
            handler: RwLock::new(Arc::new(handler)),
            requests: AtomicU64::new(0),
            answered_bytes: AtomicU64::new(0),
        });
        let server = Self { address: listener.local_addr().unwrap(), shared: shared.clone() };
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let shared = shared.clone();
                std::thread::spawn(move || serve(client, &shared));
            }
        });
        server
    }

    pub fn handle(&self, handler: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        *self.shared.handler.write().unwrap() = Arc::new(handler);
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Returns the number of requests since the last call, and the bytes of their answers.
    pub fn take_counts(&self) -> [u64; 2] {
        [&self.shared.requests, &self.shared.answered_bytes]
            .map(|count| count.swap(0, Ordering::Relaxed))
    }
}

fn serve(client: TcpStream, shared: &Shared) -> Option<()> {
    client.set_nodelay(true).ok()?;
    let mut client = BufReader::new(client);
    loop {
        let mut request = Request { head: String::new(), body: Vec::new() };
        while client.read_line(&mut request.head).ok().filter(|&length| length > 0)? > 2 {}
        request.body =
            vec![0; request.header("content-length").map_or(0, |it| it.parse().unwrap())];
        client.read_exact(&mut request.body).ok()?;
        shared.requests.fetch_add(1, Ordering::Relaxed);
        let handler = shared.handler.read().unwrap().clone();
        match handler(&request) {
            Reply::Whole(bytes) => {
                shared.answered_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
                client.get_mut().write_all(&bytes).ok()?;
            }
            Reply::Cut(bytes) => {
                return client.get_mut().write_all(&bytes[..bytes.len() * 3 / 4]).ok();
            }
            Reply::Last(bytes) => return client.get_mut().write_all(&bytes).ok(),
            Reply::None => return None,
        }
    }
}
