//! From a file's bytes to text, whatever its encoding. A workbook's sheets become text too.

use std::{
    borrow::Cow,
    fs::File,
    io::{Cursor, Read},
    path::Path,
};

use calamine::{Data, Reader};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use crate::input::Refusal;

const LARGEST: u64 = 1 << 30;
/// Bytes from which an encoding is guessed.
const GLANCE: usize = 1 << 16;

pub struct Sheet {
    pub format: String,
    pub text: String,
}

pub fn read(path: &Path, sheet: Option<&str>) -> Result<Vec<Sheet>, Refusal> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes)).map_err(
        |e| Refusal::new(format!("cannot read {name}: {e}"), "check the path and its permissions"),
    )?;
    if bytes.len() as u64 > LARGEST {
        let help = "export a part of the test, or fewer samples a second";
        return Err(Refusal::new(format!("{name} is larger than 1 GiB"), help));
    }
    let export = "export the test's raw data as CSV, text or xlsx";
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        let sheets = workbook(&bytes).map_err(|error| {
            Refusal::new(format!("{name} is not a workbook that can be read: {error}"), export)
        })?;
        return choose(sheets, sheet);
    }
    let (text, encoding) = decode(bytes);
    let controls = text.chars().take(GLANCE).filter(|c| c.is_control() && !c.is_whitespace());
    if controls.count() > 4 + text.len().min(GLANCE) / 100 {
        return Err(Refusal::new(format!("{name} is not a text file or a workbook"), export));
    }
    Ok(vec![Sheet { format: format!("text in {}", encoding.name()), text }])
}

fn decode(mut bytes: Vec<u8>) -> (String, &'static Encoding) {
    let start = &bytes[..bytes.len().min(GLANCE)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match Encoding::for_bom(start) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > 2 * zeros(0) + start.len() / 4 => encoding_rs::UTF_16LE,
        None if zeros(0) > 2 * zeros(1) + start.len() / 4 => encoding_rs::UTF_16BE,
        None if std::str::from_utf8(start).err().is_none_or(|e| e.error_len().is_none()) => {
            encoding_rs::UTF_8
        }
        None => code_page(start),
    };
    if encoding == encoding_rs::UTF_8 {
        // A logger that lost power leaves zeros, and DOS left an end mark.
        bytes.truncate(bytes.iter().rposition(|b| !matches!(b, 0 | 0x1a)).map_or(0, |at| at + 1));
    }
    let text = encoding.decode(&bytes).0;
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    let text = if text.contains('\n') { text.to_owned() } else { text.replace('\r', "\n") };
    (text, encoding)
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    // Other scripts come in runs of bytes beyond ASCII. A lone ° or ü is too little to guess from.
    if !bytes.windows(3).any(|three| three.iter().all(|byte| !byte.is_ascii()))
        && bytes
            .iter()
            .filter(|byte| !byte.is_ascii() && !b"\xa0\xb0\xb2\xb5".contains(byte))
            .count()
            < 2
    {
        return encoding_rs::WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// Each sheet's name, and its cells with tabs between them.
fn workbook(bytes: &[u8]) -> Result<Vec<(String, String)>, calamine::Error> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        // A chart on a sheet of its own has no cells.
        let Ok(range) = workbook.worksheet_range(&name) else { continue };
        // Rows and columns keep the numbers that the spreadsheet shows.
        let (top, left) = range.start().unwrap_or_default();
        let (mut text, indent) = ("\n".repeat(top as usize), "\t".repeat(left as usize));
        for row in range.rows() {
            text += &indent;
            text += &row.iter().map(cell).collect::<Vec<_>>().join("\t");
            text.push('\n');
        }
        sheets.push((name, text));
    }
    Ok(sheets)
}

fn cell(data: &Data) -> Cow<'_, str> {
    match data {
        // With an exponent, 1.234 cannot be taken for a thousand and more.
        Data::Float(number) => format!("{number:e}").into(),
        Data::Int(number) => number.to_string().into(),
        Data::String(text) => text.replace(['\t', '\n', '\r', '"'], " ").into(),
        Data::DateTimeIso(text) => text.into(),
        Data::DateTime(days) => format!("0:0:{:.3}", days.as_f64() * 86_400.0).into(),
        Data::Bool(_) | Data::DurationIso(_) | Data::Error(_) | Data::Empty => "".into(),
    }
}

fn choose(sheets: Vec<(String, String)>, wanted: Option<&str>) -> Result<Vec<Sheet>, Refusal> {
    let names: Vec<String> = sheets.iter().map(|(name, _)| name.clone()).collect();
    let index = wanted.map(|wanted| {
        let by_number = || wanted.parse::<usize>().ok().filter(|n| (1..=names.len()).contains(n));
        let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
        by_name.or_else(|| by_number().map(|number| number - 1)).ok_or_else(|| {
            let help = format!("give --sheet one of: {}", names.join(", "));
            Refusal::new(format!("the workbook has no sheet `{wanted}`"), help)
        })
    });
    let index = index.transpose()?;
    let chosen = sheets.into_iter().enumerate().filter(|(at, _)| index.is_none_or(|i| i == *at));
    let sheet = |(name, text)| Sheet { format: format!("workbook, sheet `{name}`"), text };
    Ok(chosen.map(|(_, named)| sheet(named)).collect())
}
