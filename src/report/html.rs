//! A document as one HTML file that needs nothing else.

use std::io::{self, Write};

use super::document::{Block, Document, SIMULATED, Table};

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn write(document: &Document, out: &mut dyn Write) -> io::Result<()> {
    let (title, subtitle) = (escape(&document.title), escape(&document.subtitle));
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en-GB\">\n<head>\n<meta charset=\"utf-8\">")?;
    writeln!(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">")?;
    writeln!(out, "<title>{title}</title>\n<style>\n{}", include_str!("report.css"))?;
    if document.simulated {
        let style = "color: #b42318; font: bold 10pt sans-serif;";
        writeln!(out, "@page {{ @top-center {{ content: \"{SIMULATED}\"; {style} }} }}")?;
    }
    writeln!(out, "</style>\n</head>\n<body>")?;
    if document.simulated {
        writeln!(out, "<p class=\"simulated\">{SIMULATED}</p>")?;
    }
    writeln!(out, "<main>\n<h1>{title}</h1>\n<p class=\"subtitle\">{subtitle}</p>")?;
    document.blocks.iter().try_for_each(|block| write_block(block, out))?;
    writeln!(out, "</main>\n<footer>{}</footer>\n</body>\n</html>", escape(&document.footer))
}

fn write_block(block: &Block, out: &mut dyn Write) -> io::Result<()> {
    match block {
        Block::Heading(text) => writeln!(out, "<h2>{}</h2>", escape(text)),
        Block::Subheading(text) => writeln!(out, "<h3>{}</h3>", escape(text)),
        Block::Paragraph(text) => writeln!(out, "<p>{}</p>", escape(text)),
        Block::Remark(text) => writeln!(out, "<p class=\"remark\">{}</p>", escape(text)),
        Block::Listing(text) => writeln!(out, "<pre>{}</pre>", escape(text)),
        Block::Verdict(verdict, evidence) => {
            let (verdict, evidence) = (escape(verdict), escape(evidence));
            writeln!(out, "<p class=\"verdict\"><strong>{verdict}</strong> {evidence}</p>")
        }
        Block::Figure(svg, title) => {
            let labelled = format!("<svg aria-label=\"{}\"", escape(title));
            let inline = svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1);
            writeln!(out, "<figure>{}</figure>", inline.replacen("<svg", &labelled, 1))
        }
        Block::Facts(facts) => {
            writeln!(out, "<table>")?;
            for (name, value) in facts {
                let (name, value) = (escape(name), escape(value));
                writeln!(out, "<tr><th scope=\"row\">{name}</th><td>{value}</td></tr>")?;
            }
            writeln!(out, "</table>")
        }
        Block::Table(table) => write_table(table, out),
    }
}

fn write_table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    let class = |column| if table.is_numeric(column) { " class=\"number\"" } else { "" };
    let classes: Vec<&str> = (0..table.headings.len()).map(class).collect();
    write!(out, "<div class=\"wide\"><table>\n<thead><tr>")?;
    for (heading, class) in table.headings.iter().zip(&classes) {
        write!(out, "<th scope=\"col\"{class}>{}</th>", escape(heading))?;
    }
    writeln!(out, "</tr></thead>")?;
    for row in &table.rows {
        write!(out, "<tr>")?;
        for (cell, class) in row.iter().zip(&classes) {
            write!(out, "<td{class}>{}</td>", escape(cell))?;
        }
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</table></div>")
}
