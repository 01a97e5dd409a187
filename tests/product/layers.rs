//! The modules of the crate, and the folders of `archive`, use only those that come before them.

use std::collections::BTreeMap;

use crate::support::{files_below, project};

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn without_comments(source: &str) -> String {
    let lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    Vec::from_iter(lines).join("\n")
}

/// Returns the modules that `file` declares, in their order.
fn declared_in(file: &str) -> Vec<String> {
    let source = without_comments(&std::fs::read_to_string(project(file)).unwrap());
    let declarations =
        source.lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';'));
    declarations.filter(|name| *name != "tests").map(String::from).collect()
}

/// Reads one path, which may have groups in braces, and appends each path that it stands for.
fn read_tree<'a>(mut text: &'a str, mut path: Vec<String>, all: &mut Vec<Vec<String>>) -> &'a str {
    loop {
        if let Some(mut rest) = text.strip_prefix('{') {
            while !rest.trim_start().starts_with('}') {
                rest = read_tree(rest.trim_start(), path.clone(), all);
                rest = rest.trim_start_matches(|it| it != ',' && it != '}').trim_start_matches(',');
            }
            return &rest.trim_start()[1..];
        }
        let (name, rest) = text.split_at(text.find(|it| !is_in_name(it)).unwrap_or(text.len()));
        if name == "super" {
            path.pop();
        } else if name != "self" {
            path.push(name.into());
        }
        match rest.strip_prefix("::") {
            Some(rest) => text = rest,
            None => {
                all.push(path);
                return rest;
            }
        }
    }
}

/// Returns every path from the crate's root that the source of `module` mentions.
fn paths_in(source: &str, module: &[String]) -> Vec<Vec<String>> {
    let mut all = Vec::new();
    for (offset, _) in source.match_indices("crate::") {
        read_tree(&source[offset + "crate::".len()..], Vec::new(), &mut all);
    }
    // In a module of tests, `super` is the file itself.
    let source = source.split("mod tests {").next().unwrap();
    for (offset, _) in source.match_indices("super::") {
        if !source[..offset].ends_with("::") {
            read_tree(&source[offset..], module.to_vec(), &mut all);
        }
    }
    all
}

/// Returns each use of a later child of `parent` by an earlier one.
fn upward_uses(parent: &[&str], parent_file: &str) -> Vec<String> {
    let order = declared_in(parent_file);
    let mut ranks = BTreeMap::from_iter(order.iter().cloned().zip(0..));
    // A name that the parent exports again belongs to the child that defines it.
    let source = without_comments(&std::fs::read_to_string(project(parent_file)).unwrap());
    for (offset, _) in source.match_indices("use ") {
        let mut exported = Vec::new();
        read_tree(&source[offset + "use ".len()..], Vec::new(), &mut exported);
        for path in exported {
            if let Some(rank) = order.iter().position(|child| *child == path[0]) {
                ranks.entry(path.last().unwrap().clone()).or_insert(rank);
            }
        }
    }
    let child_of = |path: &[String]| {
        let is_below = path.len() > parent.len() && path[..parent.len()] == *parent;
        is_below.then(|| ranks.get(&path[parent.len()]).copied()).flatten()
    };
    let mut upward = Vec::new();
    let mut downward = 0;
    for (file, bytes) in files_below(&project("src")) {
        let module = file.with_extension("");
        let module = module.iter().map(|part| part.to_string_lossy().into_owned());
        let module = Vec::from_iter(module.filter(|part| part != "mod"));
        let Some(own_rank) = child_of(&module) else { continue };
        if module.iter().any(|part| part == "tests") {
            continue;
        }
        let source = without_comments(str::from_utf8(&bytes).unwrap());
        for path in paths_in(source.split("mod tests {").next().unwrap(), &module) {
            match child_of(&path) {
                Some(rank) if rank > own_rank => {
                    upward.push(format!("{} uses {}", file.display(), path.join("::")))
                }
                Some(_) => downward += 1,
                None => {}
            }
        }
    }
    assert!(downward > 100, "only {downward} uses were found");
    upward
}

#[test]
fn no_module_uses_a_later_one() {
    assert_eq!(upward_uses(&[], "src/lib.rs"), [""; 0]);
}

#[test]
fn no_folder_of_archive_uses_a_later_one() {
    assert_eq!(upward_uses(&["archive"], "src/archive/mod.rs"), [""; 0]);
}

#[test]
fn the_architecture_names_every_module_and_folder() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    for name in [declared_in("src/lib.rs"), declared_in("src/archive/mod.rs")].concat() {
        assert!(page.contains(&format!("`{name}`")), "{name}");
    }
}
