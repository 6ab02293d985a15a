//! What a report says, apart from how it is set.

/// Stands on every page of a simulated run's report.
pub const SIMULATED: &str = "SIMULATED RUN: no specimen was tested";

#[derive(Clone, Debug, Default)]
pub struct Document {
    pub title: String,
    pub subtitle: String,
    /// At the foot of every page.
    pub footer: String,
    pub simulated: bool,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub enum Block {
    Heading(String),
    Subheading(String),
    /// The one thing that a reader must take away, and what backs it.
    Verdict(String, String),
    Paragraph(String),
    /// In small print: a method or a caveat.
    Remark(String),
    /// Names with their values.
    Facts(Vec<(String, String)>),
    Table(Table),
    /// An SVG, and its title for those who cannot see it.
    Figure(String, String),
    /// A file, line for line.
    Listing(String),
}

/// With the backticks of a message turned into the quotation marks of print.
pub fn quoted(text: &str) -> String {
    let mut marks = ['‘', '’'].into_iter().cycle();
    text.chars()
        .map(|letter| if letter == '`' { marks.next().unwrap_or(letter) } else { letter })
        .collect()
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(headings: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self { headings: headings.iter().map(|&heading| heading.into()).collect(), rows }
    }

    /// Whether a column holds numbers, which are set flush right.
    pub fn is_numeric(&self, column: usize) -> bool {
        let mut cells = self.rows.iter().filter_map(|row| row.get(column));
        cells.all(|cell| matches!(cell.as_str(), "" | "–") || cell.parse::<f64>().is_ok())
    }
}
