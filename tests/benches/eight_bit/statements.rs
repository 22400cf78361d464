//! The benchmark's statements, each in C and as a tree.

use crate::board::{BYTES, POINTERS, WORDS};

/// The board's globals, in C.
pub const DECLARATIONS: &str = "#include <stdint.h>
extern uint8_t b0, b1, b2, b3, *p0, *p1, table[];
extern uint16_t w0, w1, w2, w3;
";

/// In a tree, `*w0` stands for a load of that global.
pub const STATEMENTS: [(&str, &str); 25] = [
    ("b0 = b1 + b2 - b3", "Store8(Addr[b0], Sub8(Add8(*b1, *b2), *b3))"),
    (
        "b0 = (b1 & 15) | (b2 << 4)",
        "Store8(Addr[b0], Or8(And8(*b1, Const8[15]), Shl8(*b2, Const8[4])))",
    ),
    ("b0 = (b0 + b1) ^ (b2 - b3)", "Store8(Addr[b0], Xor8(Add8(*b0, *b1), Sub8(*b2, *b3)))"),
    ("b0++", "Store8(Addr[b0], Add8(*b0, Const8[1]))"),
    ("b0 = b1 >> 3", "Store8(Addr[b0], Shr8(*b1, Const8[3]))"),
    ("b0 = b1 << (b2 & 7)", "Store8(Addr[b0], Shl8(*b1, And8(*b2, Const8[7])))"),
    ("b0 = b1 * 10 + b2", "Store8(Addr[b0], Add8(Mul8(*b1, Const8[10]), *b2))"),
    ("b0 = b1 * b2", "Store8(Addr[b0], Mul8(*b1, *b2))"),
    ("b0 = b1 < b2", "Store8(Addr[b0], LtU8(*b1, *b2))"),
    ("b0 = w1 == w2", "Store8(Addr[b0], Eq16(*w1, *w2))"),
    ("b0 = (int16_t)w1 < (int16_t)w2", "Store8(Addr[b0], LtS16(*w1, *w2))"),
    ("b0 = (w1 + w2) >> 8", "Store8(Addr[b0], High(Add16(*w1, *w2)))"),
    (
        "b0 = table[b1] + table[b2]",
        "Store8(Addr[b0], Add8(Load8(Add16(Addr[table], ZeroExtend(*b1))), Load8(Add16(Addr[table], ZeroExtend(*b2)))))",
    ),
    (
        "p0[b1] = p1[3] ^ b2",
        "Store8(Add16(*p0, ZeroExtend(*b1)), Xor8(Load8(Add16(*p1, Const16[3])), *b2))",
    ),
    ("*p0 |= 8", "Store8(*p0, Or8(Load8(*p0), Const8[8]))"),
    ("w0 = w1 + w2", "Store16(Addr[w0], Add16(*w1, *w2))"),
    ("w0 = (w0 + w1) - (w2 + w3)", "Store16(Addr[w0], Sub16(Add16(*w0, *w1), Add16(*w2, *w3)))"),
    (
        "w0 = (w1 & w2) | (~w1 & w3)",
        "Store16(Addr[w0], Or16(And16(*w1, *w2), And16(Not16(*w1), *w3)))",
    ),
    ("w0 = w1 + (int8_t)b1", "Store16(Addr[w0], Add16(*w1, SignExtend(*b1)))"),
    (
        "w0 = (uint16_t)b1 << 8 | b2",
        "Store16(Addr[w0], Or16(Shl16(ZeroExtend(*b1), Const8[8]), ZeroExtend(*b2)))",
    ),
    ("w0 = w1 ^ (w1 >> 3)", "Store16(Addr[w0], Xor16(*w1, Shr16(*w1, Const8[3])))"),
    ("w0 = w2 + ((int16_t)w1 >> 2)", "Store16(Addr[w0], Add16(*w2, Sar16(*w1, Const8[2])))"),
    ("w0 = w1 >> (b1 & 15)", "Store16(Addr[w0], Shr16(*w1, And8(*b1, Const8[15])))"),
    ("w0 = w1 * 40 + b1", "Store16(Addr[w0], Add16(Mul16(*w1, Const16[40]), ZeroExtend(*b1)))"),
    ("w0 = w1 * w2", "Store16(Addr[w0], Mul16(*w1, *w2))"),
];

/// Writes out the loads of a tree in `STATEMENTS`.
pub fn with_loads(tree: &str) -> String {
    let mut tree = tree.to_owned();
    for (bits, globals) in [(8, &BYTES[..]), (16, &WORDS), (16, &POINTERS)] {
        for (name, _) in globals {
            tree = tree.replace(&format!("*{name}"), &format!("Load{bits}(Addr[{name}])"));
        }
    }
    tree
}
