//! Which top-level module of a crate uses which.

use std::collections::{BTreeMap, BTreeSet};

use quote::ToTokens;
use syn::{Item, UseTree, Visibility};

use crate::paths::{self, SourcePath};
use crate::sources::Module;

/// For each top-level module, the others that it uses, with one place where it does.
pub(crate) struct Imports(pub(crate) BTreeMap<String, BTreeMap<String, String>>);

impl Imports {
    pub(crate) fn of(modules: &[Module]) -> Self {
        let owners = root_names(modules);
        let mut imports = BTreeMap::<String, BTreeMap<_, _>>::new();
        for module in modules {
            let Some(user) = module.path.first() else { continue };
            let used = imports.entry(user.clone()).or_default();
            for SourcePath { segments, line, .. } in paths::find(module.tokens()) {
                let Some(name) = name_in_root(&module.path, &segments) else { continue };
                let named = owners.iter().filter(|(known, _)| known == name || name == "*");
                for (_, owner) in named.filter(|(_, owner)| owner != user) {
                    let place =
                        || format!("{}:{line}: {}", module.file.display(), segments.join("::"));
                    used.entry(owner.clone()).or_insert_with(place);
                }
            }
        }
        Self(imports)
    }
}

/// The name that a path, written in `module`, looks up in the crate's root.
fn name_in_root<'a>(module: &[String], segments: &'a [String]) -> Option<&'a str> {
    let segments = if segments[0] == "self" { &segments[1..] } else { segments };
    let steps_up = segments.iter().take_while(|segment| *segment == "super").count();
    match segments {
        [first, name, ..] if first == "crate" => Some(name),
        _ if steps_up == module.len() => segments.get(steps_up).map(String::as_str),
        _ => None,
    }
}

/// Pairs each name in the crate's root with the top-level module that it comes from.
fn root_names(modules: &[Module]) -> BTreeSet<(String, String)> {
    let mut owners = BTreeSet::new();
    for module in modules {
        let Some(top) = module.path.first() else { continue };
        let names = exported_macros(module).chain([top.clone()]);
        owners.extend(names.map(|name| (name, top.clone())));
    }
    // One import may rename another, in any order.
    let imports = imports_in(modules.last().unwrap());
    loop {
        let known = owners.clone();
        for import in &imports {
            let is_prefix = |segment: &&String| *segment == "crate" || *segment == "self";
            let source = Vec::from_iter(import.segments.iter().filter(|it| !is_prefix(it)));
            let names = match &source[..] {
                [module @ .., last] if *last == "*" => glob_names(modules, module),
                _ => vec![bound_name(import)],
            };
            for (_, owner) in known.iter().filter(|(name, _)| source.first() == Some(&name)) {
                owners.extend(names.iter().map(|name| (name.clone(), owner.clone())));
            }
        }
        if owners == known {
            return owners;
        }
    }
}

fn exported_macros(module: &Module) -> impl Iterator<Item = String> {
    module.items.iter().filter_map(|item| match item {
        Item::Macro(item) if item.attrs.iter().any(|it| it.path().is_ident("macro_export")) => {
            item.ident.as_ref().map(ToString::to_string)
        }
        _ => None,
    })
}

fn imports_in(module: &Module) -> Vec<SourcePath> {
    let trees = module.items.iter().filter_map(|item| match item {
        Item::Use(import) => Some(&import.tree),
        _ => None,
    });
    trees.flat_map(imported_paths).collect()
}

/// Each starts with an added `self`, so that the path of `use a as b` has two segments too.
fn imported_paths(tree: &UseTree) -> Vec<SourcePath> {
    let tree = tree.to_token_stream();
    paths::find(quote::quote!(self::#tree))
}

fn bound_name(import: &SourcePath) -> String {
    let last = import.segments.iter().rfind(|segment| *segment != "self");
    import.alias.as_ref().or(last).cloned().unwrap_or_default()
}

/// The names that `use path::*` brings in. It follows globs of submodules.
fn glob_names(modules: &[Module], path: &[&String]) -> Vec<String> {
    let is_at = |candidate: &[String]| candidate.iter().eq(path.iter().copied());
    let mut names = Vec::new();
    for module in modules {
        names.extend(module.path.split_last().filter(|it| is_at(it.1)).map(|it| it.0.clone()));
        for item in module.items.iter().filter(|_| is_at(&module.path)) {
            match item {
                Item::Use(item) if !matches!(item.vis, Visibility::Inherited) => {
                    for import in imported_paths(&item.tree) {
                        let source = import.segments.iter().filter(|segment| *segment != "self");
                        let source = Vec::from_iter(path.iter().copied().chain(source));
                        match source.split_last() {
                            Some((last, inner)) if *last == "*" && inner != path => {
                                names.extend(glob_names(modules, inner));
                            }
                            _ => names.push(bound_name(&import)),
                        }
                    }
                }
                _ => names.extend(shared_name(item)),
            }
        }
    }
    names
}

/// The name of an item that other modules can see.
fn shared_name(item: &Item) -> Option<String> {
    let (visibility, name) = match item {
        Item::Const(item) => (&item.vis, &item.ident),
        Item::Enum(item) => (&item.vis, &item.ident),
        Item::Fn(item) => (&item.vis, &item.sig.ident),
        Item::Static(item) => (&item.vis, &item.ident),
        Item::Struct(item) => (&item.vis, &item.ident),
        Item::Trait(item) => (&item.vis, &item.ident),
        Item::Type(item) => (&item.vis, &item.ident),
        Item::Union(item) => (&item.vis, &item.ident),
        _ => return None,
    };
    (!matches!(visibility, Visibility::Inherited)).then(|| name.to_string())
}
