//! Respells lcc's trees with the operators of `machines/operators.md`, which gives the comparison
//! with ISLE trees from C programs.

/// Whether an lburg grammar numbers its terminals as lcc does.
pub fn has_its_operators(grammar: &str) -> bool {
    grammar.split_whitespace().any(|term| term == "CNSTI4=4117")
}

/// The trees of `text` that are lcc's and use only integers, one a line.
pub fn integer_trees(text: &str) -> String {
    text.lines().filter_map(|mut line| Some(respell(&mut line)? + "\n")).collect()
}

/// Takes one tree off the front of `rest`.
fn respell(rest: &mut &str) -> Option<String> {
    let head;
    (head, *rest) = rest.split_at(rest.find(['(', ',', ')']).unwrap_or(rest.len()));
    let mut operands = Vec::new();
    if rest.starts_with('(') {
        while !rest.starts_with(')') {
            *rest = rest.get(1..)?.trim_start();
            operands.push(respell(rest)?);
        }
        *rest = &rest[1..];
    }
    let (name, payload) = head.trim_end_matches(']').split_once('[').unwrap_or((head, "0"));
    // lcc's names end in a letter for the type, then any size in bytes.
    let (typed, size) =
        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let (operator, kind) = typed.split_at_checked(typed.len().checked_sub(1)?)?;
    let bits = size.parse::<u32>().map_or(64, |bytes| 8 * bytes);
    let (sign, all) = (if kind == "I" { 'S' } else { 'U' }, operands.join(", "));
    let is_variable = operands.first().is_some_and(|first| first == "VREG");
    Some(match operator {
        _ if !["I", "U", "P", "V"].contains(&kind) => return None,
        "VREG" => "VREG".into(),
        "INDIR" if is_variable => "Temp[1]".into(),
        "ASGN" if is_variable => operands.pop()?,
        "INDIR" if bits == 64 => format!("Load({all})"),
        "INDIR" => format!("Load{sign}{bits}({all})"),
        "ASGN" if bits == 64 => format!("Store({all})"),
        "ASGN" => format!("Store{bits}({all})"),
        "CNST" => format!("Const[{}]", payload.parse::<i128>().ok()? as i64),
        // The trees have no names, so one address stands for all globals, and one for all locals.
        "ADDRG" => "Const[65536]".into(),
        "ADDRL" | "ADDRF" => "Add(Temp[0], Const[16])".into(),
        "LOAD" | "CVI" | "CVU" | "CVP" => all,
        "ADD" | "SUB" | "MUL" | "DIV" => format!("{}({all})", capitalised(operator)),
        "BAND" | "BOR" | "BXOR" => format!("{}({all})", capitalised(&operator[1..])),
        "LSH" => format!("Shl({all})"),
        "RSH" => format!("{}({all})", if kind == "I" { "Sar" } else { "Shr" }),
        "NEG" => format!("Sub(Const[0], {all})"),
        "BCOM" => format!("Xor({all}, Const[-1])"),
        "EQ" | "NE" | "LT" | "LE" | "GT" | "GE" => {
            format!("Branch[1]({}({all}))", capitalised(operator))
        }
        "LABEL" => "Label[1]".into(),
        "JUMP" => "Jump[1]".into(),
        "ARG" => format!("Arg[0]({all})"),
        "CALL" => "Call[f]".into(),
        "RET" if !all.is_empty() => format!("Return({all})"),
        _ => return None,
    })
}

fn capitalised(name: &str) -> String {
    format!("{}{}", &name[..1], name[1..].to_lowercase())
}
