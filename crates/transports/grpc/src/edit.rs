//! Changes to a cluster file that keep its comments and its layout.

use std::path::{Path, PathBuf};

use crossalign_store::files::{self, Access};
use toml_edit::{DocumentMut, Item, Table, Value};

use crate::members::WHAT;
use crate::{Member, Members, SetupError};

/// Adds the members in the files `entries`, and makes the cluster file if there is none. A member
/// whose name is taken gets the place of the other if `replace` is set.
///
/// # Errors
/// If a file cannot be read or written, or the cluster would not be sound. The file is then as it was.
pub fn add_members(path: &Path, entries: &[PathBuf], replace: bool) -> Result<Members, SetupError> {
    let new =
        entries.iter().map(|entry| Member::load_entries(entry)).collect::<Result<Vec<_>, _>>()?;
    let mut text = match files::read_text(path, WHAT) {
        Err(error) if error.is_missing() => {
            return save(path, &Members::new(new.concat(), None)?.to_toml());
        }
        text => text?.to_string(),
    };
    for member in new.iter().flatten() {
        let members = Members::parse(&text, path)?;
        match members.member(&member.name) {
            None => text = format!("{}\n\n{}", text.trim_end(), member.entry()),
            Some(old) if (old.key(), &old.address) == (member.key(), &member.address) => {}
            Some(old) if replace && old.address.is_some() == member.address.is_some() => {
                text = replaced(&text, member)
                    .ok_or_else(|| SetupError::Inline { path: path.into() })?;
            }
            Some(_) => return Err(SetupError::Taken { name: member.name.clone() }),
        }
    }
    save(path, &text)
}

/// Takes a member out, with its links and the comment right above its entry.
///
/// # Errors
/// As [`add_members`], or if there is no such member.
pub fn remove_member(path: &Path, name: &str) -> Result<Members, SetupError> {
    let text = files::read_text(path, WHAT)?;
    let members = Members::parse(&text, path)?;
    let member =
        members.member(name).ok_or_else(|| SetupError::NoSuchMember { name: name.into() })?;
    let text = without(&text, member, members.place_of(member.key()));
    save(path, &text.ok_or_else(|| SetupError::Inline { path: path.into() })?)
}

fn save(path: &Path, text: &str) -> Result<Members, SetupError> {
    let (members, target) =
        (Members::parse(text, path)?, path.canonicalize().unwrap_or(path.into()));
    files::replace(&target, text, Access::Public)?;
    Ok(members)
}

fn kind(member: &Member) -> &'static str {
    if member.address.is_some() { "server" } else { "party" }
}

fn is_entry_of(table: &Table, member: &Member) -> bool {
    table.get("name").and_then(Item::as_str) == Some(&member.name)
}

fn set(place: &mut Value, mut new: Value) {
    *new.decor_mut() = place.decor().clone();
    *place = new;
}

fn replaced(text: &str, member: &Member) -> Option<String> {
    let (mut file, entry) =
        (text.parse::<DocumentMut>().ok()?, member.entry().parse::<DocumentMut>().ok()?);
    let old = file
        .get_mut(kind(member))?
        .as_array_of_tables_mut()?
        .iter_mut()
        .find(|it| is_entry_of(it, member))?;
    for (key, value) in entry.get(kind(member))?.as_array_of_tables()?.get(0)? {
        set(old.get_mut(key)?.as_value_mut()?, value.as_value()?.clone());
    }
    Some(file.to_string())
}

fn above(table: &Table) -> &str {
    table.decor().prefix().and_then(|it| it.as_str()).unwrap_or_default()
}

/// `place` is that of a server, from 0.
fn without(text: &str, member: &Member, place: Option<usize>) -> Option<String> {
    let mut file = text.parse::<DocumentMut>().ok()?;
    let entries = file.get_mut(kind(member))?.as_array_of_tables_mut()?;
    let old = entries.iter().find(|it| is_entry_of(it, member))?.clone();
    entries.retain(|it| !is_entry_of(it, member));

    // A comment that a blank line sets apart is not about this entry.
    let lines = Vec::from_iter(above(&old).split_inclusive('\n'));
    let kept = lines[..lines.iter().rposition(|line| line.trim().is_empty()).unwrap_or(0)].concat();
    let all = file
        .iter_mut()
        .filter_map(|(_, item)| item.as_array_of_tables_mut())
        .flat_map(|it| it.iter_mut());
    if let Some(next) =
        all.filter(|it| it.position() > old.position()).min_by_key(|it| it.position())
    {
        let comments = kept + above(next);
        next.decor_mut().set_prefix(comments);
    } else {
        file.set_trailing(kept + file.trailing().as_str().unwrap_or_default());
    }

    if let (Some(place), Some(links)) = (place, file.get_mut("links").and_then(Item::as_array_mut))
    {
        let number = place as i64 + 1;
        let is_gone =
            |end: &Value| end.as_str() == Some(&member.name) || end.as_integer() == Some(number);
        links.retain(|link| !link.as_array().is_some_and(|ends| ends.iter().any(is_gone)));
        for end in links.iter_mut().filter_map(Value::as_array_mut).flat_map(|ends| ends.iter_mut())
        {
            if let Some(later) = end.as_integer().filter(|&other| other > number) {
                set(end, (later - 1).into());
            }
        }
    }
    Some(file.to_string())
}
