//! A document as a PDF, with its fonts embedded and its diagrams as vectors.

use std::io::{self, Write};

use krilla::{
    color::rgb,
    destination::XyzDestination,
    geom::{PathBuilder, Point, Rect, Size, Transform},
    metadata::Metadata,
    outline::{Outline, OutlineNode},
    page::PageSettings,
    paint::Fill,
    surface::Surface,
    text::{Font, TextDirection},
};
use krilla_svg::{SurfaceExt, SvgSettings};

use super::{
    document::Document,
    fonts::Face,
    pages::{self, Colour, Mark, PAPER},
};

pub fn write(document: &Document, out: &mut dyn Write) -> io::Result<()> {
    let pdf = draw(document, pages::set(document)?)
        .ok_or_else(|| io::Error::other("the PDF could not be drawn; try an HTML report"))?;
    out.write_all(&pdf.finish().map_err(|error| io::Error::other(format!("{error:?}")))?)
}

fn draw(document: &Document, pages: Vec<Vec<Mark>>) -> Option<krilla::Document> {
    let font = |face: Face| Font::new(face.data().into(), 0);
    let fonts = [font(Face::Regular)?, font(Face::Bold)?, font(Face::Mono)?];
    let (mut pdf, mut outline) = (krilla::Document::new(), Outline::new());
    for (index, marks) in pages.into_iter().enumerate() {
        let mut page = pdf.start_page_with(PageSettings::from_wh(PAPER.0, PAPER.1)?);
        let mut surface = page.surface();
        for mark in marks {
            match mark {
                Mark::Text { x, y, text, style } => {
                    let (at, font) = (Point::from_xy(x, y), fonts[style.face as usize].clone());
                    ink(&mut surface, style.colour);
                    surface.draw_text(at, font, style.size, &text, false, TextDirection::Auto);
                }
                Mark::Fill { x, y, width, height, colour } => {
                    let mut path = PathBuilder::new();
                    path.push_rect(Rect::from_xywh(x, y, width, height)?);
                    ink(&mut surface, colour);
                    surface.draw_path(&path.finish()?);
                }
                Mark::Figure { x, y, width, height, tree } => {
                    let size = Size::from_wh(width, height)?;
                    surface.push_transform(&Transform::from_translate(x, y));
                    surface.draw_svg(&tree, size, SvgSettings::default());
                    surface.pop();
                }
                Mark::Bookmark { y, title } => {
                    let place = XyzDestination::new(index, Point::from_xy(0.0, y));
                    outline.push_child(OutlineNode::new(title, place));
                }
            }
        }
    }
    pdf.set_outline(outline);
    let creator = concat!("piperig ", env!("CARGO_PKG_VERSION")).into();
    let metadata = Metadata::new().title(document.title.clone()).creator(creator);
    pdf.set_metadata(metadata.language("en-GB".into()));
    Some(pdf)
}

fn ink(surface: &mut Surface, (red, green, blue): Colour) {
    let paint = rgb::Color::new(red, green, blue).into();
    surface.set_fill(Some(Fill { paint, ..Fill::default() }));
}
