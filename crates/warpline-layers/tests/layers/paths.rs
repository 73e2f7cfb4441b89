//! Finding the paths in source code. It works on tokens, so that it sees into macros too.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// One path. `use a::{b, c}` has two.
pub(crate) struct SourcePath {
    /// The last is `*` in a glob import.
    pub(crate) segments: Vec<String>,
    /// The name after `as`.
    pub(crate) alias: Option<String>,
    pub(crate) line: usize,
}

/// Every path of two or more segments.
pub(crate) fn find(stream: TokenStream) -> Vec<SourcePath> {
    let tokens = Vec::from_iter(stream);
    let mut rest = &tokens[..];
    let mut found = Vec::new();
    while let [first, others @ ..] = rest {
        if matches!(first, TokenTree::Ident(_)) && after_separator(others).is_some() {
            rest = read_tree(rest, Vec::new(), &mut found);
            continue;
        }
        match first {
            TokenTree::Group(group) => found.extend(find(group.stream())),
            // Serde's attributes give paths as strings.
            TokenTree::Literal(text) if text.to_string().starts_with("\"crate::") => {
                let segments =
                    text.to_string().trim_matches('"').split("::").map(String::from).collect();
                found.push(SourcePath { segments, alias: None, line: text.span().start().line });
            }
            TokenTree::Ident(name) if name == "doc" && starts_with(others, '=') => break,
            _ => {}
        }
        rest = others;
    }
    found
}

fn starts_with(tokens: &[TokenTree], mark: char) -> bool {
    matches!(tokens, [TokenTree::Punct(first), ..] if first.as_char() == mark)
}

fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    (starts_with(tokens, ':') && starts_with(&tokens[1..], ':')).then(|| &tokens[2..])
}

/// Reads the path or the tree of paths that continues `segments`, and returns the tokens after it.
fn read_tree<'a>(
    tokens: &'a [TokenTree],
    mut segments: Vec<String>,
    found: &mut Vec<SourcePath>,
) -> &'a [TokenTree] {
    let [first, rest @ ..] = tokens else { return tokens };
    let line = first.span().start().line;
    match first {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
            let inner = Vec::from_iter(group.stream());
            for branch in inner.split(|token| token.to_string() == ",") {
                read_tree(branch, segments.clone(), found);
            }
            return rest;
        }
        TokenTree::Ident(name) => segments.push(name.to_string()),
        _ if starts_with(tokens, '*') => segments.push("*".into()),
        // Generic arguments, or a macro's variable.
        _ => {
            found.push(SourcePath { segments, alias: None, line });
            return tokens;
        }
    }
    if let Some(rest) = after_separator(rest) {
        return read_tree(rest, segments, found);
    }
    let alias = match rest {
        [TokenTree::Ident(word), TokenTree::Ident(name), ..] if word == "as" => Some(name),
        _ => None,
    };
    found.push(SourcePath { segments, alias: alias.map(ToString::to_string), line });
    rest
}
