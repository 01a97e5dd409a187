//! Where the keys for a bucket come from.

use crate::support::bucket::{Bucket, KEYS};
use crate::support::server::{Reply, Server, answer, refusal};
use crate::support::{Folder, Outcome};

#[test]
fn keys_are_asked_for_and_never_shown() {
    let Some(bucket) = Bucket::new() else { return };
    let (folder, list) = (bucket.host(Folder::new()), format!("list {}", bucket.archive));
    let output = folder
        .command(&list)
        .env_remove("AWS_ACCESS_KEY_ID")
        .env("AWS_METADATA_ENDPOINT", bucket.proxy.url())
        .output();
    Outcome::of(output.unwrap(), 1).says("set AWS_ACCESS_KEY_ID");
    assert_eq!(bucket.proxy.take_counts()[0], 0);
    let body = format!(
        "<Error><Code>InvalidAccessKeyId</Code><AWSAccessKeyId>{}</AWSAccessKeyId></Error>",
        KEYS[0]
    );
    bucket.handle(move |_, _| Reply::Whole(answer(403, "", body.as_bytes())));
    let errors = [
        folder.ends(1, &list).says("InvalidAccessKeyId"),
        folder.ends(1, &format!("list s3://{}@test/a", KEYS.join(":"))),
    ];
    assert!(errors.iter().all(|error| KEYS.iter().all(|key| !error.stderr.contains(key))));
}

#[test]
fn a_profile_in_the_home_directory_suffices() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = Folder::with_samples();
    let [id, secret] = KEYS;
    folder.write(
        "home/.aws/credentials",
        format!("[lab]\naws_access_key_id = {id}\naws_secret_access_key = {secret}\n"),
    );
    folder.write(
        "home/.aws/config",
        format!("[profile lab]\nregion = eu-north-1\nendpoint_url = {}\n", bucket.proxy.url()),
    );
    bucket.handle(|request, forward| {
        if request.header("authorization").unwrap().contains("/eu-north-1/") {
            Reply::Whole(forward())
        } else {
            refusal(400, "AuthorizationHeaderMalformed")
        }
    });
    let folder = folder.with_variable("A", &bucket.archive);
    folder
        .script(
            "unset AWS_CONFIG_FILE AWS_SHARED_CREDENTIALS_FILE
            HOME=$PWD/home AWS_PROFILE=lab bddarc add $A samples",
        )
        .says("added 28 files");
}

/// Returns a folder whose commands send all their requests to `server`, and have no keys yet.
fn without_keys(server: &Server) -> Folder {
    Folder::new()
        .with_variable("AWS_CONFIG_FILE", "/dev/null")
        .with_variable("AWS_SHARED_CREDENTIALS_FILE", "/dev/null")
        .with_variable("AWS_ENDPOINT_URL", &server.url())
        .with_variable("AWS_METADATA_ENDPOINT", &server.url())
}

/// Answers as an empty bucket does if the request was signed with the key `fetched-id`.
fn empty_bucket(authorization: Option<&str>) -> Reply {
    if authorization.is_some_and(|it| it.contains("Credential=fetched-id/")) {
        refusal(404, "NoSuchKey")
    } else {
        refusal(403, "AccessDenied")
    }
}

#[test]
fn a_web_identity_token_is_sent_unencrypted_only_on_request() {
    let server = Server::start(|request| {
        if !request.is("POST", "WebIdentityToken=hush") {
            return empty_bucket(request.header("authorization"));
        }
        let keys = "<R><AssumeRoleWithWebIdentityResult><Credentials>\
            <AccessKeyId>fetched-id</AccessKeyId><SecretAccessKey>s</SecretAccessKey>\
            <SessionToken>t</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration>\
            </Credentials></AssumeRoleWithWebIdentityResult></R>";
        Reply::Whole(answer(200, "", keys.as_bytes()))
    });
    let folder = without_keys(&server)
        .with_variable("AWS_ENDPOINT_URL_STS", &server.url())
        .with_variable("AWS_ROLE_ARN", "role")
        .with_variable("AWS_WEB_IDENTITY_TOKEN_FILE", "token");
    folder.write("token", "hush");
    folder.ends(1, "list s3://b/p").says("only sent over https");
    assert_eq!(server.take_counts()[0], 0);
    let folder = folder.with_variable("AWS_ALLOW_HTTP", "true");
    folder.ends(1, "list s3://b/p").says("no archive under this prefix");
}

#[test]
fn a_metadata_service_without_sessions_is_used_on_request() {
    let server = Server::start(|request| {
        let keys = r#"{"AccessKeyId": "fetched-id", "SecretAccessKey": "s", "Token": "t",
            "Expiration": "2999-01-01T00:00:00Z"}"#;
        if request.is("PUT", "/api/token") {
            Reply::Whole(answer(403, "", b""))
        } else if request.is("GET", "/security-credentials/role") {
            Reply::Whole(answer(200, "", keys.as_bytes()))
        } else if request.is("GET", "/security-credentials/") {
            Reply::Whole(answer(200, "", b"role"))
        } else {
            empty_bucket(request.header("authorization"))
        }
    });
    let folder = without_keys(&server).with_variable("BDDARC_AWS_METADATA", "true");
    folder.ends(1, "list s3://b/p").says("403");
    let folder = folder.with_variable("AWS_IMDSV1_FALLBACK", "true");
    folder.ends(1, "list s3://b/p").says("no archive under this prefix");
}
