//! A table as text with separators.

use std::io::{self, Write};

use super::{Cell, Sheet, write_number};

const BUFFER: usize = 1 << 16;

pub struct Csv<'a> {
    out: &'a mut dyn Write,
    separator: u8,
    decimal_comma: bool,
    pending: Vec<u8>,
}

impl<'a> Csv<'a> {
    pub fn new(out: &'a mut dyn Write, separator: u8, decimal_comma: bool) -> Self {
        // Excel takes a file without a byte-order mark for Windows-1252.
        let pending = if decimal_comma { "\u{feff}".into() } else { Vec::new() };
        Self { out, separator, decimal_comma, pending }
    }

    fn text(&mut self, text: &str) {
        // A spreadsheet would run these as a formula, or make a number or date of them.
        let numeric = |letter: char| letter.is_ascii_digit() || " .,:/-+eE%".contains(letter);
        let live = text.trim_start().starts_with(['=', '+', '-', '@'])
            || text.contains(|letter: char| letter.is_ascii_digit()) && text.chars().all(numeric);
        let guard = if live { "'" } else { "" };
        let cell = match text.contains([',', ';', '\t', '"', '\n', '\r']) {
            true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
            false => format!("{guard}{text}"),
        };
        self.pending.extend(cell.bytes());
    }
}

impl Sheet for Csv<'_> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        for &cell in cells {
            let start = self.pending.len();
            match cell {
                Cell::Empty => {}
                Cell::Text(text) => self.text(text),
                Cell::Number(value, decimals) => {
                    write_number(&mut self.pending, value, decimals);
                    if self.decimal_comma {
                        let points = self.pending[start..].iter_mut().filter(|b| **b == b'.');
                        points.for_each(|point| *point = b',');
                    }
                }
            }
            self.pending.push(self.separator);
        }
        self.pending.pop();
        self.pending.push(b'\n');
        if self.pending.len() >= BUFFER {
            self.out.write_all(&self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.out.write_all(&self.pending)
    }
}
