//! A table as an Excel workbook, on as many sheets as it needs.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::{Cell, Sheet, Table, tidy};
use crate::{analysis::Subject, report::record};

/// What Excel takes on one sheet and in one cell.
const ROWS: u32 = 1 << 20;
const LETTERS: usize = 32_767;

pub struct Xlsx<'a> {
    out: &'a mut (dyn Write + Send),
    workbook: Workbook,
    name: String,
    about: Vec<(String, String)>,
    headings: Vec<String>,
    sheets: usize,
    /// The next row of the last sheet.
    row: u32,
}

fn failed(error: XlsxError) -> io::Error {
    match error {
        XlsxError::IoError(error) => error,
        other => io::Error::other(other),
    }
}

impl<'a> Xlsx<'a> {
    pub fn new(
        out: &'a mut (dyn Write + Send),
        subject: &Subject,
        table: Table,
    ) -> io::Result<Self> {
        let mut workbook = Workbook::new();
        // Rows wait in temporary files. Naming the folder checks it now, with an error.
        workbook.set_tempdir(std::env::temp_dir()).map_err(failed)?;
        let mark = if subject.run.summary.simulated { " (simulated)" } else { "" };
        let (name, about) = (format!("{table:?}{mark}"), record::identity(subject));
        Ok(Self { out, workbook, name, about, headings: Vec::new(), sheets: 0, row: 0 })
    }

    fn open_sheet(&mut self) -> Result<(), XlsxError> {
        self.sheets += 1;
        let number = if self.sheets > 1 { format!(" {}", self.sheets) } else { String::new() };
        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        sheet.set_name(format!("{}{number}", self.name))?.set_freeze_panes(1, 0)?;
        for (column, heading) in (0..).zip(&self.headings) {
            let width = match heading.as_str() {
                "message" => 80,
                "utc" => 25,
                other => other.len().clamp(10, 40) as u32 + 2,
            };
            sheet.set_column_width(column, width)?;
            sheet.write_string_with_format(0, column, heading, &Format::new().set_bold())?;
        }
        self.row = 1;
        Ok(())
    }

    fn write(&mut self, cells: &[Cell]) -> Result<(), XlsxError> {
        if self.sheets == 0 {
            let text = |cell: &Cell| {
                if let Cell::Text(text) = *cell { text.into() } else { String::new() }
            };
            self.headings = cells.iter().map(text).collect();
            return self.open_sheet();
        }
        if self.row == ROWS {
            self.open_sheet()?;
        }
        let sheet = self.workbook.worksheet_from_index(self.sheets - 1)?;
        for (column, &cell) in (0..).zip(cells) {
            match cell {
                Cell::Empty => continue,
                Cell::Number(value, decimals) => {
                    sheet.write_number(self.row, column, tidy(value, decimals))?
                }
                Cell::Text(text) => sheet.write_string(self.row, column, cut(text))?,
            };
        }
        self.row += 1;
        Ok(())
    }

    fn save(mut self) -> Result<(), XlsxError> {
        let sheet = self.workbook.add_worksheet_with_constant_memory()?.set_name("Run")?;
        sheet.set_column_width(0, 22)?.set_column_width(1, 70)?;
        for (row, (name, value)) in (0..).zip(&self.about) {
            sheet.write_string(row, 0, name)?.write_string(row, 1, cut(value))?;
        }
        self.workbook.use_zip_large_file(self.sheets > 1 && self.headings.len() > 60);
        self.workbook.save_to_writer(self.out)
    }
}

fn cut(text: &str) -> String {
    text.chars().take(LETTERS).collect()
}

impl Sheet for Xlsx<'_> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.write(cells).map_err(failed)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.save().map_err(failed)
    }
}
