//! Files that people write: decoding them, reading their TOML, and pointing at what is wrong.

mod at;
mod problem;
mod source;

pub use at::At;
pub use problem::{Problem, Refusal};
pub use source::{Source, read_text};

/// Help for an unknown name: the nearest known one, or else all of them.
pub fn suggest<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let unknown = unknown.to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&unknown, name);
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if likeness(name) > 0.75 => format!("did you mean `{name}`?"),
        Some(_) => format!("use one of: {}", known.join(", ")),
        None => "there is none to choose from; take this out".into(),
    }
}
