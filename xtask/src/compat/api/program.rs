//! Writes a program that uses every documented item of a release, with its exact types.
//! `cargo-semver-checks` compares no types, and only some trait impls.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::syntax::{Generics, Syntax, Unnameable, list, text, variant};

struct Program<'a> {
    index: &'a Value,
    syntax: Syntax<'a>,
    /// One for each use, so that the compiler's error shows which item it is about.
    lines: BTreeSet<String>,
}

pub fn write(api: &Value) -> Result<String> {
    let (index, mut paths) = (&api["index"], Vec::new());
    public_paths(index, &api["root"], "crossalign", &mut paths)?;
    ensure!(!paths.is_empty(), "the release seems to have no public items");
    let public: HashMap<_, _> = paths.iter().cloned().collect();
    let syntax = Syntax { definitions: &api["paths"], public };
    let mut program = Program { index, syntax, lines: BTreeSet::new() };
    for (id, path) in &paths {
        program.lines.insert(format!("use {path} as _;"));
        program
            .item(&index[id], path)
            .with_context(|| format!("cannot write the uses of {path}"))?;
    }
    eprintln!("The release has {} public paths, with {} uses.", paths.len(), program.lines.len());
    Ok(program.lines.iter().map(|line| format!("const _: () = {{ {line} }};\n")).collect())
}

fn is_documented(item: &Value) -> bool {
    let is_hidden = list(&item["attrs"]).iter().any(|it| it["other"] == "#[doc(hidden)]");
    // The members of traits and enums have the default visibility.
    !is_hidden && ["public", "default"].contains(&text(&item["visibility"]))
}

fn members<'a>(index: &'a Value, ids: &'a Value) -> impl Iterator<Item = &'a Value> {
    list(ids).iter().map(|id| &index[id.to_string()]).filter(|item| is_documented(item))
}

/// Adds the id and the path of everything in a module and below it.
fn public_paths(
    index: &Value,
    module: &Value,
    prefix: &str,
    paths: &mut Vec<(String, String)>,
) -> Result<()> {
    for item in members(index, &index[module.to_string()]["inner"]["module"]["items"]) {
        let named = item["inner"].get("use").unwrap_or(item);
        if named["is_glob"] == true {
            public_paths(index, &named["id"], prefix, paths)?;
        } else {
            let path = format!("{prefix}::{}", named["name"].as_str().context("a nameless item")?);
            public_paths(index, &named["id"], &path, paths)?;
            paths.push((named["id"].to_string(), path));
        }
    }
    Ok(())
}

