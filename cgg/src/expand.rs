//! The front for `machine!`.

use crate::diagnostic::{Report, Severity};
use crate::generate::Target;
use crate::source::{File, inline};
use crate::{Engine, pipeline};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use std::path::PathBuf;

/// Expands `machine!("path")` or `machine! { rules }`.
pub fn expand_machine(input: TokenStream) -> TokenStream {
    // Macros run in the workspace's root, but paths are relative to the package's.
    let folder = std::env::var_os("CARGO_MANIFEST_DIR").map_or_else(PathBuf::new, PathBuf::from);
    let (file, place) = match syn::parse2::<syn::LitStr>(input.clone()) {
        Ok(path) => (File::read(&folder.join(path.value())), path.span()),
        Err(_) => (Ok(inline::file(input, folder)), Span::call_site()),
    };
    let file = match file {
        Ok(file) => file,
        Err(message) => return quote_spanned!(place=> ::core::compile_error!(#message);),
    };
    let mut report = Report::default();
    let output = pipeline::generate(file, Engine::Auto, Target::Tokens, &mut report);
    // Cargo rebuilds when a file changes only if rustc has seen it read.
    let paths = report
        .sources
        .paths()
        .filter_map(|path| Some(std::path::absolute(path).ok()?.to_str()?.to_owned()));
    let tracked = quote!(#(const _: &[u8] = ::core::include_bytes!(#paths);)*);
    let diagnostics = diagnostics(&report, place);
    let module = output.ok().map(|output| {
        let (doc, name, items) = (
            format!(" The selector for machine `{}`.", output.module),
            format_ident!("{}", output.module),
            output.tokens,
        );
        quote!(#[doc = #doc] #[allow(unreachable_pub)] pub mod #name { #items })
    });
    quote!(#tracked #diagnostics #module)
}

/// Each error and warning, at its token if the rules are inline, and else at `place`.
fn diagnostics(report: &Report, place: Span) -> TokenStream {
    let shown = report.diagnostics().into_iter().take(crate::limits::SHOWN_DIAGNOSTICS).map(|diagnostic| {
        let token = diagnostic.span.and_then(|span| report.sources.file(span).inline.as_ref()?.span_at(span));
        let name = diagnostic.name.map_or(String::new(), |name| format!("[{name}] "));
        let help = diagnostic.notes.iter().filter(|(_, span)| span.is_none()).map(|(help, _)| format!("\nhelp: {help}"));
        let message = match token {
            Some(_) => format!("{name}{}{}", diagnostic.message, help.collect::<String>()),
            None => diagnostic.render(&report.sources),
        };
        let (span, message) = (token.unwrap_or(place), message.trim_end());
        match diagnostic.severity {
            Severity::Error => quote_spanned!(span=> ::core::compile_error!(#message);),
            // A stable macro cannot warn, but the use of a deprecated item does.
            Severity::Warning => quote_spanned!(span=> const _: () = { #[deprecated(note = #message)] struct CggWarning; let _ = CggWarning; };),
            Severity::Note => TokenStream::new(),
        }
    });
    shown.collect()
}
