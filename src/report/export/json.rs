//! A table as one JSON array, with an object for each row.

use std::io::{self, BufWriter, Write};

use super::{Cell, Sheet, write_number};

pub struct Json<'a> {
    out: BufWriter<&'a mut dyn Write>,
    /// Each heading, already quoted.
    keys: Vec<Vec<u8>>,
    opened: bool,
}

impl<'a> Json<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out: BufWriter::new(out), keys: Vec::new(), opened: false }
    }
}

fn value(line: &mut Vec<u8>, cell: Cell) -> io::Result<()> {
    match cell {
        Cell::Empty => line.extend(b"null"),
        Cell::Number(value, decimals) => write_number(line, value, decimals),
        Cell::Text(text) => serde_json::to_writer(line, text)?,
    }
    Ok(())
}

impl Sheet for Json<'_> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        if self.keys.is_empty() {
            self.keys.resize(cells.len(), Vec::new());
            self.keys.iter_mut().zip(cells).try_for_each(|(key, &cell)| value(key, cell))?;
            return self.out.write_all(b"[");
        }
        let mut line = Vec::from(if self.opened { ",\n" } else { "\n" });
        for (index, (key, &cell)) in self.keys.iter().zip(cells).enumerate() {
            line.push(if index == 0 { b'{' } else { b',' });
            line.extend(key);
            line.push(b':');
            value(&mut line, cell)?;
        }
        line.push(b'}');
        self.opened = true;
        self.out.write_all(&line)
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.out.write_all(b"\n]\n")?;
        self.out.flush()
    }
}
