//! Reading a crate's modules, by following its `mod` declarations.

use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Expr, ExprLit, Item, ItemMod, Lit, Meta};

pub(crate) struct Module {
    /// From the crate's root, whose own path is empty.
    pub(crate) path: Vec<String>,
    /// Relative to the folder of the crate's root.
    pub(crate) file: PathBuf,
    /// All its items but its submodules.
    pub(crate) items: Vec<Item>,
}

impl Module {
    pub(crate) fn tokens(&self) -> TokenStream {
        self.items.iter().map(ToTokens::to_token_stream).collect()
    }
}

/// Returns every module of the crate. The root is the last.
pub(crate) fn read_crate(root: &Path) -> Vec<Module> {
    let mut reader = Reader { base: root.parent().unwrap(), modules: Vec::new() };
    reader.read_file(Vec::new(), root.file_name().unwrap().as_ref(), Path::new(""));
    reader.modules
}

struct Reader<'a> {
    base: &'a Path,
    modules: Vec<Module>,
}

impl Reader<'_> {
    /// The files of the submodules are in `folder`.
    fn read_file(&mut self, path: Vec<String>, file: &Path, folder: &Path) {
        let full = self.base.join(file);
        let text = fs::read_to_string(&full).unwrap_or_else(|error| panic!("{full:?}: {error}"));
        let syntax = syn::parse_file(&text).unwrap_or_else(|error| panic!("{full:?}: {error}"));
        self.read_items(path, file, folder, syntax.items);
    }

    fn read_items(&mut self, path: Vec<String>, file: &Path, folder: &Path, all: Vec<Item>) {
        let mut items = Vec::new();
        for item in all {
            let Item::Mod(submodule) = item else {
                items.push(item);
                continue;
            };
            let name = submodule.ident.to_string();
            let (subfolder, flat) = (folder.join(&name), folder.join(format!("{name}.rs")));
            let subpath = [&path[..], &[name]].concat();
            match (path_attribute(&submodule), submodule.content) {
                (_, Some((_, inline))) => self.read_items(subpath, file, &subfolder, inline),
                (Some(named), None) => {
                    let named = file.parent().unwrap().join(named);
                    self.read_file(subpath, &named, named.parent().unwrap());
                }
                _ if self.base.join(&flat).is_file() => self.read_file(subpath, &flat, &subfolder),
                _ => self.read_file(subpath, &subfolder.join("mod.rs"), &subfolder),
            }
        }
        self.modules.push(Module { path, file: file.into(), items });
    }
}

/// The file that `#[path = ".."]` names.
fn path_attribute(module: &ItemMod) -> Option<String> {
    let attribute = module.attrs.iter().find(|attribute| attribute.path().is_ident("path"))?;
    let Meta::NameValue(pair) = &attribute.meta else { return None };
    let Expr::Lit(ExprLit { lit: Lit::Str(file), .. }) = &pair.value else { return None };
    Some(file.value())
}
