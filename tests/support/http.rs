//! Just enough HTTP/1.1 to see exactly what a server sends.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

pub struct Client(BufReader<UnixStream>);

#[derive(Default)]
pub struct Answer {
    pub status: u16,
    /// In lower case.
    head: String,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

impl Client {
    pub fn connect(socket: &Path) -> Self {
        Self(BufReader::new(UnixStream::connect(socket).unwrap()))
    }

    /// `request` is a method and a route, and each of `headers` ends with its line end.
    pub fn ask(&mut self, request: &str, headers: &str) -> Answer {
        self.0
            .get_mut()
            .write_all(format!("{request} HTTP/1.1\r\nHost: bddarc\r\n{headers}\r\n").as_bytes())
            .unwrap();
        let mut answer = Answer::default();
        while self.0.read_line(&mut answer.head).unwrap() > 2 {}
        answer.head.make_ascii_lowercase();
        answer.status = answer.head[9..12].parse().unwrap();
        let length = answer
            .header("content-length")
            .filter(|_| !request.starts_with("HEAD"))
            .map_or(0, |length| length.parse().unwrap());
        answer.body = vec![0; length];
        self.0.read_exact(&mut answer.body).unwrap();
        answer
    }
}
