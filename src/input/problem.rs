//! What is wrong with a file, and what to do about it.

use std::ops::Range;

/// A fault in some input. [`super::Source::refuse`] shows it with its line.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub message: String,
    pub help: String,
    pub span: Option<Range<usize>>,
}

impl Problem {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), span: None }
    }

    /// From a text whose second line is the help.
    pub fn split(text: &str) -> Self {
        let (message, help) = text.split_once('\n').unwrap_or((text, ""));
        Self::new(message, help)
    }

    pub fn at(self, span: Range<usize>) -> Self {
        Self { span: Some(span), ..self }
    }
}

/// Input that was refused, in words ready to show.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl Refusal {
    pub fn new(message: impl AsRef<str>, help: impl AsRef<str>) -> Self {
        Self(format!("{}\n  = help: {}", message.as_ref(), help.as_ref()))
    }
}
