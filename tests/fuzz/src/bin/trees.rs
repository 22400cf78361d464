//! Trees as text: selected with and without registers, and printed and read again.

#![no_main]

cgg_runtime::include_machine!(
    #[allow(dead_code)]
    reader
);

use cgg_runtime::v2::{Options, run, run_with};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut out, mut errors) = (String::new(), String::new());
    let reprint = |bytes: &[u8], errors: &mut String| {
        let mut text = String::new();
        run_with(&mut reader::Selector::new(), ("trees", bytes), errors, |_, forest, _| {
            text += &forest.to_string();
            Ok(())
        });
        text
    };
    let printed = reprint(bytes, &mut errors);
    assert_eq!(reprint(printed.as_bytes(), &mut errors), printed);
    for registers in [None, Some(2), Some(3)] {
        let options = Options { registers, regroup: registers == Some(2), ..Options::default() };
        run(
            &mut options.selector(reader::Machine::default()).unwrap(),
            &options,
            ("trees", bytes),
            &mut out,
            &mut errors,
        );
    }
});
