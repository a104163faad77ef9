//! `KEY=VALUE` assignments, applied to a script's tree before it is checked.

use toml::de::DeValue;

use super::tree::{Node, Value};
use crate::error::{Error, Place, Result, suggestion};

/// Keys that hold a list of tables, so that what follows them in a path picks an entry.
const LISTS: &[&str] = &["body", "collider", "pin", "bone", "prone", "keys", "range", "union"];

/// More than any key of a script has. It bounds the depth of the tree.
const MOST_PARTS: usize = 16;

pub(super) fn apply(root: &mut Node, assignment: &str) -> Result<()> {
    let place = Place::Override(assignment.into());
    let malformed = |cause| place.error(cause).cure("write KEY=VALUE, as in time.frames=10");
    let (key, value) = assignment.split_once('=').ok_or_else(|| malformed("there is no `=`"))?;
    // `pin[0]` is another way to write `pin.0`.
    let key = key.replace('[', ".").replace(']', "");
    let parts: Vec<&str> = key.split('.').map(str::trim).collect();
    if parts.contains(&"") || parts.len() > MOST_PARTS {
        return Err(malformed("the key is not a dotted path"));
    }
    if value.trim().is_empty() {
        return Err(malformed("the value is missing"));
    }
    let value = parse_value(value.trim(), &place)?;

    let mut node = root;
    for (depth, part) in parts.iter().enumerate() {
        let parent = parts[..depth].join(".");
        node = child(node, &parent, part, &place).map_err(|error| error.or_at(&place))?;
    }
    *node = value;
    Ok(())
}

fn parse_value(text: &str, place: &Place) -> Result<Node> {
    match DeValue::parse(text) {
        Ok(value) => Ok(Node::convert(value.get_ref(), place.clone(), &|_| place.clone())),
        Err(error) if text.starts_with(['[', '{', '"', '\'']) => Err(place
            .error(format!("the value is not valid TOML: {}", error.message()))
            .cure("quote the whole assignment for the shell: --set 'world.gravity=[0, -1, 0]'")),
        Err(_) => {
            // TOML has no `.5` or `5.`, but nobody means them as words.
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            let value = number.map_or_else(|| Value::Text(text.to_owned()), Value::Number);
            Ok(Node { value, place: place.clone() })
        }
    }
}

/// Finds `part` in `node`, adding it if it is a new key or the index just past a list's end.
fn child<'a>(node: &'a mut Node, parent: &str, part: &str, place: &Place) -> Result<&'a mut Node> {
    let empty = |value| Node { value, place: place.clone() };
    match &mut node.value {
        Value::Table(entries) => {
            let index = entries.iter().position(|(key, _)| key == part).unwrap_or_else(|| {
                let is_list = LISTS.contains(&part);
                let value =
                    if is_list { Value::List(Vec::new()) } else { Value::Table(Vec::new()) };
                entries.push((part.to_owned(), empty(value)));
                entries.len() - 1
            });
            Ok(&mut entries[index].1)
        }
        Value::List(items) => {
            let named = items.iter().position(|item| item.text("name") == Some(part));
            let index = named.or(part.parse().ok()).filter(|&index| index <= items.len());
            let index = index.ok_or_else(|| no_entry(items, parent, part))?;
            if index == items.len() {
                items.push(empty(Value::Table(Vec::new())));
            }
            Ok(&mut items[index])
        }
        _ => Err(Error::bad_input(format!("`{parent}` is a single value, so it has no `{part}`"))
            .cure(format!("set it as a whole: --set {parent}=VALUE"))),
    }
}

fn no_entry(items: &[Node], parent: &str, part: &str) -> Error {
    let names: Vec<&str> = items.iter().filter_map(|item| item.text("name")).collect();
    let cure = if names.is_empty() {
        format!("pick an entry by its index from 0; `{parent}.{}` adds one", items.len())
    } else {
        format!("follow `{parent}` with a name or an index: {}", suggestion(part, &names))
    };
    Error::bad_input(format!("`{parent}` has no entry `{part}`")).cure(cure)
}