impl Program<'_> {
    fn add(&mut self, line: Result<String>) -> Result<()> {
        match line {
            Ok(line) => _ = self.lines.insert(line),
            Err(error) if error.is::<Unnameable>() => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn item(&mut self, item: &Value, path: &str) -> Result<()> {
        let (kind, body) = variant(&item["inner"]);
        match kind {
            // An item from outside the workspace has no entry.
            "" | "module" => {}
            "function" => self.add(self.function(body, text(&item["name"]), path))?,
            "constant" => self.add(self.constant(body, path))?,
            "type_alias" => self.add(self.alias(body, path))?,
            "struct" => self.fields(&body["kind"], &body["generics"], path, path)?,
            "enum" => {
                for it in members(self.index, &body["variants"]) {
                    let name = format!("{path}::{}", text(&it["name"]));
                    self.fields(&it["inner"]["variant"]["kind"], &body["generics"], path, &name)?;
                }
            }
            "trait" => self.own_trait(body, path)?,
            _ => bail!("there is no rule for a {kind}"),
        }
        for it in
            members(self.index, &body["impls"]).chain(members(self.index, &body["implementations"]))
        {
            let block = &it["inner"]["impl"];
            if block["trait"].is_null() {
                for member in members(self.index, &block["items"]) {
                    self.add(self.inherent(block, member))?;
                }
            } else if block["is_negative"] == false {
                self.add(self.trait_impl(block))?;
            }
        }
        Ok(())
    }

    /// Matches the struct or variant `name`, of the type at `path`, and reads each public field.
    fn fields(&mut self, kind: &Value, generics: &Value, path: &str, name: &str) -> Result<()> {
        let Generics { declared, named, predicates } = self.syntax.generics(generics)?;
        let head = format!("fn read<{declared}>(it: &{path}<{named}>) where {predicates}");
        self.lines.insert(format!("{head} {{ if let {name} {{ .. }} = it {{}} }}"));
        let (_, shape) = variant(kind);
        for field in members(self.index, shape.get("fields").unwrap_or(shape)) {
            let pattern = format!("{name} {{ {}: field, .. }}", text(&field["name"]));
            // A reference would also accept any type that dereferences to the old one.
            let line = self.syntax.ty(&field["inner"]["struct_field"]).map(|ty| {
                format!("{head} {{ if let {pattern} = it {{ let _: *const {ty} = field; }} }}")
            });
            self.add(line)?;
        }
        Ok(())
    }

    /// A function with the released signature, which calls the current one.
    fn function(&self, function: &Value, name: &str, callee: &str) -> Result<String> {
        let Generics { declared, named, predicates } =
            self.syntax.generics(&function["generics"])?;
        // Callers may name the type arguments, so their number and order count too.
        let types: Vec<&str> = named.split(", ").filter(|it| !it.starts_with('\'')).collect();
        let (mut inputs, mut arguments) = (String::new(), String::new());
        for (at, input) in list(&function["sig"]["inputs"]).iter().enumerate() {
            let name = if input[0] == "self" { "self".into() } else { format!("input_{at}") };
            inputs += &format!("{name}: {}, ", self.syntax.ty(&input[1])?);
            arguments += &format!("{name}, ");
        }
        let output = self.syntax.output(&function["sig"]["output"])?;
        let call = format!("{callee}::<{}>({arguments})", types.join(", "));
        Ok(format!("fn {name}<{declared}>({inputs}){output} where {predicates} {{ {call} }}"))
    }

    fn constant(&self, constant: &Value, path: &str) -> Result<String> {
        Ok(format!("fn read() {{ let _: {} = {path}; }}", self.syntax.ty(&constant["type"])?))
    }

    fn alias(&self, alias: &Value, path: &str) -> Result<String> {
        let Generics { declared, named, predicates } = self.syntax.generics(&alias["generics"])?;
        let ty = self.syntax.ty(&alias["type"])?;
        Ok(format!(
            "fn read<{declared}>(it: *mut {path}<{named}>) -> *mut {ty} where {predicates} {{ it }}"
        ))
    }

    /// A method, constant or type of `owner`, as a method of a new trait, where `Self` has its meaning.
    fn member(&self, member: &Value, owner: &str) -> Result<String> {
        let path = format!("{owner}::{}", text(&member["name"]));
        match variant(&member["inner"]) {
            ("function", function) => self.function(function, "call", &path),
            ("assoc_const", constant) => self.constant(constant, &path),
            ("assoc_type", it) => {
                let Generics { declared, named, predicates } =
                    self.syntax.generics(&it["generics"])?;
                let bounds = self.syntax.bounds(&it["bounds"])?;
                Ok(format!(
                    "fn read<{declared}>(it: {path}<{named}>) -> impl Sized + {bounds} where {predicates} {{ it }}"
                ))
            }
            (kind, _) => bail!("there is no rule for a {kind}"),
        }
    }

    fn inherent(&self, block: &Value, member: &Value) -> Result<String> {
        let Generics { declared, named, predicates } = self.syntax.generics(&block["generics"])?;
        let (owner, method) = (self.syntax.ty(&block["for"])?, self.member(member, "Self")?);
        let signature = method.split(" { ").next().unwrap_or_default();
        Ok(format!(
            "trait Use<{declared}>: Sized where {predicates} {{ {signature}; }} \
             impl<{declared}> Use<{named}> for {owner} where {predicates} {{ {method} }}"
        ))
    }

    /// A trait can be implemented only for a type that has its supertrait.
    fn trait_impl(&self, block: &Value) -> Result<String> {
        let mut types = Vec::new();
        for member in members(self.index, &block["items"]) {
            if let Some(it) = member["inner"].get("assoc_type") {
                types.push(format!("{} = {}", text(&member["name"]), self.syntax.ty(&it["type"])?));
            }
        }
        let bound = self.syntax.path_with(&block["trait"], types)?;
        // A supertrait cannot leave a lifetime unnamed.
        let bound = format!("for<'any> {}", bound.replace("'_", "'any"));
        let Generics { declared, named, predicates } = self.syntax.generics(&block["generics"])?;
        let owner = self.syntax.ty(&block["for"])?;
        // An operator's other operand is `Self` by default, which must then have a size.
        let sized = if bound.contains(" std::ops::") { "Sized + " } else { "" };
        Ok(format!(
            "trait Use<{declared}>: {sized}{bound} where {predicates} {{}} \
             impl<{declared}> Use<{named}> for {owner} where {predicates} {{}}"
        ))
    }

    fn own_trait(&mut self, body: &Value, path: &str) -> Result<()> {
        let Generics { declared, named, predicates } = self.syntax.generics(&body["generics"])?;
        let (path, head) = (format!("{path}<{named}>"), format!("trait Use<{declared}>"));
        for bound in list(&body["bounds"]) {
            let line = self.syntax.bounds(&Value::Array(vec![bound.clone()]));
            self.add(line.map(|it| {
                format!(
                    "{head}: Sized + {it} where {predicates} {{}} \
                     impl<Any: {path}, {declared}> Use<{named}> for Any where {predicates} {{}}"
                )
            }))?;
        }
        for member in members(self.index, &body["items"]) {
            let method = self.member(member, &format!("<Self as {path}>"));
            self.add(method.map(|it| format!("{head}: {path} where {predicates} {{ {it} }}")))?;
        }
        Ok(())
    }
}
