//! The fonts that are built in, so that a document looks the same on every machine.

use std::{
    io,
    sync::{Arc, LazyLock},
};

use resvg::{tiny_skia, usvg};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Face {
    Regular,
    Bold,
    Mono,
}

const FACES: [Face; 3] = [Face::Regular, Face::Bold, Face::Mono];

impl Face {
    pub fn data(self) -> &'static [u8] {
        match self {
            Self::Regular => dejavu::sans::regular(),
            Self::Bold => dejavu::sans::bold(),
            Self::Mono => dejavu::sans_mono::regular(),
        }
    }

    /// How wide a text is at a font size.
    pub fn width(self, text: &str, size: f32) -> f32 {
        static PARSED: LazyLock<[Option<ttf_parser::Face>; 3]> =
            LazyLock::new(|| FACES.map(|face| ttf_parser::Face::parse(face.data(), 0).ok()));
        let Some(face) = &PARSED[self as usize] else { return 0.0 };
        let advance = |letter| face.glyph_hor_advance(face.glyph_index(letter).unwrap_or_default());
        let units: f32 = text.chars().filter_map(advance).map(f32::from).sum();
        units * size / f32::from(face.units_per_em())
    }

    /// Breaks a text into lines no wider than `width`: at blanks, or else anywhere.
    pub fn wrap(self, text: &str, size: f32, width: f32) -> Vec<String> {
        let mut lines = Vec::new();
        for paragraph in text.replace('\t', "  ").split('\n') {
            let (mut line, mut used) = (String::new(), 0.0);
            for letter in paragraph.chars().filter(|letter| !letter.is_control()) {
                let advance = self.width(letter.encode_utf8(&mut [0; 4]), size);
                if used + advance > width + 0.01 && letter != ' ' && !line.is_empty() {
                    let rest = line.split_off(line.rfind(' ').map_or(line.len(), |at| at + 1));
                    used = self.width(&rest, size);
                    lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
                }
                line.push(letter);
                used += advance;
            }
            lines.push(line);
        }
        lines
    }
}

/// An SVG with its text set in the built-in fonts.
pub fn typeset(svg: &str) -> io::Result<usvg::Tree> {
    static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        for face in [Face::Regular, Face::Bold] {
            fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(face.data())));
        }
        Arc::new(fonts)
    });
    let options = usvg::Options { fontdb: FONTS.clone(), ..usvg::Options::default() };
    usvg::Tree::from_str(svg, &options).map_err(io::Error::other)
}

/// An SVG as a PNG of twice its size, which is sharp enough to print.
pub fn png(svg: &str) -> io::Result<Vec<u8>> {
    let tree = typeset(svg)?;
    let size = tree.size().to_int_size();
    let mut image = tiny_skia::Pixmap::new(2 * size.width(), 2 * size.height())
        .ok_or_else(|| io::Error::other("the diagram is too large for a PNG"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(2.0, 2.0), &mut image.as_mut());
    image.encode_png().map_err(io::Error::other)
}
