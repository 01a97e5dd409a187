//! Building the clients for one bucket of an S3 store.

mod profile;
mod refusal;
mod settings;
#[cfg(test)]
mod tests;
mod transport;

use std::io;
use std::sync::Arc;

use object_store::RetryConfig;
use object_store::aws::{AmazonS3, AmazonS3Builder, Checksum};
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use object_store::path::Path;

use super::objects::{Client, Connection};
use crate::archive::store::network::Network;
pub(super) use refusal::may_lack_checksum;
pub(super) use settings::Settings;
use transport::{KeyTransport, StoreTransport};

/// Prepares the requests to `bucket`, and sends none yet.
pub(super) fn connect(bucket: &str, settings: &Settings) -> io::Result<Connection> {
    let network = Arc::new(Network::new()?);
    // object_store would send a retry with the first signature, which S3 refuses after 15 minutes.
    // So `Objects` retries each call instead.
    let no_retries = RetryConfig { max_retries: 0, ..Default::default() };
    let builder = settings.builder_for(bucket)?.with_retry(no_retries);
    let build = |builder: AmazonS3Builder| builder.build().map_err(io::Error::other);

    // The services that hand out keys do not answer as a store does, so they get their own
    // transport. A builder takes only one, and so this first client serves only to provide keys.
    let key_transport = KeyTransport::new(network.clone(), settings.allows_http());
    let keys = build(builder.clone().with_http_connector(key_transport))?.credentials().clone();

    let builder =
        builder.with_credentials(keys).with_http_connector(StoreTransport(network.clone()));
    Ok(Connection {
        network,
        client: Arc::new(build(builder.clone())?),
        checksum_client: Arc::new(build(builder.with_checksum_algorithm(Checksum::SHA256))?),
    })
}

#[async_trait::async_trait]
impl Client for AmazonS3 {
    async fn list_page(
        &self,
        folder: &Path,
        page_token: Option<String>,
    ) -> object_store::Result<PaginatedListResult> {
        let options =
            PaginatedListOptions { delimiter: Some("/".into()), page_token, ..Default::default() };
        self.list_paginated(Some(&format!("{folder}/")), options).await
    }
}
