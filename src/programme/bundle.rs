//! A programme with all that it needs from outside: parameters and load histories.

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, Serialize};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::file::{ProgrammeFile, StepEntry};
use crate::input::{At, Problem, Refusal, Source, read_text, suggest};

const LARGEST_HISTORY: u64 = 16 << 20;

/// Everything that a programme is built from. It travels to the daemon, and a run keeps it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bundle {
    pub programme: Source,
    /// Each under the name that the programme gives.
    pub histories: Vec<Source>,
    /// Values for its parameters. A name such as `specimen.id` sets that key of the specimen.
    pub parameters: Vec<(String, String)>,
}

type Values<'a> = BTreeMap<String, DeValue<'a>>;

impl Bundle {
    pub fn read(path: &Path, parameters: &[(String, String)]) -> Result<Self, Refusal> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let open = |name: &str| read_text(&folder.join(name), LARGEST_HISTORY);
        Self::gather(Source::read(path)?, parameters, open)
    }

    /// Fetches the load histories through `open`, which decides what may be read.
    pub fn gather(
        programme: Source,
        parameters: &[(String, String)],
        open: impl Fn(&str) -> Result<String, Refusal>,
    ) -> Result<Self, Refusal> {
        let mut bundle = Self { programme, parameters: parameters.into(), histories: Vec::new() };
        let file = bundle.parse().map_err(|problem| bundle.programme.refuse(problem))?;
        let mut steps: Vec<&At<StepEntry>> = file.step.iter().collect();
        while let Some(step) = steps.pop() {
            steps.extend(step.step.iter().flat_map(|inner| inner.iter()));
            if let Some(name) = &step.file
                && !bundle.histories.iter().any(|known| known.name == name.value)
            {
                bundle.histories.push(Source::new(&name.value, open(name)?));
            }
        }
        Ok(bundle)
    }

    /// The file's keys, with the parameters filled in.
    pub(super) fn parse(&self) -> Result<ProgrammeFile, Problem> {
        let mut tree = self.programme.tree()?;
        let values = self.values(tree.get_mut())?;
        for (key, value) in tree.get_mut().iter_mut() {
            if key.get_ref() != "parameters" {
                substitute(value, &values)?;
            }
        }
        Source::fill(tree)
    }

    fn values<'a>(&'a self, tree: &mut DeTable<'a>) -> Result<Values<'a>, Problem> {
        let declared = tree.get("parameters").and_then(|table| table.get_ref().as_table());
        let mut values: Values = (declared.into_iter().flatten())
            .map(|(name, value)| (name.get_ref().to_string(), value.get_ref().clone()))
            .collect();
        for (name, text) in &self.parameters {
            let quoted = DeValue::String(text.as_str().into());
            if let Some(key) = name.strip_prefix("specimen.") {
                let empty = Spanned::new(0..0, DeValue::Table(DeTable::new()));
                let specimen = tree.entry(Spanned::new(0..0, "specimen".into())).or_insert(empty);
                if let DeValue::Table(table) = specimen.get_mut() {
                    table.insert(Spanned::new(0..0, key.into()), Spanned::new(0..0, quoted));
                }
                continue;
            }
            let value = match values.get(name) {
                None => return Err(unknown(name, &values)),
                Some(DeValue::String(_)) => quoted,
                Some(_) => DeValue::parse(text).map_or(quoted, Spanned::into_inner),
            };
            values.insert(name.clone(), value);
        }
        Ok(values)
    }
}

fn unknown(name: &str, values: &Values) -> Problem {
    let help = match values.len() {
        0 => format!("declare it under [parameters]: {name} = \"…\""),
        _ => suggest(name, values.keys().map(String::as_str)),
    };
    Problem::new(format!("the programme has no parameter `{name}`"), help)
}

/// Replaces a value "$name", and "${name}" within a text.
fn substitute<'a>(value: &mut Spanned<DeValue<'a>>, values: &Values<'a>) -> Result<(), Problem> {
    let span = value.span();
    let find = |name: &str| values.get(name).ok_or_else(|| unknown(name, values).at(span.clone()));
    let is_name = |name: &&str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
    };
    match value.get_mut() {
        DeValue::Table(table) => table.iter_mut().try_for_each(|(_, v)| substitute(v, values))?,
        DeValue::Array(list) => list.iter_mut().try_for_each(|v| substitute(v, values))?,
        DeValue::String(text) => {
            if let Some(name) = text.strip_prefix('$').filter(is_name) {
                *value.get_mut() = find(name)?.clone();
                return Ok(());
            }
            let (mut filled, mut rest) = (String::new(), &**text);
            while let Some((before, after)) = rest.split_once("${")
                && let Some((name, after)) = after.split_once('}')
            {
                filled += before;
                filled += &match find(name)? {
                    DeValue::String(text) => text.to_string(),
                    DeValue::Integer(number) => number.to_string(),
                    DeValue::Float(number) => number.to_string(),
                    other => other.type_str().into(),
                };
                rest = after;
            }
            *text = (filled + rest).into();
        }
        _ => {}
    }
    Ok(())
}
