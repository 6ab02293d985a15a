//! Sets a document on A4 pages. Lengths are in points, from the top left corner.

use std::io;

use resvg::usvg::Tree;

use super::{
    document::{Block, Document, SIMULATED, Table},
    fonts::{Face, typeset},
};

pub const PAPER: (f32, f32) = (595.28, 841.89);
const LEFT: f32 = 54.0;
const WIDTH: f32 = PAPER.0 - 2.0 * LEFT;
const TOP: f32 = 58.0;
const BOTTOM: f32 = PAPER.1 - 56.0;
const PADDING: f32 = 5.0;

pub type Colour = (u8, u8, u8);
const INK: Colour = (0x22, 0x2b, 0x36);
const GREY: Colour = (0x55, 0x5d, 0x68);
const BLUE: Colour = (0x14, 0x40, 0x6b);
const RED: Colour = (0xb4, 0x23, 0x18);
const RULE: Colour = (0xdc, 0xde, 0xe1);
const TINT: Colour = (0xee, 0xf3, 0xf8);

#[derive(Clone, Copy)]
pub struct Type {
    pub face: Face,
    pub size: f32,
    pub colour: Colour,
}

const BODY: Type = Type { face: Face::Regular, size: 9.0, colour: INK };
const CELL: Type = Type { size: 8.0, ..BODY };
const SMALL: Type = Type { size: 7.5, colour: GREY, ..BODY };
const HEADING: Type = Type { face: Face::Bold, size: 12.5, colour: BLUE };

impl Type {
    fn leading(self) -> f32 {
        1.4 * self.size
    }

    fn width(self, text: &str) -> f32 {
        self.face.width(text, self.size)
    }

    fn wrap(self, text: &str, width: f32) -> Vec<String> {
        self.face.wrap(text, self.size, width)
    }
}

/// Something on a page. A text's y is its baseline.
pub enum Mark {
    Text { x: f32, y: f32, text: String, style: Type },
    Fill { x: f32, y: f32, width: f32, height: f32, colour: Colour },
    Figure { x: f32, y: f32, width: f32, height: f32, tree: Box<Tree> },
    Bookmark { y: f32, title: String },
}

#[derive(Default)]
struct Pages<'a> {
    full: Vec<Vec<Mark>>,
    marks: Vec<Mark>,
    y: f32,
    /// Headings wait for what follows them, so that none is left at the foot of a page.
    headings: Vec<(&'a str, bool)>,
}

struct Column {
    width: f32,
    right: bool,
    style: Type,
}

pub fn set(document: &Document) -> io::Result<Vec<Vec<Mark>>> {
    let mut pages = Pages { y: TOP, ..Pages::default() };
    pages.paragraph(&document.title, Type { size: 19.0, ..HEADING }, 0.0);
    pages.paragraph(&document.subtitle, Type { size: 11.0, ..SMALL }, 12.0);
    document.blocks.iter().try_for_each(|block| pages.block(block))?;
    pages.turn();
    let count = pages.full.len();
    for (index, marks) in std::mem::take(&mut pages.full).into_iter().enumerate() {
        pages.marks = marks;
        pages.frame(document, &format!("Page {} of {count}", index + 1));
        pages.turn();
    }
    Ok(pages.full)
}

impl<'a> Pages<'a> {
    fn turn(&mut self) {
        self.full.push(std::mem::take(&mut self.marks));
        self.y = TOP;
    }

    fn text(&mut self, x: f32, top: f32, text: &str, style: Type) {
        self.marks.push(Mark::Text { x, y: top + 1.05 * style.size, text: text.into(), style });
    }

    fn fill(&mut self, y: f32, width: f32, height: f32, colour: Colour) {
        self.marks.push(Mark::Fill { x: LEFT, y, width, height, colour });
    }

