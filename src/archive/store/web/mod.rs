//! An archive's file on a web server, which is only read.

mod answer;
mod client;
mod download;
mod file;
mod sniff;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use reqwest::Url;

use super::network::block_on;
use super::{Replaced, Rewriting, Store, Work};
use crate::archive::bytes::ReadAt;
use crate::archive::model::Permissions;
use crate::archive::{Cause, Doing};
use client::RangeClient;
use file::WebFile;

/// Opening a file fetches this much of its start.
const FIRST_LENGTH: u64 = 16 << 10;

pub(super) struct WebStore(Url);

impl WebStore {
    pub fn at(url: &str) -> io::Result<Self> {
        url.parse().map(Self).map_err(|error| io::Error::other(format!("it is no URL: {error}")))
    }
}

fn read_only<T>() -> Result<T, Cause> {
    Err(Cause::refusal(
        "write",
        "an archive on a web server is only read; `bddarc copy` fetches it",
    ))
}

impl Store for WebStore {
    fn open(&self, _: Duration) -> Result<Arc<dyn ReadAt>, Cause> {
        let client = RangeClient::new(self.0.clone()).doing("open")?;
        Ok(Arc::new(block_on(WebFile::open(client)).doing("open")?))
    }

    fn open_to_write(&self) -> Result<Arc<dyn ReadAt>, Cause> {
        read_only()
    }

    fn exists(&self) -> Result<bool, Cause> {
        read_only()
    }

    fn change(&self, _: Work) -> Result<(), Cause> {
        read_only()
    }

    fn create(&self, _: Permissions, _: bool, _: Work) -> Result<Replaced, Cause> {
        read_only()
    }

    fn rewrite(&self, _: Duration, _: Rewriting) -> Result<Replaced, Cause> {
        read_only()
    }
}
