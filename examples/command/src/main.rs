fn main() -> Result<(), cgg_runtime::Error> {
    let mut code = String::new();
    example_command::scaled(0, 8, 100, &mut code)?;
    print!("{code}");
    Ok(())
}

#[test]
fn special_rules_apply_only_to_their_constants() {
    let code = |scale, offset| {
        let mut code = String::new();
        example_command::scaled(0, scale, offset, &mut code).unwrap();
        code
    };
    assert_eq!(code(8, 100), "load 0\nshl 3\naddi 100\n");
    assert_eq!(code(7, 128), "load 0\npush 7\nmul\npush 128\nadd\n");
}