    fn frame(&mut self, document: &Document, number: &str) {
        if document.simulated {
            let style = Type { face: Face::Bold, colour: RED, ..BODY };
            self.fill(26.0, WIDTH, 18.0, (0xfd, 0xec, 0xea));
            self.text((PAPER.0 - style.width(SIMULATED)) / 2.0, 29.0, SIMULATED, style);
        }
        self.fill(BOTTOM + 14.0, WIDTH, 0.5, RULE);
        if let Some(line) = SMALL.wrap(&document.footer, WIDTH - 80.0).first() {
            self.text(LEFT, BOTTOM + 18.0, line, SMALL);
        }
        self.text(LEFT + WIDTH - SMALL.width(number), BOTTOM + 18.0, number, SMALL);
    }

    /// Makes room for something of this height; true if that took a new page.
    fn room(&mut self, height: f32) -> bool {
        let turned = self.y + 36.0 * self.headings.len() as f32 + height > BOTTOM && self.y > TOP;
        if turned {
            self.turn();
        }
        for (title, main) in std::mem::take(&mut self.headings) {
            let style = if main { HEADING } else { Type { size: 10.0, ..HEADING } };
            self.y += if self.y > TOP { style.size - 2.0 } else { 0.0 };
            self.text(LEFT, self.y, title, style);
            if main {
                self.marks.push(Mark::Bookmark { y: self.y, title: title.into() });
                self.fill(self.y + style.leading(), WIDTH, 1.0, BLUE);
            }
            self.y += style.leading() + if main { 7.0 } else { 2.0 };
        }
        turned
    }

    fn paragraph(&mut self, text: &str, style: Type, after: f32) {
        let lines = style.wrap(text, WIDTH);
        self.room(style.leading() * lines.len().min(4) as f32);
        for line in lines {
            self.room(style.leading());
            self.text(LEFT, self.y, &line, style);
            self.y += style.leading();
        }
        self.y += after;
    }

    fn block(&mut self, block: &'a Block) -> io::Result<()> {
        match block {
            Block::Heading(title) => self.headings.push((title, true)),
            Block::Subheading(title) => self.headings.push((title, false)),
            Block::Paragraph(text) => self.paragraph(text, BODY, 6.0),
            Block::Remark(text) => self.paragraph(text, SMALL, 6.0),
            Block::Listing(text) => {
                self.paragraph(text, Type { face: Face::Mono, size: 7.0, ..BODY }, 6.0);
            }
            Block::Verdict(verdict, evidence) => self.verdict(verdict, evidence),
            Block::Table(table) => self.table(table),
            Block::Facts(facts) => {
                let column = |share, colour| Column {
                    width: share * WIDTH,
                    right: false,
                    style: Type { size: 8.5, colour, ..BODY },
                };
                let rows: Vec<_> = facts.iter().map(|f| vec![f.0.clone(), f.1.clone()]).collect();
                self.rows(&[column(0.38, GREY), column(0.62, INK)], &[], &rows);
            }
            Block::Figure(svg, _) => {
                let tree = Box::new(typeset(svg)?);
                let aspect = tree.size().height() / tree.size().width();
                let whole = (WIDTH * aspect).min(BOTTOM - TOP - 80.0);
                // A little smaller is better than half a page left empty.
                let left = BOTTOM - self.y - 36.0 * self.headings.len() as f32 - 1.0;
                let height = if left > 0.8 * whole { whole.min(left) } else { whole };
                self.room(height);
                self.marks.push(Mark::Figure {
                    x: LEFT + (WIDTH - height / aspect) / 2.0,
                    y: self.y,
                    width: height / aspect,
                    height,
                    tree,
                });
                self.y += height + 8.0;
            }
        }
        Ok(())
    }

