//! A new prefix on the S3 server that `.ci/with-s3` starts, behind a proxy.

use super::server::{Reply, Request, Server};
use super::{Folder, skipped};

pub const KEYS: [&str; 2] = ["test-key-id", "test-secret-key"];

pub struct Bucket {
    pub proxy: Server,
    /// The archive's address, which starts with `s3://`.
    pub archive: String,
    server: String,
}

impl Bucket {
    pub fn new() -> Option<Self> {
        let Ok(server) = std::env::var("BDDARC_TEST_S3") else {
            skipped("there is no S3 server; run it through .ci/with-s3");
            return None;
        };
        let archive = format!("s3://test/{:x}", getrandom::u64().unwrap());
        let bucket = Self { proxy: Server::start(|_| Reply::None), archive, server };
        bucket.behave();
        Some(bucket)
    }

    /// `handler` answers each request, and is given a function that passes it on to the server.
    pub fn handle(
        &self,
        handler: impl Fn(&Request, &dyn Fn() -> Vec<u8>) -> Reply + Send + Sync + 'static,
    ) {
        let server = self.server.clone();
        self.proxy.handle(move |request| handler(request, &|| request.forward(&server)));
    }

    pub fn behave(&self) {
        self.handle(|_, forward| Reply::Whole(forward()));
    }

    /// Lets the folder's commands reach the bucket, without the profiles in the user's home. Its
    /// scripts know the archive as `$A`.
    pub fn host(&self, folder: Folder) -> Folder {
        folder
            .with_variable("AWS_ENDPOINT_URL", &self.proxy.url())
            .with_variable("AWS_ACCESS_KEY_ID", KEYS[0])
            .with_variable("AWS_SECRET_ACCESS_KEY", KEYS[1])
            .with_variable("AWS_CONFIG_FILE", "/dev/null")
            .with_variable("AWS_SHARED_CREDENTIALS_FILE", "/dev/null")
            .with_variable("A", &self.archive)
    }
}
