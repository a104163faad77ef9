//! The JSON Schema of a script, for editors.
//!
//! The parser does not use it, since it has more to say about a fault than a validator could. The
//! test here keeps the two in step: it puts each rule of the schema to the parser.

pub(crate) const SCHEMA: &str = include_str!("schema.json");

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::sync::LazyLock;

    use serde_json::{Map, Value, json};

    use crate::error::Source;
    use crate::script::Script;

    static SCHEMA: LazyLock<Value> = LazyLock::new(|| super::SCHEMA.parse().unwrap());

    /// Like no key or word, so that the parser answers it by listing them all.
    const NONSENSE: &str = "qqqqqqqq";

    /// Builds the smallest script that has the given value in one place.
    type Setting<'a> = &'a dyn Fn(Value) -> Value;

    /// The parser's complaint, if it has one.
    fn complaint(script: &Value) -> Option<String> {
        let source = Source { name: "test".into(), text: toml::to_string(script).unwrap() };
        Script::new(source, []).err().map(|error| error.to_string())
    }

    /// Refusals that relate one value to another, which the schema leaves to the parser.
    fn is_beyond_the_schema(complaint: &str) -> bool {
        let relations = [
            "runs from",
            "nothing holds it",
            "moves at time 0",
            "before the hook",
            "a body's name",
        ];
        relations.iter().any(|at| complaint.contains(at))
    }

    #[track_caller]
    fn assert_accepted(script: Value) {
        let complaint = complaint(&script).filter(|complaint| !is_beyond_the_schema(complaint));
        assert_eq!(complaint, None, "the schema allows {script}");
    }

    #[track_caller]
    fn refusal(script: Value) -> String {
        complaint(&script).unwrap_or_else(|| panic!("the schema forbids {script}"))
    }

    /// The words that the parser offers in place of nonsense.
    fn offered(script: Value) -> BTreeSet<String> {
        let refusal = refusal(script);
        let help = refusal.rsplit_once("help: use ").unwrap_or_else(|| panic!("{refusal}")).1;
        help.split('`').skip(1).step_by(2).map(str::to_owned).collect()
    }

    fn resolved(schema: &Value) -> &Value {
        schema["$ref"].as_str().map_or(schema, |path| SCHEMA.pointer(&path[1..]).unwrap())
    }

    fn items(list: &Value) -> &[Value] {
        list.as_array().map_or(&[], Vec::as_slice)
    }

    fn words(list: &Value) -> impl Iterator<Item = &str> {
        items(list).iter().map(|word| word.as_str().unwrap())
    }

    /// The keys of which a table has exactly one.
    fn alternatives(schema: &Value) -> Vec<&str> {
        items(&schema["oneOf"]).iter().flat_map(|choice| words(&choice["required"])).collect()
    }

    /// A least value that the schema allows.
    fn example(given: &Value) -> Value {
        let schema = resolved(given);
        if let Some(value) = given
            .get("default")
            .or(schema.get("default"))
            .or(given["examples"].get(0))
            .or(schema["examples"].get(0))
        {
            return value.clone();
        }
        match schema["type"].as_str() {
            Some("object") => table(schema, None).into(),
            Some("array") => {
                vec![example(&schema["items"]); schema["minItems"].as_u64().unwrap_or(1) as usize]
                    .into()
            }
            Some("string") => json!("word"),
            Some(_) => json!(1),
            None => example(&schema["anyOf"][0]),
        }
    }

    /// A table with its required keys, and one of its alternatives unless `coming` is to be that.
    fn table(schema: &Value, coming: Option<&str>) -> Map<String, Value> {
        let choices = alternatives(schema);
        let choice = choices.first().filter(|_| !coming.is_some_and(|key| choices.contains(&key)));
        let keys = words(&schema["required"]).chain(choice.copied());
        keys.map(|key| (key.to_owned(), example(&schema["properties"][key]))).collect()
    }

    /// Returns how many values it has checked.
    fn check(given: &Value, script: Setting) -> usize {
        let schema = resolved(given);
        assert_accepted(script(example(given)));
        if let Some(forms) = schema["anyOf"].as_array() {
            return forms.iter().map(|form| check(form, script)).sum();
        }
        match schema["type"].as_str() {
            Some("object") => return check_table(schema, script),
            Some("array") => return check_list(given, script),
            Some("number" | "integer") => check_number(schema, script),
            Some("string" | "boolean") => drop(refusal(script(json!(1)))),
            None if schema["type"].is_array() => {
                items(&schema["examples"])
                    .iter()
                    .for_each(|it| assert_accepted(script(it.clone())));
                refusal(script(json!(1.5)));
            }
            _ => {
                let mut known = offered(script(json!(NONSENSE)));
                let is_reserved = |text: String| text.contains("not available");
                known.retain(|word| !complaint(&script(json!(word))).is_some_and(is_reserved));
                assert_eq!(known, words(&schema["enum"]).map(str::to_owned).collect());
            }
        }
        1
    }

    fn check_table(schema: &Value, script: Setting) -> usize {
        let properties = schema["properties"].as_object().unwrap();
        let with = |key: &str, value, coming| {
            let mut table = table(schema, coming);
            table.insert(key.to_owned(), value);
            script(table.into())
        };
        assert_eq!(offered(with(NONSENSE, json!(1), None)), properties.keys().cloned().collect());
        for key in table(schema, None).keys() {
            let mut lacking = table(schema, None);
            lacking.remove(key);
            refusal(script(lacking.into()));
        }
        for &key in alternatives(schema).iter().skip(1) {
            refusal(with(key, example(&properties[key]), None));
        }
        let each = properties.iter();
        each.map(|(key, property)| check(property, &|value| with(key, value, Some(key)))).sum()
    }

    fn check_list(given: &Value, script: Setting) -> usize {
        let (schema, list) = (resolved(given), example(given));
        let of_length = |length| script(vec![list[0].clone(); length as usize].into());
        match schema["minItems"].as_u64() {
            Some(least) => drop(refusal(of_length(least - 1))),
            None => assert_accepted(of_length(0)),
        }
        schema["maxItems"].as_u64().map(|most| refusal(of_length(most + 1)));
        check(&schema["items"], &|value| {
            let mut list = list.clone();
            list[0] = value;
            script(list)
        })
    }

    fn check_number(schema: &Value, script: Setting) {
        let at = |value: f64| script(json!(value));
        refusal(script(json!("1")));
        if schema["type"] == "integer" {
            refusal(at(1.5));
        }
        for (inclusive, exclusive, outwards) in [
            ("minimum", "exclusiveMinimum", f64::next_down as fn(f64) -> f64),
            ("maximum", "exclusiveMaximum", f64::next_up),
        ] {
            let (inside, outside) = match (schema[inclusive].as_f64(), schema[exclusive].as_f64()) {
                (Some(end), _) if schema["type"] == "integer" => {
                    (end, end + (outwards(end) - end).signum())
                }
                (Some(end), _) => (end, outwards(end)),
                (_, Some(end)) => (-outwards(-end), end),
                _ => panic!("{schema} has no {inclusive}"),
            };
            assert_accepted(at(inside));
            refusal(at(outside));
        }
    }

    #[test]
    fn the_parser_has_the_keys_words_and_ranges_of_the_schema_and_no_others() {
        assert!(check(&SCHEMA, &|script| script) > 100);
    }
}
