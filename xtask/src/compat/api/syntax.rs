//! Writes the types, bounds and signatures of rustdoc JSON as Rust that a user could write.

use std::collections::HashMap;

use anyhow::{Result, bail};
use serde_json::Value;

/// The libraries in the interface that have their items at their root.
pub const FLAT_LIBRARIES: [&str; 1] = ["ark_ff"];

pub struct Syntax<'a> {
    /// The `paths` of the JSON.
    pub definitions: &'a Value,
    /// A public path for each id that has one.
    pub public: HashMap<String, String>,
}

/// An item that users cannot name, and so cannot rely on.
#[derive(Debug)]
pub struct Unnameable(pub String);

impl std::fmt::Display for Unnameable {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} has no public path", self.0)
    }
}

/// The parts of `impl<{declared}> Name<{named}> where {predicates}`.
#[derive(Default)]
pub struct Generics {
    pub declared: String,
    pub named: String,
    pub predicates: String,
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The name and the content of an enum's variant.
pub fn variant(value: &Value) -> (&str, &Value) {
    let entry = value.as_object().and_then(|map| map.iter().next());
    entry.map_or((text(value), &Value::Null), |(name, content)| (name, content))
}

fn join(values: &Value, between: &str, each: impl Fn(&Value) -> Result<String>) -> Result<String> {
    Ok(list(values).iter().map(each).collect::<Result<Vec<_>>>()?.join(between))
}

impl Syntax<'_> {
    pub fn ty(&self, ty: &Value) -> Result<String> {
        Ok(match variant(ty) {
            ("primitive", name) if name == "never" => "!".into(),
            ("generic" | "primitive", name) => text(name).into(),
            ("resolved_path", path) => self.path(path)?,
            ("tuple", types) => format!("({})", join(types, "", |it| Ok(self.ty(it)? + ","))?),
            ("slice", ty) => format!("[{}]", self.ty(ty)?),
            ("array", it) => format!("[{}; {}]", self.ty(&it["type"])?, text(&it["len"])),
            ("borrowed_ref", it) => {
                let access = if it["is_mutable"] == true { "mut " } else { "" };
                format!("&{} {access}{}", text(&it["lifetime"]), self.ty(&it["type"])?)
            }
            ("impl_trait", bounds) => format!("impl {}", self.bounds(bounds)?),
            ("dyn_trait", it) => {
                let traits = join(&it["traits"], " + ", |it| self.path(&it["trait"]))?;
                format!("(dyn {traits} + {})", text(&it["lifetime"]))
            }
            ("qualified_path", it) => {
                let (owner, name) = (self.ty(&it["self_type"])?, text(&it["name"]));
                let name = format!("<{owner} as {}>::{name}", self.path(&it["trait"])?);
                self.with_arguments(name, &it["args"], Vec::new())?
            }
            _ => bail!("cannot write the type {ty}"),
        })
    }

    pub fn path(&self, path: &Value) -> Result<String> {
        self.path_with(path, Vec::new())
    }

    /// A path with further arguments, such as `Item = u8`.
    pub fn path_with(&self, path: &Value, more: Vec<String>) -> Result<String> {
        self.with_arguments(self.name(&path["id"].to_string())?, &path["args"], more)
    }

    fn with_arguments(&self, name: String, args: &Value, more: Vec<String>) -> Result<String> {
        let (style, args) = variant(args);
        if style == "parenthesized" {
            let inputs = join(&args["inputs"], ", ", |it| self.ty(it))?;
            return Ok(format!("{name}({inputs}){}", self.output(&args["output"])?));
        }
        let mut all = Vec::new();
        for arg in list(&args["args"]) {
            all.push(match variant(arg) {
                ("lifetime", name) => text(name).into(),
                ("type", ty) => self.ty(ty)?,
                _ => bail!("cannot write the argument {arg}"),
            });
        }
        for it in list(&args["constraints"]) {
            let name = text(&it["name"]);
            all.push(match variant(&it["binding"]) {
                ("equality", term) => format!("{name} = {}", self.ty(&term["type"])?),
                (_, bounds) => format!("{name}: {}", self.bounds(bounds)?),
            });
        }
        all.extend(more);
        Ok(if all.is_empty() { name } else { format!("{name}<{}>", all.join(", ")) })
    }

    /// The JSON has only the path of a foreign item's definition, which is often private.
    fn name(&self, id: &str) -> Result<String> {
        if let Some(path) = self.public.get(id) {
            return Ok(path.clone());
        }
        let definition = &self.definitions[id];
        let parts: Vec<&str> = list(&definition["path"]).iter().map(text).collect();
        match parts[..] {
            // Auto traits that stable Rust does not have.
            ["core", "marker", "Freeze" | "StructuralPartialEq" | "UnsafeUnpin"] => {}
            ["core" | "alloc" | "std", module, .., name] => {
                return Ok(format!("std::{module}::{name}"));
            }
            ["serde" | "serde_core", module, .., name] => {
                return Ok(format!("serde::{module}::{name}"));
            }
            [library, .., name] if FLAT_LIBRARIES.contains(&library) => {
                return Ok(format!("{library}::{name}"));
            }
            _ if definition["crate_id"] == 0 => {}
            _ => bail!("cannot write the path {}", parts.join("::")),
        }
        Err(anyhow::Error::msg(Unnameable(parts.join("::"))))
    }

    pub fn bounds(&self, bounds: &Value) -> Result<String> {
        join(bounds, " + ", |bound| match variant(bound) {
            ("outlives", lifetime) => Ok(text(lifetime).into()),
            ("trait_bound", it) => {
                let maybe = if it["modifier"] == "maybe" { "?" } else { "" };
                let lifetimes = list(&it["generic_params"]).iter().map(|it| text(&it["name"]));
                let lifetimes = Vec::from_iter(lifetimes).join(", ");
                let binder =
                    if lifetimes.is_empty() { lifetimes } else { format!("for<{lifetimes}> ") };
                Ok(format!("{binder}{maybe}{}", self.path(&it["trait"])?))
            }
            _ => bail!("cannot write the bound {bound}"),
        })
    }

    pub fn output(&self, ty: &Value) -> Result<String> {
        Ok(if ty.is_null() { String::new() } else { format!(" -> {}", self.ty(ty)?) })
    }

    pub fn generics(&self, generics: &Value) -> Result<Generics> {
        let mut parts = Generics::default();
        for param in list(&generics["params"]) {
            let name = text(&param["name"]);
            parts.declared += &match variant(&param["kind"]) {
                // It stands for an argument's `impl Trait`.
                ("type", it) if it["is_synthetic"] == true => continue,
                ("type", it) => format!("{name}: {}, ", self.bounds(&it["bounds"])?),
                ("const", it) => format!("const {name}: {}, ", self.ty(&it["type"])?),
                (_, it) => {
                    format!("{name}: {}, ", join(&it["outlives"], " + ", |it| Ok(text(it).into()))?)
                }
            };
            parts.named += &format!("{name}, ");
        }
        parts.predicates = join(&generics["where_predicates"], ", ", |it| match variant(it) {
            ("bound_predicate", it) => {
                Ok(format!("{}: {}", self.ty(&it["type"])?, self.bounds(&it["bounds"])?))
            }
            _ => bail!("cannot write the predicate {it}"),
        })?;
        Ok(parts)
    }
}
