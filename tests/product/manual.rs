//! The README, the help and the specification's example say what the program does.

use crate::support::{Folder, Outcome, files_below, project};

/// The text of each fenced block of this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let page = std::fs::read_to_string(project(page)).unwrap();
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(&format!("{language}\n")))
        .map(String::from)
        .collect()
}

fn folder_with_fixtures() -> Folder {
    let folder = Folder::new();
    files_below(&project("fixtures/samples")).into_iter().for_each(|(name, bytes)| {
        folder.write(std::path::Path::new("fixtures/samples").join(name), bytes)
    });
    folder
}

#[test]
#[cfg(all(feature = "daemon", target_os = "linux"))]
fn the_readme_shows_real_commands_and_their_real_output() {
    let (folder, mut commands) = (folder_with_fixtures(), 0);
    for block in blocks("README.md", "console") {
        for step in format!("\n{}", block.trim_end()).split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let script =
                format!("exec 2>&1; {}", command.replace("cargo run --release -q --", "bddarc"));
            assert_eq!(
                Outcome::of(folder.shell(&script).output().unwrap(), 0).text().trim_end(),
                shown,
                "{command}"
            );
            commands += 1;
        }
    }
    assert!(commands >= 6);
}

#[test]
fn every_command_has_an_example_a_man_page_and_its_flags_in_the_manual() {
    let folder = Folder::new();
    let manual = std::fs::read_to_string(project("docs/commands.md")).unwrap();
    folder.run("generate share");
    let help = folder.run("--help").text();
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = commands
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 14);
    for command in commands {
        let help = folder.run(&format!("{command} --help")).text();
        assert!(
            help.split_once("Example:")
                .is_some_and(|(_, example)| example.contains(&format!("bddarc {command} "))),
            "{command}"
        );
        assert!(folder.path(format!("share/man/bddarc-{command}.1")).exists());
        for flag in help
            .split([' ', '\n', ']', ','])
            .filter(|word| word.starts_with("--") && *word != "--help")
        {
            assert!(manual.contains(flag), "{command} {flag}");
        }
    }
}

#[test]
fn the_worked_example_of_the_specification_is_an_archive() {
    let (folder, dump) = (Folder::new(), blocks("spec/example.md", "hex").concat());
    let digits: String =
        dump.lines().flat_map(|line| line.split('|').nth(1).unwrap().split_whitespace()).collect();
    folder.write("a.bdda", hex::decode(digits).unwrap());
    folder.run("verify a.bdda");
    assert_eq!(folder.run("cat a.bdda and.bdd").text(), blocks("spec/example.md", "text")[0]);
}
