//! A script as a tree of values, each of which remembers where it was written.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};

use crate::error::{Place, Result, Source};

pub(super) const BACKSLASH_CURE: &str =
    "write a path with forward slashes, or in single quotes: 'C:\\meshes\\hand.obj'";

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    /// The place of the key, or of the value itself in a list.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Boolean(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub fn parse(source: Source) -> Result<Self> {
        let source = Arc::new(source);
        let place = |offset| Place::Script { source: source.clone(), offset };
        let table = DeTable::parse(&source.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = source.text.get(..offset).and_then(|text| text.rfind('\n'));
            let line = source.text[line.map_or(0, |end| end + 1)..].lines().next();
            place(offset)
                .error(format!("this is not valid TOML: {}", error.message()))
                .cure(syntax_cure(error.message(), line.unwrap_or("")))
        })?;
        let whole_file = Place::Described(source.name.as_str().into());
        Ok(Self::convert(&DeValue::Table(table.into_inner()), whole_file, &place))
    }

    /// Lists every value within this one, which is at `path`, by its dotted key.
    pub fn flatten(&self, path: &str, values: &mut BTreeMap<String, String>) {
        let within = |key: &dyn Display| {
            if path.is_empty() { key.to_string() } else { format!("{path}.{key}") }
        };
        let text = match &self.value {
            Value::Boolean(value) => value.to_string(),
            Value::Number(value) => format!("{value:?}"),
            Value::Text(text) => text.clone(),
            Value::List(items) => {
                return items
                    .iter()
                    .enumerate()
                    .for_each(|(at, it)| it.flatten(&within(&at), values));
            }
            Value::Table(entries) => {
                return entries.iter().for_each(|(key, it)| it.flatten(&within(key), values));
            }
        };
        values.insert(path.to_owned(), text);
    }

    /// `place_at` gives the place of a byte of the text that `value` was parsed from.
    pub fn convert(value: &DeValue, place: Place, place_at: &dyn Fn(usize) -> Place) -> Self {
        let child = |value, offset| Self::convert(value, place_at(offset), place_at);
        // A number that does not fit becomes infinite, which every reader of numbers refuses.
        let value = match value {
            DeValue::Boolean(value) => Value::Boolean(*value),
            DeValue::Integer(value) => Value::Number(
                i128::from_str_radix(value.as_str(), value.radix())
                    .map_or(f64::INFINITY, |value| value as f64),
            ),
            DeValue::Float(value) => Value::Number(value.as_str().parse().unwrap_or(f64::INFINITY)),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => Value::List(
                items.iter().map(|item| child(item.get_ref(), item.span().start)).collect(),
            ),
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let entries = entries.into_iter().map(|(key, value)| {
                    (key.get_ref().to_string(), child(value.get_ref(), key.span().start))
                });
                Value::Table(entries.collect())
            }
        };
        Self { value, place }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        match &self.get(key)?.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }
}

fn syntax_cure(message: &str, line: &str) -> &'static str {
    if line.contains(char::REPLACEMENT_CHARACTER) {
        "save the script as UTF-8"
    } else if line.contains('\\') {
        BACKSLASH_CURE
    } else if line.contains(['“', '”', '‘', '’', '\u{A0}', '−']) {
        "retype the line with plain quotes, spaces and minus signs"
    } else if message.contains("duplicate") {
        "give each key once; a table that repeats takes double brackets, as in [[body]]"
    } else {
        "write `key = value`, with text in quotes, numbers like 0.5, and every bracket closed"
    }
}