    fn verdict(&mut self, verdict: &str, evidence: &str) {
        let parts = [(verdict, Type { size: 11.0, colour: INK, ..HEADING }), (evidence, BODY)];
        let lines =
            parts.into_iter().filter(|part| !part.0.is_empty()).flat_map(|(text, style)| {
                style.wrap(text, WIDTH - 24.0).into_iter().map(move |line| (line, style))
            });
        let lines: Vec<_> = lines.collect();
        let height = 16.0 + lines.iter().map(|line| line.1.leading()).sum::<f32>();
        self.room(height);
        self.fill(self.y, WIDTH, height, TINT);
        self.fill(self.y, 3.0, height, BLUE);
        self.y += 8.0;
        for (line, style) in lines {
            self.text(LEFT + 12.0, self.y, &line, style);
            self.y += style.leading();
        }
        self.y += 18.0;
    }

    fn table(&mut self, table: &Table) {
        let bold = Type { face: Face::Bold, ..CELL };
        let wanted = |(column, heading): (usize, &String)| {
            let cells = table.rows.iter().filter_map(|row| row.get(column));
            let words = heading.split(' ').map(|word| bold.width(word));
            cells.map(|cell| CELL.width(cell)).chain(words).fold(0.0, f32::max) + 2.0 * PADDING
        };
        let widths = share(table.headings.iter().enumerate().map(wanted).collect());
        let column = |(index, width)| Column { width, right: table.is_numeric(index), style: CELL };
        let columns: Vec<Column> = widths.into_iter().enumerate().map(column).collect();
        self.rows(&columns, &table.headings, &table.rows);
    }

    fn rows(&mut self, columns: &[Column], headings: &[String], rows: &[Vec<String>]) {
        let head = wrap_row(columns, headings, true);
        let leading = columns.first().map_or(0.0, |column| column.style.leading());
        let height = |lines: usize| lines as f32 * leading + 4.0;
        self.room(height(head.len()) + height(1) * rows.len().min(6) as f32);
        let mut fresh = true;
        for row in rows {
            // A very long note goes on over the page.
            for lines in wrap_row(columns, row, false).chunks(30) {
                fresh |= self.room(height(lines.len()));
                if std::mem::take(&mut fresh) && !head.is_empty() {
                    self.fill(self.y, WIDTH, height(head.len()), TINT);
                    self.row(&head, leading);
                }
                self.row(lines, leading);
            }
        }
        self.y += 8.0;
    }

    fn row(&mut self, lines: &[Line], leading: f32) {
        for line in lines {
            line.iter().for_each(|(x, text, style)| self.text(*x, self.y + 2.0, text, *style));
            self.y += leading;
        }
        self.y += 4.0;
        self.fill(self.y - 0.25, WIDTH, 0.5, RULE);
    }
}

/// One line of a table's row: each cell's part of it, with its x.
type Line = Vec<(f32, String, Type)>;

fn wrap_row(columns: &[Column], cells: &[String], heading: bool) -> Vec<Line> {
    let (mut lines, mut left) = (Vec::<Line>::new(), LEFT);
    for (column, cell) in columns.iter().zip(cells) {
        let style = if heading { Type { face: Face::Bold, ..column.style } } else { column.style };
        let room = column.width - 2.0 * PADDING;
        let wrapped = style.wrap(cell, room);
        lines.resize(lines.len().max(wrapped.len()), Vec::new());
        for (line, text) in lines.iter_mut().zip(wrapped) {
            let indent = if column.right { room - style.width(&text) } else { 0.0 };
            line.push((left + PADDING + indent, text, style));
        }
        left += column.width;
    }
    lines
}

/// Fits columns to the page: all get the same extra, or else the widest give way.
fn share(mut widths: Vec<f32>) -> Vec<f32> {
    let mut cap = WIDTH;
    while widths.iter().map(|width| width.min(cap)).sum::<f32>() > WIDTH {
        cap *= 0.98;
    }
    widths.iter_mut().for_each(|width| *width = width.min(cap));
    let extra = (WIDTH - widths.iter().sum::<f32>()) / widths.len() as f32;
    widths.into_iter().map(|width| width + extra).collect()
}
