//! Machines and trees give the same result however they were saved.

use crate::{COMPILER, ok, on};
use cgg_tests::{Scratch, cgg_ok};

const MARKDOWN: &str = "# Café\n\n```cgg\noperator Name[Symbol], Add(_, _); // café\nv <- Name[n] <1, emit \"push {n}\">;\n```\n\n\
                        ```cgg\nv <- Add(v, v) <2, emit \"add a, b\">;\n```\n";
const LBURG: &str = "%{\n/* café */\n%}\n%term Name=1 Add=2\n%%\nv: Name \"push\\n\" 1\nv: Add(v, v) \"add\\n\" 2\n";
const TREES: &str = "// café\nAdd(Name[1], Name[2])\n";

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let windows_1252 = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<u8>>();
    let edited = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace(", N", ",\tN").replace(" <", "\t<"),
        text.replace(' ', "\u{a0}"),
        text.trim_end().to_owned(),
        text.replace("```", "~~~"),
        text.replace('\n', "  \n"),
    ];
    let encoded = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        windows_1252(text),
        windows_1252(&text.replace(' ', "\u{a0}")),
    ];
    edited.map(String::into_bytes).into_iter().chain(encoded).collect()
}

#[test]
fn every_saved_form_gives_the_same_code() {
    let scratch = Scratch::default();
    for machine in [MARKDOWN, LBURG] {
        let expected = ok("run", machine, &[], TREES);
        assert_eq!(expected.lines().count(), 4);
        for (machine, trees) in saved_forms(machine).into_iter().zip(saved_forms(TREES)) {
            let paths = [
                scratch.write("mes modèles/é à.md", &machine),
                scratch.write("mes arbres.txt", trees),
            ];
            assert_eq!(
                cgg_ok(&["run", &paths[0], &paths[1]], ""),
                expected,
                "{}",
                String::from_utf8_lossy(&machine)
            );
        }
    }
}

#[test]
fn a_generated_program_reads_them_too() {
    let program = COMPILER.program("saved", &ok("build", MARKDOWN, &["--main"], ""));
    for trees in saved_forms(TREES) {
        assert_eq!(
            crate::output_of(
                &program,
                &["--cost", &COMPILER.scratch.write("saved trees", trees)],
                ""
            ),
            "4\n"
        );
    }
}

#[test]
fn a_byte_of_unknown_encoding_is_refused_outside_comments() {
    let outcome = on("build", b"operator X;\nv <- X <1, emit \"caf\xe9\">;", &[], "");
    assert!(
        outcome.stderr.starts_with("m.md:2:21: error: a byte that is not UTF-8"),
        "{}",
        outcome.stderr
    );
    let scratch = Scratch::default();
    let outcome = on("run", MARKDOWN, &[&scratch.write("t", b"Name[caf\xe9]")], "");
    assert!(outcome.stderr.contains(":1:9: error: this is not UTF-8"), "{}", outcome.stderr);
}
