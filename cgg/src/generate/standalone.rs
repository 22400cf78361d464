//! The `main` of `cgg build --main`. It only does input and output: the runtime's driver, which
//! `cgg run` also calls, does the rest.

use super::selector::{number, primitive};
use super::{Generated, Generator};
use crate::diagnostic::Diagnostic;
use crate::pure::Type;
use quote::quote;

impl Generator<'_> {
    pub fn main(&self) -> Generated {
        if let Some(code) = self.grammar.payload_types.first() {
            let refusal = Diagnostic::error(
                code.span,
                "`--main` cannot read a payload of this type from text",
            );
            return Err(refusal.help("use an integer, a float, `bool`, `char` or `Symbol`"));
        }
        let arms = self.grammar.operators.iter().zip(&self.names.operators).enumerate().map(
            |(code, (operator, name))| {
                let (pattern, field) = match operator.payload {
                    None => ("_".to_owned(), String::new()),
                    Some(Type::Text) => ("Text(value)".into(), "(value.into())".into()),
                    Some(Type::Bool) => ("Bool(value)".into(), "(value)".into()),
                    Some(Type::Char) => ("Char(value)".into(), "(value)".into()),
                    Some(Type::Float(bits)) => (format!("F{bits}(value)"), "(value)".into()),
                    Some(ty) => ("Integer(value)".into(), format!("(value as {})", primitive(ty))),
                };
                format!("        ({code}, {pattern}) => Some(Op::{name}{field}),\n")
            },
        );
        let operator = self.splicer.items(format!(
            "fn operator(&self, code: u16, payload: Payload<'_>) -> Option<Op> {{\n    use Payload::{{Bool, Char, F32, F64, Integer, Text}};\n    \
             match (code, payload) {{\n{}        _ => None,\n    }}\n}}",
            arms.collect::<String>()
        ));
        let (features, numbers) =
            (&self.names.features, (0..self.names.features.len()).map(number));
        let only_costs = self.grammar.has_rust_actions().then(|| {
            quote! {
                if !options.cost {
                    return Err((1, "the machine has Rust actions, so only `--cost` can be shown".to_owned()));
                }
            }
        });
        Ok(quote! {
            #[rustfmt::skip]
            fn main() -> ::std::process::ExitCode {
                program::main()
            }

            #[rustfmt::skip]
            #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction, unused_imports)]
            mod program {
                use super::{Machine, Op};
                use ::cgg_runtime::v2::{MAX_TREE_BYTES, Options, Payload, Standalone, run};
                use ::std::io::{ErrorKind, Read, Write};
                use ::std::process::ExitCode;

                pub(super) fn main() -> ExitCode {
                    let (mut out, mut errors) = (String::new(), String::new());
                    let outcome = work(&mut out, &mut errors).and_then(|status| match ::std::io::stdout().write_all(out.as_bytes()) {
                        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err((1, format!("cannot write the output: {error}"))),
                        _ => Ok(status),
                    });
                    if let Err((_, message)) = &outcome {
                        errors += &format!("error: {message}\n");
                    }
                    let _ = ::std::io::stderr().write_all(errors.as_bytes());
                    ExitCode::from(outcome.unwrap_or_else(|(status, _)| status))
                }

                fn work(out: &mut String, errors: &mut String) -> Result<u8, (u8, String)> {
                    let arguments = ::std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
                    let options = Options::parse(arguments).map_err(|message| (2, message))?;
                    if options.help {
                        *out = format!("{}\n", Options::USAGE);
                        return Ok(0);
                    }
                    let mut selector = options.selector(Machine::default()).map_err(|message| (2, message))?;
                    #only_costs
                    let (name, mut bytes) = (options.trees.as_deref().unwrap_or("<stdin>"), Vec::new());
                    let limit = MAX_TREE_BYTES as u64 + 1;
                    let read = match &options.trees {
                        Some(path) => ::std::fs::File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes)),
                        None => ::std::io::stdin().take(limit).read_to_end(&mut bytes),
                    };
                    read.map_err(|error| (1, format!("cannot read {name}: {error}")))?;
                    Ok(u8::from(!run(&mut selector, &options, (name, &bytes), out, errors)))
                }

                impl Standalone for Machine {
                    #operator

                    fn enable(&mut self, feature: usize) {
                        match feature {
                            #(#numbers => self.#features = true,)*
                            _ => {}
                        }
                    }
                }
            }
        })
    }
}
