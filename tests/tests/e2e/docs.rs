//! The manual's examples are built and run.

use crate::{COMPILER, ok, output_of};
use cgg_tests::compile::succeed;
use cgg_tests::{Scratch, root};
use std::process::Command;

/// Each fenced block's tags and text.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(root().join(page)).unwrap();
    let blocks =
        text.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.map(|(tags, text)| (tags.to_owned(), format!("{text}\n"))).collect()
}

fn pages() -> impl Iterator<Item = String> {
    let names = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(".md"))
        .map(|name| format!("docs/{name}"))
        .chain(["README.md".into()])
}

#[test]
fn every_machine_in_the_manual_compiles() {
    let machines = pages()
        .filter(|page| page != "docs/tutorial.md")
        .flat_map(|page| blocks(&page))
        .filter(|(tags, _)| tags == "cgg");
    let modules: Vec<String> = machines
        .enumerate()
        .map(|(index, (_, text))| format!("mod m{index} {{ {} }}\n", ok("build", &text, &[], "")))
        .collect();
    assert!(modules.len() >= 5);
    COMPILER.program("manual", &(modules.concat() + "fn main() {}"));
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    for page in pages() {
        let (path, text) =
            (root().join(&page), std::fs::read_to_string(root().join(&page)).unwrap());
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|link| !link.is_empty() && !link.contains("://"))
        {
            assert!(path.with_file_name(link).exists(), "{page} links to {link}");
        }
    }
}

/// A block tagged `file=PATH` is that file, and one tagged `output` is what the block before it printed.
#[test]
fn the_tutorials_programs_print_what_it_says() {
    let (mut runs, mut printed, mut main) = (0, None, String::new());
    for (tags, text) in blocks("docs/tutorial.md") {
        if tags.ends_with("file=toy.md") {
            COMPILER.scratch.write("tutorial/toy.rs", ok("build", &text, &[], ""));
        } else if tags.ends_with("file=src/main.rs") {
            main = text;
        } else if tags == "sh" && text.starts_with("cargo run") {
            let (program, mut rustc) =
                (COMPILER.scratch.path("tutorial/main"), COMPILER.command("rustc"));
            rustc.env("OUT_DIR", COMPILER.scratch.path("tutorial")).args([
                "-Dwarnings",
                "-o",
                &program,
            ]);
            succeed(rustc.arg(COMPILER.scratch.write("tutorial/main.rs", &main)));
            printed = Some(output_of(&program, &[], ""));
        } else if let Some(printed) = printed.take().filter(|_| tags == "text output") {
            assert_eq!(printed, text);
            runs += 1;
        }
    }
    assert_eq!(runs, 2);
}

#[test]
#[ignore = "installs the committed workspace with Cargo, which takes minutes and the network"]
fn the_tutorial_works_word_for_word_from_a_git_url() {
    let (scratch, mut script) = (Scratch::default(), String::from("set -euo pipefail\n"));
    for (tags, text) in blocks("docs/tutorial.md") {
        script += &match tags.split_once("file=") {
            Some((_, path)) => format!("cat > {path} <<'END'\n{text}END\n"),
            None if tags == "sh" => format!("{{\n{text}}} > \"$LAST\"\n"),
            None if tags == "text output" => {
                format!("diff -B \"$LAST\" - >&2 <<'END'\n{text}END\n")
            }
            None => String::new(),
        };
    }
    let mut shell = Command::new("bash");
    shell.args(["-c", &script]).current_dir(scratch.path("")).env("LAST", scratch.path("last"));
    shell
        .env("CGG", format!("file://{}", root().display()))
        .env("CARGO_INSTALL_ROOT", scratch.path("installed"));
    // Optimising the command would take minutes, and show nothing more.
    shell.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0").env_remove("CARGO_TARGET_DIR");
    succeed(shell.env(
        "PATH",
        format!("{}:{}", scratch.path("installed/bin"), std::env::var("PATH").unwrap()),
    ));
    assert!(std::fs::exists(scratch.path("installed/bin/cgg")).unwrap());
}
