//! The settings that variables and profiles add up to. Each test has a home of its own.

use object_store::aws::AmazonS3ConfigKey as Key;

use super::*;

const CONFIG: &str = "\
[default]
region = eu-west-1

[profile lab]
region = eu-north-1
endpoint_url = https://s3.example.org
s3 =
  max_concurrent_requests = 4
  region = nested

[profile nested]
services = own
[services own]
s3 =
  endpoint_url = https://own.example.org

[profile sso]
sso_session = work
[profile process]
credential_process = /bin/keys --secret hush
[profile role]
role_arn = arn:aws:iam::1:role/r
";
const CREDENTIALS: &str = "\
[default]
aws_access_key_id = default-id
aws_secret_access_key = hush

[lab]
aws_access_key_id = lab-id
aws_secret_access_key = hush/#+;
aws_session_token = lab-token==

[nested]
aws_access_key_id = nested-id
aws_secret_access_key = hush
[role]
aws_access_key_id = role-id
aws_secret_access_key = hush
[half]
aws_access_key_id = half-id
";
const OWN_KEYS: &str = "AWS_ACCESS_KEY_ID=own-id AWS_SECRET_ACCESS_KEY=hush";

/// Returns the builder for the bucket `lab`. `variables` holds `NAME=VALUE`, parted by blanks.
fn builder(credentials: &[u8], variables: &str) -> io::Result<AmazonS3Builder> {
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join(".aws")).unwrap();
    std::fs::write(home.path().join(".aws/config"), CONFIG).unwrap();
    std::fs::write(home.path().join(".aws/credentials"), credentials).unwrap();
    std::fs::write(home.path().join("other"), "[default]\nregion = other-1\n").unwrap();
    let mut all = settings::Variables::from([("HOME".into(), home.path().display().to_string())]);
    for variable in variables.split_whitespace() {
        let (name, value) = variable.split_once('=').unwrap();
        all.insert(name.into(), value.into());
    }
    Settings::from_variables(&all)?.builder_for("lab")
}

/// Returns the values of `keys`, with `-` for those that are not set.
fn values(builder: &AmazonS3Builder, keys: &[Key]) -> String {
    let value = |key| builder.get_config_value(key).unwrap_or("-".into());
    Vec::from_iter(keys.iter().map(value)).join(" ")
}

#[test]
fn a_profile_gives_what_the_variables_leave_open() {
    let lab = "https://s3.example.org";
    for (variables, expected) in [
        ("", "default-id - eu-west-1 -"),
        ("AWS_SESSION_TOKEN=stray", "default-id - eu-west-1 -"),
        ("AWS_CONFIG_FILE=~/other", "default-id - other-1 -"),
        ("AWS_PROFILE=lab", &format!("lab-id lab-token== eu-north-1 {lab}")),
        ("AWS_PROFILE=nested", "nested-id - - https://own.example.org"),
        (&format!("AWS_PROFILE=lab {OWN_KEYS}"), &format!("own-id - eu-north-1 {lab}")),
        (
            "AWS_PROFILE=lab AWS_DEFAULT_REGION=own-1 AWS_ENDPOINT_URL=http://own",
            "lab-id lab-token== own-1 http://own",
        ),
        ("AWS_SKIP_SIGNATURE=true", "- - eu-west-1 -"),
        ("BDDARC_AWS_METADATA=true", "- - eu-west-1 -"),
        (&format!("AWS_PROFILE=sso {OWN_KEYS}"), "own-id - - -"),
        (&format!("AWS_PROFILE=absent {OWN_KEYS}"), "own-id - - -"),
    ] {
        let builder = builder(CREDENTIALS.as_bytes(), variables).unwrap();
        let keys = [Key::AccessKeyId, Key::Token, Key::Region, Key::Endpoint];
        assert_eq!(values(&builder, &keys), expected, "{variables}");
    }
}

#[test]
fn a_file_is_read_as_editors_and_people_write_it() {
    for text in [
        "\u{feff}[default]\r\naws_access_key_id=id\r\naws_secret_access_key=a/#+;\r\n",
        "; keys\n[ default ] # mine\n  AWS_ACCESS_KEY_ID = id # old\n  aws_secret_access_key = a/#+;",
        "[default]\raws_access_key_id: \"id\"\raws_secret_access_key\t=\t'a/#+;'  \r",
    ] {
        let builder = builder(text.as_bytes(), "").unwrap();
        assert_eq!(values(&builder, &[Key::AccessKeyId, Key::SecretAccessKey]), "id a/#+;");
    }
}

#[test]
fn a_profile_that_cannot_be_used_is_named_with_its_file_and_without_its_keys() {
    let utf16 = Vec::from_iter(CREDENTIALS.encode_utf16().flat_map(u16::to_le_bytes));
    let sound = CREDENTIALS.as_bytes();
    for (credentials, variables, expected) in [
        (sound, "AWS_PROFILE=sso", "config: the profile \"sso\" gets its keys through sso_session"),
        (sound, "AWS_PROFILE=process", "through credential_process"),
        (sound, "AWS_PROFILE=role", "through role_arn"),
        (
            sound,
            "AWS_PROFILE=half",
            "credentials: the profile \"half\" lacks aws_secret_access_key",
        ),
        (sound, "AWS_PROFILE=absent", "no profile \"absent\" in"),
        (sound, "AWS_SECRET_ACCESS_KEY=hush", "only half of the keys"),
        (sound, "AWS_SHARED_CREDENTIALS_FILE=~/absent", "there are no keys"),
        (sound, "AWS_SHARED_CREDENTIALS_FILE=/dev/zero", "/dev/zero: it is too long"),
        (&utf16, "", "credentials: it is not in UTF-8"),
        (b"key = hush", "", "credentials: it does not start with a section"),
        (b"[default]\nhush", "", "credentials: a line of the section \"default\" has no `=`"),
        (b"\n[default hush", "", "credentials: line 2"),
        (
            b"[default]\naws_access_key_id = a hush\naws_secret_access_key = hush",
            "",
            "credentials: aws_access_key_id has a blank",
        ),
    ] {
        let text = builder(credentials, variables).err().unwrap().to_string();
        assert!(text.contains(expected) && !text.contains("hush"), "{text}");
    }
}

#[test]
fn a_virtual_host_always_names_the_bucket() {
    let host_for = |endpoint: &str| {
        let variables =
            format!("AWS_VIRTUAL_HOSTED_STYLE_REQUEST=true AWS_ENDPOINT_URL={endpoint}");
        builder(CREDENTIALS.as_bytes(), &variables).map(|it| values(&it, &[Key::S3Endpoint]))
    };
    assert_eq!(host_for("https://example.org:9000/").unwrap(), "https://lab.example.org:9000");
    assert_eq!(host_for("https://lab.example.org").unwrap(), "https://lab.example.org");
    assert!(host_for("http://127.0.0.1:9000").unwrap_err().to_string().contains("no domain name"));
}

#[test]
fn a_web_identity_token_goes_to_the_stores_own_service() {
    for (variables, expected) in [
        ("AWS_ENDPOINT_URL=https://example.org", "https://example.org"),
        ("AWS_ENDPOINT_URL=https://example.org AWS_ENDPOINT_URL_STS=https://sts", "https://sts"),
        ("AWS_ENDPOINT_URL=https://s3.eu-west-1.amazonaws.com", "-"),
    ] {
        let builder = builder(CREDENTIALS.as_bytes(), variables).unwrap();
        assert_eq!(values(&builder, &[Key::StsEndpoint]), expected);
    }
}
