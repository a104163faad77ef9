//! Typed, range-checked reading of a script's tree.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::LazyLock;

use glam::DVec3;

use super::Located;
use super::tree::{BACKSLASH_CURE, Node, Value};
use crate::error::{Error, Place, Result, abridged, either, suggestion};
use crate::limits::{LARGEST_NUMBER, SMALLEST_NUMBER};

/// A value, with the dotted path that names it in messages.
#[derive(Clone)]
pub(super) struct Field<'a> {
    node: &'a Node,
    path: String,
}

/// A table whose keys are all known.
pub(super) struct Table<'a>(Field<'a>);

/// Stands in for a table that was left out.
static ABSENT: LazyLock<Node> = LazyLock::new(|| Node {
    value: Value::Table(Vec::new()),
    place: Place::Described("the script".into()),
});

impl<'a> Field<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, path: String::new() }
    }

    fn child(&self, key: &str, node: &'a Node) -> Self {
        let dot = if self.path.is_empty() { "" } else { "." };
        Self { node, path: format!("{}{dot}{}", self.path, abridged(key, 64)) }
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.node.get(key).map(|node| self.child(key, node))
    }

    pub fn place(&self) -> &'a Place {
        &self.node.place
    }

    /// An error that reads "`path` {complaint}".
    pub fn error(&self, complaint: impl AsRef<str>) -> Error {
        self.place().error(format!("`{}` {}", self.path, complaint.as_ref()))
    }

    pub fn no_effect(&self, when: &str) -> String {
        self.place().warning(format_args!("`{}` has no effect {when}", self.path))
    }

    /// An error that shows the value and says what it must be.
    pub fn must_be(&self, wanted: &str) -> Error {
        let found = match &self.node.value {
            Value::Boolean(value) => value.to_string(),
            Value::Number(value) => format!("{value:?}").trim_end_matches(".0").to_owned(),
            Value::Text(text) => format!("\"{}\"", abridged(text, 64)),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error(format!("is {found}, but must be {wanted}")).cure(format!("make it {wanted}"))
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }

    pub fn table(&self, known: &[&str]) -> Result<Table<'a>> {
        let Value::Table(entries) = &self.node.value else {
            return Err(self.must_be("a table").cure(format!("write {{ {} = … }}", known[0])));
        };
        match entries.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            None => Ok(Table(self.clone())),
            Some((key, node)) => {
                Err(self.child(key, node).error("is not a known key").cure(suggestion(key, known)))
            }
        }
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let Value::List(items) = &self.node.value else {
            let key = self.path.rsplit('.').next().unwrap_or_default();
            return Err(self.must_be("a list of tables").cure(format!(
                "head each table with double brackets, [[…]], or write {key} = [{{ … }}]"
            )));
        };
        let item = |(index, item): (usize, &'a Node)| match item.text("name") {
            Some(name) if !name.is_empty() => self.child(name, item),
            _ => self.child(&index.to_string(), item),
        };
        Ok(items.iter().enumerate().map(item).collect())
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.node.value {
            Value::Boolean(value) => Ok(value),
            _ => Err(self.must_be("true or false").cure("write true or false, without quotes")),
        }
    }

    pub fn text(&self) -> Result<&'a str> {
        match &self.node.value {
            Value::Text(text) if text.contains(char::REPLACEMENT_CHARACTER) => Err(self
                .error("has a character that is not UTF-8")
                .cure("save the script as UTF-8")),
            Value::Text(text) => Ok(text),
            _ => Err(self.must_be("text").cure("put it in quotes")),
        }
    }

    pub fn path(&self) -> Result<Located<PathBuf>> {
        let text = self.text()?;
        if text.contains(char::is_control) {
            let complaint = "has a backslash that TOML took for an escape, such as \\n or \\t";
            return Err(self.error(complaint).cure(BACKSLASH_CURE));
        }
        Ok(self.located(PathBuf::from(text)))
    }

    pub fn located<T>(&self, value: T) -> Located<T> {
        Located { value, place: self.place().clone() }
    }

    /// The value paired with the word that the field holds.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        let given = self.text().map_err(|_| self.must_be(&either(&words)))?;
        let chosen = choices.iter().find(|&&(word, _)| word == given).map(|&(_, value)| value);
        chosen.ok_or_else(|| self.must_be(&either(&words)).cure(suggestion(given, &words)))
    }

    pub fn number(&self) -> Result<f64> {
        match self.node.value {
            Value::Number(value) if value.abs() <= LARGEST_NUMBER => Ok(value),
            Value::Number(_) => Err(self.must_be(&format!("a number within ±{LARGEST_NUMBER:e}"))),
            _ => Err(self
                .must_be("a number")
                .cure("write a number like 0.5 or 1e6: no quotes, no unit")),
        }
    }

    /// A number that `allowed` accepts, which `wanted` puts into words.
    pub fn number_that(&self, allowed: impl Fn(f64) -> bool, wanted: &str) -> Result<f64> {
        let value = self.number()?;
        if allowed(value) { Ok(value) } else { Err(self.must_be(wanted)) }
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_that(|value| value > 0.0, "greater than 0")?;
        self.number_that(|value| value >= SMALLEST_NUMBER, &format!("at least {SMALLEST_NUMBER:e}"))
    }

    pub fn non_negative(&self) -> Result<f64> {
        self.number_that(|value| value >= 0.0, "0 or more")
    }

    pub fn share(&self) -> Result<f64> {
        self.number_that(|share| (0.0..=1.0).contains(&share), "from 0 to 1")
    }

    /// The name of something that files may also number.
    pub fn word_or_whole(&self) -> Result<String> {
        match self.node.value {
            Value::Number(_) => Ok(self.whole(0..=u32::MAX)?.to_string()),
            _ => Ok(self.text()?.to_owned()),
        }
    }

    /// A whole number, which may be written as `1e5`.
    pub fn whole(&self, range: RangeInclusive<u32>) -> Result<u32> {
        let (least, most) = range.into_inner();
        let allowed =
            |value: f64| value.fract() == 0.0 && (least.into()..=most.into()).contains(&value);
        let wanted = format!("a whole number from {least} to {most}");
        Ok(self.number_that(allowed, &wanted)? as u32)
    }

    pub fn triple<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; 3]> {
        match self.list().as_deref() {
            Ok([x, y, z]) => Ok([read(x)?, read(y)?, read(z)?]),
            _ => Err(self.must_be("three numbers").cure("write [x, y, z]")),
        }
    }

    pub fn vector(&self) -> Result<DVec3> {
        self.triple(Self::number).map(DVec3::from)
    }

    /// A vector scaled to unit length.
    pub fn direction(&self) -> Result<DVec3> {
        let vector = self.vector()?;
        if vector.length() < SMALLEST_NUMBER {
            return Err(self.error("has no length").cure("give a direction, such as [0, 1, 0]"));
        }
        Ok(vector.normalize())
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.0.get(key)
    }

    pub fn error(&self, complaint: &str) -> Error {
        self.0.error(complaint)
    }

    /// A table within this one, which is empty if it was left out.
    pub fn section(&self, key: &str, known: &[&str]) -> Result<Self> {
        self.get(key).unwrap_or_else(|| self.0.child(key, &ABSENT)).table(known)
    }

    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn or<T>(
        &self,
        key: &str,
        default: T,
        read: impl FnOnce(&Field<'a>) -> Result<T>,
    ) -> Result<T> {
        Ok(self.optional(key, read)?.unwrap_or(default))
    }

    pub fn required<T>(&self, key: &str, read: impl FnOnce(&Field<'a>) -> Result<T>) -> Result<T> {
        self.optional(key, read)?
            .ok_or_else(|| self.0.error(format!("has no `{key}`")).cure(format!("add `{key} = …`")))
    }

    /// Reads every entry of a list, which may be absent.
    pub fn each<T>(&self, key: &str, read: impl FnMut(&Field<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.or(key, Vec::new(), Field::list)?.iter().map(read).collect()
    }

    /// The one of `keys` that the table has.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<(&'static str, Field<'a>)> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some((first, _)), Some((_, second))) => {
                Err(second.error(format!("cannot go with `{first}`")).cure("keep one of the two"))
            }
            (None, _) => {
                Err(self.0.error(format!("has no {}", either(keys))).cure("add one of them"))
            }
        }
    }

    /// The `name` of an entry of a list, by default its index. `taken` has those before it.
    pub fn own_name(&self, taken: &mut Vec<String>) -> Result<String> {
        let name = self
            .optional("name", Field::text)?
            .map_or_else(|| taken.len().to_string(), str::to_owned);
        if taken.contains(&name) {
            return Err(self.0.error("is the second of that name").cure("give each its own name"));
        }
        taken.push(name.clone());
        Ok(name)
    }

    /// Adds a warning if the table has `key`.
    pub fn warn_of(&self, key: &str, when: &str, warnings: &mut Vec<String>) {
        warnings.extend(self.get(key).map(|field| field.no_effect(when)));
    }
}
