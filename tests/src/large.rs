//! A machine as large as any real one: many widths of every operation, each with several forms.

/// The text of a machine of at least `rules` rules.
pub fn machine(rules: usize) -> String {
    let mut text = String::from("machine large;\nstart stmt;\n");
    for width in 0..rules.div_ceil(150) {
        let limit = 1i64 << (5 + width % 24);
        text += &format!(
            "operator Const{width}[i64], Load{width}(_), Store{width}(_, _), Widen{width}(_), Shift{width}(_, _);
register reg{width};
stmt <- reg{width};
imm{width} <- Const{width}[c] <0, \"{{c}}\"> if (-{limit}..{limit}).contains(&c);
d: reg{width} <- Const{width}[c] <1, emit \"li {{d}}, {{c}}\">;
d: reg{width} <- Load{width}(p: addr) <2, emit \"ld {{d}}, {{p}}\">;
d: reg0 <- Widen{width}(a: reg{width}) <1, emit \"ext {{d}}, {{a}}\">;
d: reg{width} <- Shift{width}(a: reg{width}, b: reg{width}) <1, emit \"shl {{d}}, {{a}}, {{b}}\">;
stmt <- Store{width}(p: addr, a: reg{width}) <2, emit \"st {{p}}, {{a}}\">;\n"
        );
        for operation in 0..24 {
            let (op, reg, cost) =
                (format!("Op{operation}w{width}"), format!("reg{width}"), 1 + operation % 3);
            text += &format!(
                "operator {op}(_, _){};
d: {reg} <- {op}(a: {reg}, b: {reg}) <{cost}, emit \"op {{d}}, {{a}}, {{b}}\">;
d: {reg} <- {op}(a: {reg}, c: imm{width}) <{cost}, emit \"op {{d}}, {{a}}, {{c}}\">;
d: {reg} <- {op}(a: {reg}, Load{width}(p: addr)) <{cost}, emit \"op {{d}}, {{a}}, {{p}}\">;
d: {reg} <- {op}(a: {reg}, Shift{width}(b: {reg}, c: imm{width})) <{cost}, emit \"op {{d}}, {{a}}, {{b}}, {{c}}\">;
d: reg0 <- Widen{width}({op}(a: {reg}, b: {reg})) <{cost}, emit \"opw {{d}}, {{a}}, {{b}}\">;
stmt <- Store{width}(p: addr, {op}(Load{width}(q: addr), b: {reg})) <3, emit \"op {{p}}, {{b}}\"> if p == q;\n",
                if operation % 2 == 0 { " commutative" } else { "" }
            );
        }
    }
    text + "addr <- b: reg0 <0, \"({b})\">;\naddr <- Op0w0(b: reg0, c: imm0) <0, \"{c}({b})\">;\n"
}
