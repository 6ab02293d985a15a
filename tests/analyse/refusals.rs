use super::*;

#[test]
fn columns_that_cannot_be_told_are_listed_and_can_be_named() {
    for head in ["", "A,B,C\n"] {
        let lab = Lab::new();
        lab.write("a.csv", table(head, &pull(), |[t, x, f]| format!("{t},{x},{f}")));
        let message = lab.fails(2, &["analyse", "a.csv"]);
        assert!(message.contains("--force") && message.contains("0 to 24000"), "{message}");
        let force = if head.is_empty() { "3" } else { "c" };
        let options = ["--time", "1", "--stroke", "2", "--force", force, "--unit", "force=N"];
        assert_is_the_pull(&lab.json(&[&["analyse", "a.csv"], &options[..]].concat()));
    }
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let lab = Lab::new();
    lab.write("a.csv", csv(&pull()));
    lab.write("empty.csv", "");
    lab.write("words.txt", "no numbers\nin here\n");
    lab.write("binary.dat", (0..4000u32).map(|n| (n * n % 251) as u8).collect::<Vec<_>>());
    lab.write("broken.xlsx", b"PK\x03\x04 and no more");
    for (arguments, cause) in [
        (&["missing.csv"][..], "cannot read missing.csv"),
        (&["empty.csv"], "no table of numbers"),
        (&["words.txt"], "no table of numbers"),
        (&["binary.dat"], "not a text file"),
        (&["broken.xlsx"], "not a workbook"),
        (&["7"], "no run `7`"),
        (&["a.csv", "--force", "9"], "no column `9`"),
        (&["a.csv", "--force", "Stroke"], "is a length, not the force"),
        (&["a.csv", "--force", "3", "--stroke", "3"], "the same column"),
        (&["a.csv", "--area", "12"], "has no unit"),
        (&["a.csv", "--area", "0 mm2"], "more than zero"),
        (&["a.csv", "--unit", "force=mm"], "not a unit of force"),
        (&["a.csv", "--fracture-drop", "150%"], "`--fracture-drop` must lie between"),
    ] {
        let message = lab.fails(2, &[&["analyse"], arguments].concat());
        assert!(message.contains(cause), "{arguments:?}: {message}");
    }
}

#[test]
fn a_damaged_file_never_crashes_the_reader() {
    let (lab, mut random) = (Lab::new(), fastrand::Rng::with_seed(5));
    let pieces = [",", ";", "\n", "\"", "\t", "1e308", "-", "nan", "é", ":", "(", "%", " ", "0"];
    for _ in 0..60 {
        let mut bytes = csv(&pull()[190..]).into_bytes();
        for _ in 0..random.usize(1..60) {
            let at = random.usize(..bytes.len());
            bytes.splice(at..=at, pieces[random.usize(..pieces.len())].bytes());
        }
        lab.write("a.csv", &bytes);
        let output = lab.output(&["analyse", "a.csv"]);
        assert!(matches!(output.status.code(), Some(0 | 2)), "{}", String::from_utf8_lossy(&bytes));
    }
}
