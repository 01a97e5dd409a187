//! The overview that `bddarc --help` prints, with the commands grouped by task.

use std::fmt::Write;

use clap::Command;
use clap::builder::StyledStr;

/// Each heading with its commands. A build without the daemon or the mount lacks some of them.
const GROUPS: [(&str, &[&str]); 7] = [
    ("Store and restore", &["add", "list", "extract", "cat", "mount"]),
    ("Keep a history", &["log", "tag", "prune", "remove", "compact"]),
    ("Keep an archive safe", &["verify", "copy", "repair", "recover"]),
    ("Ask about diagrams", &["info", "count", "vars", "sample", "diff"]),
    ("Work on single files", &["convert", "compress", "decompress"]),
    ("Run the daemon", &["watch", "flush", "status", "get"]),
    ("Install", &["generate"]),
];

/// Replaces the one long list of commands in the help by the groups.
pub fn with_groups(command: Command) -> Command {
    let heading = *command.get_styles().get_header();
    let literal = *command.get_styles().get_literal();
    let mut template = StyledStr::from("{about}\n\n{usage-heading} {usage}\n");
    for (title, names) in GROUPS {
        let members = Vec::from_iter(names.iter().filter_map(|name| command.find_subcommand(name)));
        if !members.is_empty() {
            let _ = writeln!(template, "\n{heading}{title}:{heading:#}");
        }
        for member in members {
            let about = member.get_about().cloned().unwrap_or_default();
            let _ = write!(template, "  {literal}{:12}{literal:#}{about}", member.get_name());
            for alias in member.get_visible_aliases() {
                let _ = write!(template, " [alias: {alias}]");
            }
            template.push_str("\n");
        }
    }
    let _ = write!(template, "\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    command.help_template(template)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::GROUPS;

    #[test]
    fn each_command_is_in_one_group() {
        for command in crate::cli::Cli::command().get_subcommands() {
            let groups = GROUPS.iter().filter(|(_, names)| names.contains(&command.get_name()));
            assert_eq!(groups.count(), 1, "{}", command.get_name());
        }
    }
}
