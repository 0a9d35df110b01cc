//! Which files of a crate use items of which others, with re-exports followed to their origin.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use syn::visit::{self, Visit};
use syn::{ItemMod, ItemUse, UseTree, Visibility};

type Segments = Vec<String>;

/// What one file names.
#[derive(Default)]
struct Names {
    children: Vec<String>,
    /// Each name that a `use` brings in, and its path.
    bound: BTreeMap<String, Segments>,
    /// The paths that it uses itself. A re-export alone is no use.
    used: Vec<Segments>,
}

impl Names {
    fn bind(&mut self, mut path: Segments, tree: &UseTree) {
        let (last, name) = match tree {
            UseTree::Path(it) => {
                return self.bind([path, vec![it.ident.to_string()]].concat(), &it.tree);
            }
            UseTree::Group(it) => {
                return it.items.iter().for_each(|it| self.bind(path.clone(), it));
            }
            UseTree::Glob(_) => return,
            UseTree::Name(it) => (&it.ident, &it.ident),
            UseTree::Rename(it) => (&it.ident, &it.rename),
        };
        path.extend((last != "self").then(|| last.to_string()));
        let name = if name == "self" { path.last().cloned() } else { Some(name.to_string()) };
        self.bound.extend(name.map(|name| (name, path)));
    }
}

impl Visit<'_> for Names {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if item.content.is_none() && item.ident != "tests" {
            self.children.push(item.ident.to_string());
        }
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        let mut names = Self::default();
        names.bind(Vec::new(), &item.tree);
        if matches!(item.vis, Visibility::Inherited) {
            self.used.extend(names.bound.values().cloned());
        }
        self.bound.append(&mut names.bound);
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.used.push(path.segments.iter().map(|it| it.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

/// Each file's names, by its module's path.
#[derive(Default)]
struct Modules(BTreeMap<Segments, Names>);

impl Modules {
    fn read(&mut self, source: &Path, module: Segments) -> Result<()> {
        let base = source.join(module.join("/"));
        let mut candidates = vec![base.join("mod.rs"), base.join("lib.rs"), base.join("main.rs")];
        candidates.push(base.with_extension("rs"));
        let file = candidates.iter().find(|it| it.is_file()).context("a module has no file")?;
        let mut names = Names::default();
        names.visit_file(&syn::parse_file(&fs::read_to_string(file)?)?);
        for child in &names.children {
            self.read(source, [&module[..], std::slice::from_ref(child)].concat())?;
        }
        self.0.insert(module, names);
        Ok(())
    }

    /// The module that defines what `path` names in `module`, or that one if it is from outside.
    fn origin(&self, module: &[String], path: &[String]) -> Segments {
        let (Some((first, rest)), Some(names)) = (path.split_first(), self.0.get(module)) else {
            return module.into();
        };
        match first.as_str() {
            "crate" => self.origin(&[], rest),
            "self" => self.origin(module, rest),
            "super" => self.origin(&module[..module.len().saturating_sub(1)], rest),
            _ if names.children.contains(first) && !rest.is_empty() => {
                self.origin(&[module, &path[..1]].concat(), rest)
            }
            _ => match names.bound.get(first) {
                Some(bound)
                    if bound[0] != *first || names.children.contains(first) && bound.len() > 1 =>
                {
                    self.origin(module, &[bound, rest].concat())
                }
                _ => module.into(),
            },
        }
    }

    fn uses(&self, module: &Segments) -> BTreeSet<Segments> {
        let is_module = |origin: &Segments, path: &Segments| {
            self.0.get(origin).zip(path.last()).is_some_and(|(names, last)| {
                names.children.contains(last) && !names.bound.contains_key(last)
            })
        };
        let paths = self.0.get(module).into_iter().flat_map(|names| &names.used);
        // A lone lower-case name is a variable, or a function whose `use` is counted.
        let paths = paths.filter(|path| path.len() > 1 || path[0].starts_with(char::is_uppercase));
        let origins = paths.map(|path| (self.origin(module, path), path));
        origins.filter(|(it, path)| it != module && !is_module(it, path)).map(|it| it.0).collect()
    }
}

/// Each largest set of modules under `source` that all reach each other.
pub fn circles(source: &Path) -> Result<BTreeSet<Vec<String>>> {
    let mut modules = Modules::default();
    modules.read(source, Vec::new())?;
    let direct: BTreeMap<_, _> = modules.0.keys().map(|it| (it, modules.uses(it))).collect();
    let reach = |start: &Segments| {
        let (mut seen, mut open) = (BTreeSet::new(), vec![start.clone()]);
        while let Some(module) = open.pop() {
            open.extend(
                direct.get(&module).into_iter().flatten().filter(|&it| seen.insert(it)).cloned(),
            );
        }
        seen
    };
    let circle = |start: &Segments| -> Vec<String> {
        let both_ways = reach(start).into_iter().filter(|other| reach(other).contains(start));
        both_ways.map(|module| format!("crate::{}", module.join("::"))).collect()
    };
    Ok(modules.0.keys().map(circle).filter(|it| !it.is_empty()).collect())
}

#[test]
fn a_circle_through_a_re_export_is_caught() -> Result<()> {
    let shell = xshell::Shell::new()?;
    let folder = shell.create_temp_dir()?;
    shell.change_dir(folder.path());
    shell.write_file("lib.rs", "mod a; mod b; pub use a::A; pub use b::B;")?;
    shell.write_file("a.rs", "use crate::B; pub struct A(B);")?;
    shell.write_file("b.rs", "pub struct B;")?;
    assert!(circles(folder.path())?.is_empty());
    shell.write_file("b.rs", "pub struct B(Box<crate::A>);")?;
    assert_eq!(circles(folder.path())?, [vec!["crate::a".into(), "crate::b".into()]].into());
    Ok(())
}
