//! The README, the guide, the help and the specification's example say what the program does.

use crate::support::{Folder, project};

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

/// A command of a `console` block, and the output that the page shows below it.
struct Step {
    command: String,
    shown: String,
}

fn console_steps(page: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    for block in blocks(page, "console") {
        for step in format!("\n{}", block.trim_end()).split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let command = command.replace("cargo run --release -q --", "bddarc");
            steps.push(Step { command, shown: shown.into() });
        }
    }
    steps
}

/// Runs the steps in one shell, as a reader would, and compares their output with the page.
///
/// A command may fail only if the page shows its status, with `echo $?` as the next step. The shell
/// goes on after a failure, so that it always reaches the step that stops a daemon.
fn assert_steps_are_real(folder: &Folder, steps: &[Step]) {
    // After each command, this prints its status between two separators, and then restores `$?`.
    const REPORT_STATUS: &str = r"status=$?; printf '\036%s\036' $status; (exit $status)";
    let mut script = String::from("set +e; exec 2>&1\n");
    for step in steps {
        script.extend([step.command.as_str(), "\n", REPORT_STATUS, "\n"]);
    }
    let output = String::from_utf8(folder.shell(&script).output().unwrap().stdout).unwrap();

    let mut pieces = output.split('\x1e');
    for (position, step) in steps.iter().enumerate() {
        assert_eq!(pieces.next().unwrap().trim_end(), step.shown, "{}", step.command);
        let status = pieces.next().expect("the shell has ended early");
        let shows_status = steps.get(position + 1).is_some_and(|next| next.command == "echo $?");
        assert!(status == "0" || shows_status, "status {status} from {}", step.command);
    }
}

#[test]
#[cfg(all(feature = "daemon", target_os = "linux"))]
fn the_readme_shows_real_commands_and_their_real_output() {
    let steps = console_steps("README.md");
    assert!(steps.len() >= 6);
    let folder = Folder::with_fixtures("samples", "fixtures/samples");
    assert_steps_are_real(&folder, &steps);
}

#[test]
#[cfg(all(feature = "daemon", target_os = "linux"))]
fn the_guide_shows_real_commands_and_their_real_output() {
    let mut steps = console_steps("docs/guide.md");
    assert!(steps.len() >= 60);
    let folder = Folder::with_fixtures("samples", "fixtures/samples");
    folder.write("count.c", &blocks("docs/guide.md", "c")[0]);
    if !folder.shell("echo '#include <bdd.h>' | cc -E -").output().unwrap().status.success() {
        crate::support::skipped("the guide's C program needs BuDDy (libbdd-dev)");
        steps.retain(|step| !step.command.starts_with("cc ") && !step.command.contains("./count"));
    }
    assert_steps_are_real(&folder, &steps);
}

#[test]
fn the_page_on_queries_shows_real_commands_and_their_real_output() {
    let steps = console_steps("docs/queries.md");
    assert!(steps.len() >= 10);
    assert_steps_are_real(&Folder::new(), &steps);
}

#[test]
fn every_command_has_an_example_a_man_page_and_its_flags_in_the_manual() {
    let folder = Folder::new();
    let manual = std::fs::read_to_string(project("docs/commands.md")).unwrap();
    folder.run("generate share");
    let help = folder.run("--help").text();
    let commands = help
        .lines()
        .skip_while(|line| !line.starts_with("Usage:"))
        .skip(1)
        .take_while(|line| *line != "Options:");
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
