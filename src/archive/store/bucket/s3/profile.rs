//! One profile of `~/.aws/config` and `~/.aws/credentials`.
//!
//! No message quotes a line of these files, because any of them may hold a key.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use configparser::ini::{Ini, IniDefault};

use super::settings::Variables;

const DEFAULT_PROFILE: &str = "default";
const MAX_FILE_LENGTH: u64 = 16 << 20;
/// The parser puts the lines before the first section here. No real section has this name.
const NO_SECTION: &str = "\n";

/// The properties of one section, by their names in lower case.
type Section = HashMap<String, String>;

pub(super) struct Property {
    pub value: String,
    pub file: PathBuf,
}

pub(super) struct Profile {
    name: String,
    properties: HashMap<String, Property>,
}

impl Profile {
    /// Reads the profile that the variables choose, which is empty if the files lack it.
    ///
    /// Without `needs_keys` the variables suffice. A profile that is missing, or a file that the
    /// user may not read, is then no error: a sandboxed service has no access to its home.
    pub fn load(variables: &Variables, needs_keys: bool) -> io::Result<Self> {
        let chosen = variables.get("AWS_PROFILE").or(variables.get("AWS_DEFAULT_PROFILE"));
        let name = chosen.map_or(DEFAULT_PROFILE, String::as_str);
        let config = IniFile::find(variables, "AWS_CONFIG_FILE", "config", needs_keys)?;
        let credentials =
            IniFile::find(variables, "AWS_SHARED_CREDENTIALS_FILE", "credentials", needs_keys)?;

        // Each section overrides those before it.
        let mut sections = Vec::new();
        if name == DEFAULT_PROFILE {
            sections.push((&config, name.to_owned()));
        }
        sections.push((&config, format!("profile {name}")));
        sections.push((&credentials, name.to_owned()));

        let mut profile = Self { name: name.into(), properties: HashMap::new() };
        let mut exists = false;
        for (file, section) in sections {
            let Some(section) = file.sections.get(&section) else { continue };
            exists = true;
            for (name, value) in section {
                profile.set(name, value, &file.path);
            }
        }
        if !exists && chosen.is_some() && needs_keys {
            return Err(io::Error::other(format!(
                "there is no profile {name:?} in {} or {}; check AWS_PROFILE",
                credentials.path.display(),
                config.path.display()
            )));
        }
        if let Some(endpoint) = profile.endpoint_of_s3(&config) {
            profile.set("endpoint_url", &endpoint, &config.path);
        }
        Ok(profile)
    }

    fn set(&mut self, name: &str, value: &str, file: &Path) {
        if !value.is_empty() {
            self.properties
                .insert(name.into(), Property { value: value.into(), file: file.into() });
        }
    }

    pub fn get(&self, name: &str) -> Option<&Property> {
        self.properties.get(name)
    }

    /// Finds an `endpoint_url` that is indented below `s3 =`, either in the `[services NAME]` that
    /// the profile refers to, or in the profile itself.
    fn endpoint_of_s3(&self, config: &IniFile) -> Option<String> {
        let nested = match self.get("services") {
            Some(name) => config.sections.get(&format!("services {}", name.value))?.get("s3")?,
            None => &self.get("s3")?.value,
        };
        let mut properties = nested.lines().filter_map(|line| line.split_once('='));
        let (_, value) = properties.find(|(name, _)| name.trim() == "endpoint_url")?;
        Some(clean_value(value))
    }

    /// Fails if the profile gets its keys in a way that is not supported, or has only one of them.
    pub fn check_keys(&self) -> io::Result<()> {
        let id = self.get("aws_access_key_id");
        let secret = self.get("aws_secret_access_key");
        // Keys beside a role serve to assume it, and would act as somebody else if used directly.
        let unsupported: &[&str] = if id.is_some() && secret.is_some() {
            &["role_arn"]
        } else {
            &["role_arn", "sso_session", "sso_start_url", "login_session", "credential_process"]
        };
        for name in unsupported {
            if let Some(property) = self.get(name) {
                let fault = format!(
                    "gets its keys through {name}, which bddarc does not support; set the \
                    variables that `aws configure export-credentials --format env` prints"
                );
                return Err(self.error(property, &fault));
            }
        }
        match (id, secret) {
            (Some(id), None) => Err(self.error(id, "lacks aws_secret_access_key")),
            (None, Some(secret)) => Err(self.error(secret, "lacks aws_access_key_id")),
            _ => Ok(()),
        }
    }

    fn error(&self, property: &Property, fault: &str) -> io::Error {
        let text = format!("{}: the profile {:?} {fault}", property.file.display(), self.name);
        io::Error::new(ErrorKind::PermissionDenied, text)
    }
}

struct IniFile {
    path: PathBuf,
    sections: BTreeMap<String, Section>,
}

impl IniFile {
    /// Reads the file that `variable` names, or else `~/.aws/NAME`. A missing file is empty.
    fn find(
        variables: &Variables,
        variable: &str,
        name: &str,
        is_needed: bool,
    ) -> io::Result<Self> {
        let given = variables.get(variable).cloned().unwrap_or(format!("~/.aws/{name}"));
        let path = match (given.strip_prefix("~/"), variables.get("HOME")) {
            (Some(rest), Some(home)) => Path::new(home).join(rest),
            (Some(_), None) => return Ok(Self { path: given.into(), sections: BTreeMap::new() }),
            (None, _) => given.into(),
        };
        let sections = match read_text(&path).and_then(parse) {
            Ok(sections) => sections,
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => BTreeMap::new(),
                ErrorKind::PermissionDenied if !is_needed => BTreeMap::new(),
                kind => return Err(io::Error::new(kind, format!("{}: {error}", path.display()))),
            },
        };
        Ok(Self { path, sections })
    }
}

fn invalid(text: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, text.into())
}

fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_LENGTH + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_LENGTH {
        return Err(invalid("it is too long for a file of profiles"));
    }
    if bytes.contains(&0) {
        return Err(invalid("it is not in UTF-8; save it again in that encoding"));
    }
    // A comment in another encoding does no harm, and the values that matter are ASCII.
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn parse(text: String) -> io::Result<BTreeMap<String, Section>> {
    let mut syntax = IniDefault::default();
    syntax.default_section = NO_SECTION.into();
    syntax.case_sensitive = true;
    syntax.multiline = true;
    // The parser would also cut a value at a `#` or `;` in its middle.
    syntax.enable_inline_comments = false;
    let mut sections = BTreeMap::<String, Section>::new();
    for (name, properties) in Ini::new_from_defaults(syntax).read(text).map_err(invalid)? {
        if name == NO_SECTION {
            return Err(invalid("it does not start with a section such as [default]"));
        }
        let words = Vec::from_iter(name.split_whitespace().map(without_quotes));
        let section = sections.entry(words.join(" ")).or_default();
        for (property, value) in properties {
            let Some(value) = value else {
                return Err(invalid(format!("a line of the section {name:?} has no `=`")));
            };
            section.insert(property.to_ascii_lowercase(), clean_value(&value));
        }
    }
    Ok(sections)
}

/// Removes the quotes around a value of one line, and a comment that follows it after a blank.
fn clean_value(value: &str) -> String {
    if value.contains('\n') {
        return value.into();
    }
    let comment = [" #", "\t#", " ;", "\t;"].iter().filter_map(|start| value.find(start)).min();
    without_quotes(value[..comment.unwrap_or(value.len())].trim()).into()
}

fn without_quotes(text: &str) -> &str {
    text.trim_matches(['"', '\''])
}
