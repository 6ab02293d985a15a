//! A text file with its name.

use std::{fs::File, io::Read, path::Path};

use codespan_reporting::{
    diagnostic::{Diagnostic, Label},
    files::SimpleFile,
    term,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use toml::{Spanned, de::DeTable};

use super::{Problem, Refusal, suggest};

const LARGEST_TOML: u64 = 1 << 20;
/// Reading recurses, and a stack that overflows would end a daemon without unloading the rig.
const DEEPEST: usize = 32;

/// The text of a rig file or programme, and the name that messages call it by.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    pub fn read(path: &Path) -> Result<Self, Refusal> {
        Ok(Self::new(path.display().to_string(), read_text(path, LARGEST_TOML)?))
    }

    /// The file as a tree that still knows its lines.
    pub fn tree(&self) -> Result<Spanned<DeTable<'_>>, Problem> {
        if self.text.len() as u64 > LARGEST_TOML {
            return Err(Problem::new(
                "the file is larger than 1 MiB",
                "use `repeat` to shorten it",
            ));
        }
        let tree = DeTable::parse(&self.text).map_err(|error| {
            let line = error.span().and_then(|span| {
                let start = self.text.get(..span.start)?.rfind('\n').map_or(0, |at| at + 1);
                self.text.get(start..)?.lines().next()
            });
            let help = if line.is_some_and(|line| line.contains(['“', '”', '„'])) {
                "replace the curly quotes with straight ones: \"2 MN\""
            } else {
                "each line is `key = value`, once a key, with text and quantities in quotes"
            };
            Problem { span: error.span(), ..Problem::new(error.message(), help) }
        })?;
        let mut level: Vec<_> = tree.get_ref().values().collect();
        for _ in 0..DEEPEST {
            let tables = level.iter().filter_map(|value| value.get_ref().as_table());
            let lists = level.iter().filter_map(|value| value.get_ref().as_array());
            level = tables.flat_map(|table| table.values()).chain(lists.flatten()).collect();
        }
        match level.first().map(|value| value.span()) {
            Some(span) => Err(Problem::new("this is nested too deeply", "flatten it").at(span)),
            None => Ok(tree),
        }
    }

    /// Reads a tree into the structure that describes the file.
    pub fn fill<T: DeserializeOwned>(tree: Spanned<DeTable<'_>>) -> Result<T, Problem> {
        T::deserialize(toml::de::Deserializer::from(tree))
            .map_err(|error| Problem { span: error.span(), ..reword(error.message()) })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        Self::fill(self.tree()?)
    }

    /// Shows a problem with the line that it points at.
    pub fn refuse(&self, problem: Problem) -> Refusal {
        let Some(span) = problem.span.filter(|span| *span != (0..0)) else {
            return Refusal::new(format!("{}: {}", self.name, problem.message), problem.help);
        };
        let first_line = self.text.get(span.clone()).and_then(|text| text.lines().next());
        let span = span.start..span.start + first_line.map_or(0, str::len);
        let line = self.text.get(..span.end).and_then(|text| text.lines().next_back());
        let odd = line.is_some_and(|line| line.contains(|c: char| c.is_alphabetic() && c > 'µ'));
        let garbled = odd.then(|| "note: if the line looks garbled, save the file as UTF-8".into());
        let diagnostic = Diagnostic::error()
            .with_message(&problem.message)
            .with_label(Label::primary((), span))
            .with_note(format!("help: {}", problem.help))
            .with_notes_iter(garbled);
        let file = SimpleFile::new(&self.name, &self.text);
        match term::emit_into_string(&term::Config::default(), &file, &diagnostic) {
            Ok(text) => Refusal(text.trim_start_matches("error: ").trim_end().to_owned()),
            Err(_) => Refusal::new(problem.message, problem.help),
        }
    }
}

/// Puts serde's messages into the user's words.
fn reword(message: &str) -> Problem {
    let mut names = message.split('`').skip(1).step_by(2);
    let first = names.next().unwrap_or_default();
    if message.starts_with("unknown field") {
        Problem::new(format!("unknown key `{first}`"), suggest(first, names))
    } else if message.starts_with("unknown variant") {
        Problem::new(format!("unknown value `{first}`"), suggest(first, names))
    } else if message.starts_with("missing field") {
        Problem::new(format!("`{first}` is missing"), format!("add `{first}`"))
    } else if let Some((found, wanted)) = message.split_once(", expected ") {
        let wanted = match wanted {
            "u8" => "a whole number from 0 to 255",
            "u16" => "a whole number from 0 to 65535",
            "u32" | "u64" | "usize" => "a positive whole number, without quotes",
            "f64" => "a number, without quotes",
            "a boolean" => "true or false, without quotes",
            "a string" => "text in quotes",
            "a sequence" => "a list; a heading needs double brackets, as in [[step]]",
            other if other.starts_with("struct ") => "a table of keys, as in { key = value }",
            other => other,
        };
        let found = found.split_once(": ").map_or(found, |(_, found)| found);
        Problem::new(format!("{found} does not fit here"), format!("write {wanted}"))
    } else {
        Problem::split(message)
    }
}

/// Reads a text file of at most `largest` bytes, in whichever encoding an editor saved it.
pub fn read_text(path: &Path, largest: u64) -> Result<String, Refusal> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(largest + 1).read_to_end(&mut bytes)).map_err(
        |e| Refusal::new(format!("cannot read {name}: {e}"), "check the path and its permissions"),
    )?;
    if bytes.len() as u64 > largest {
        let message = format!("{name} is larger than {} MiB", largest >> 20);
        return Err(Refusal::new(message, "check that it is the right file"));
    }
    Ok(decode(&bytes))
}

fn decode(bytes: &[u8]) -> String {
    // Line by line, since one line may have been added with another editor.
    let line = |line| {
        let legacy = |_| encoding_rs::WINDOWS_1252.decode(line).0;
        std::str::from_utf8(line).map_or_else(legacy, Into::into)
    };
    let text: String = match bytes {
        // A byte-order mark overrules the guess.
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => encoding_rs::UTF_16LE.decode(bytes).0.into(),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => encoding_rs::UTF_16BE.decode(bytes).0.into(),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            rest.split_inclusive(|byte| b"\r\n".contains(byte)).map(line).collect()
        }
    };
    // Text pasted from a web page or a PDF brings no-break spaces that nobody can see.
    text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn files_from_windows_editors_read_as_clean_ones() {
        let windows = "t = \"350 °C\"\r\n";
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", windows.as_bytes()].concat(),
            [b"\xff\xfe", &utf16[..]].concat(),
            utf16,
            b"t = \"350 \xb0C\"\r\n".to_vec(),
        ] {
            assert_eq!(decode(&bytes), "t = \"350 °C\"\n");
        }
        assert_eq!(decode(b"# M\xfcller\nt = \"1 \xc2\xb0C\""), "# Müller\nt = \"1 °C\"");
    }
}
