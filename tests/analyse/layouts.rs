use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254};
use rust_xlsxwriter::Workbook;

use super::*;

#[test]
fn columns_are_found_in_the_languages_and_encodings_of_labs() {
    for (encoding, head) in [
        (WINDOWS_1252, "Prüfzeit [s];Traversenweg [mm];Standardkraft [N]"),
        (WINDOWS_1252, "Durée (s);Déplacement (mm);Charge (N)"),
        (WINDOWS_1252, "Tiempo;Desplazamiento;Fuerza\ns;mm;N"),
        (WINDOWS_1252, "Tempo / s;Spostamento / mm;Carico / N"),
        (WINDOWS_1252, "Zeit t in s;Weg s in mm;Kraft F in N"),
        (WINDOWS_1250, "Czas [s];Wydłużenie [mm];Siła [N]"),
        (WINDOWS_1254, "Süre (sn);Uzama (mm);Yük (N)"),
        (WINDOWS_1251, "Время, с;Перемещение, мм;Нагрузка, Н"),
        (GBK, "时间(s);位移(mm);试验力(N)"),
        (SHIFT_JIS, "時間;ストローク;試験力\nsec;mm;N"),
        (EUC_KR, "시간(s);변위(mm);하중(N)"),
        (WINDOWS_1252, "Kanal 1;Kanal 2;Kanal 3\n[s];[mm];[N]"),
        (WINDOWS_1252, "t;u;F\ns;mm;N"),
        (WINDOWS_1252, "Running;Axial;Axial\nTime;Displacement;Force\ns;mm;N"),
        (WINDOWS_1252, "s;mm;N\nTime;Position;Load"),
        (WINDOWS_1252, "time_s;stroke_mm;load_N"),
        (WINDOWS_1252, "TIME(SEC);POSITION(MM);LOAD(N)"),
    ] {
        let line = |[t, x, f]: Row| format!("{t};{x:.2};{f:.1}").replace('.', ",");
        let text = table(&format!("{head}\n"), &pull(), line);
        assert_is_the_pull(&analyse(encoding.encode(&text).0, &[]));
    }
}

#[test]
fn names_alone_find_the_columns_and_an_option_gives_the_unit() {
    for head in ["時間,変位,荷重", "Время,Ход,Сила", "Tijd,Verplaatsing,Kracht", "Time,Disp,Load1"]
    {
        let text = table(&format!("{head}\n"), &pull(), |[t, x, f]| format!("{t},{x},{f}"));
        let unitless = analyse(&text, &[]);
        assert!(unitless["max_force_kN"].is_null() && unitless["fracture"]["row"] == BREAK);
        assert_is_the_pull(&analyse(&text, &["--unit", "force=N", "--unit", "stroke=mm"]));
    }
}

#[test]
fn layouts_of_testing_machines_read_alike() {
    type Line = fn(Row) -> String;
    let layouts: [(&str, Line); 9] = [
        (
            "Test File Name,Method\npipe.xtak,pull.xmak\n\nName,Thickness,Width,Gauge_Length\n\
             Size Unit:,mm,mm,mm\n1 _ 1,2.0,20.0,50.0\n\n\"1 _ 1\",,\n\
             \"Time\",\"Force\",\"Stroke\"\n\"sec\",\"N\",\"mm\"\n",
            |[t, x, f]| format!("\"{t}\",\"{f}\",\"{x}\""),
        ),
        (
            "File Path: C:\\tests\\5\" pipe.txt\nDate: 3/4/2021 1:02:03 PM\n\n\n\
             Crosshead \tLoad \tTime \nin\tlbf\tmin\n",
            |[t, x, f]| format!("{}\t{}\t{}", x / 25.4, f / 4.448_222, t / 60.0),
        ),
        (
            "\"Total Time (s)\",\"Cycle Elapsed Time (s)\",\"Total Cycles\",\"Step\",\
             \"Position(8800 (0,1):Position) (mm)\",\"Load(8800 (0,1):Load) (kN)\",\n",
            |[t, x, f]| format!("{t},{},1,1,{x},{},", t % 7.0, f / 1e3),
        ),
        ("Pull test, rig 2\n\n   Time (s)   Cross head (mm)   Load (kN)\n", |[t, x, f]| {
            format!("{t:10.2} {x:14.4} {:12.4}", f / 1e3)
        }),
        ("# t[s] u[mm] F[kN]\n", |[t, x, f]| format!("{t:e} {x:e} {:e}", f / 1e3)),
        ("Time|Stroke|Force\n(s)|(µm)|(kN)\n-----|-----|-----\n", |[t, x, f]| {
            format!("{t} | {} | {}", x * 1e3, f / 1e3)
        }),
        ("Timestamp,Status,Stroke [mm],Force setpoint [N],Force [N],Remark\n", |[t, x, f]| {
            let second = 50.0 + t;
            let (day, clock) = if second < 60.0 {
                (30, "23:59".into())
            } else {
                (31, format!("00:{:02}", second as u32 / 60 - 1))
            };
            format!(
                "{day}.03.2021 {clock}:{:06.3},running,{x},{},{f},step one",
                second % 60.0,
                t * 300.0
            )
        }),
        ("Time,Stroke,Force\n", |[t, x, f]| format!("{t} s,{x} mm,{} kN", f / 1e3)),
        ("Zeit [s];Weg [mm];Kraft [N]\n", |[t, x, f]| {
            let (thousands, rest) = (f as u32 / 1000, f as u32 % 1000);
            let force =
                if thousands > 0 { format!("{thousands}.{rest:03}") } else { rest.to_string() };
            format!("{t};{x:.2};").replace('.', ",") + &force
        }),
    ];
    for (head, line) in layouts {
        assert_is_the_pull(&analyse(table(head, &pull(), line), &[]));
    }
}

#[test]
fn layouts_of_loggers_and_spreadsheets_read_alike() {
    type Line = fn(Row) -> String;
    let plain: Line = |[t, x, f]| format!("{t},{x},{f}");
    let layouts: [(&str, Line); 12] = [
        (
            "Channels: 3\nA,B,C\ns,mm,N\nSerial 1,Serial 2,Serial 3\nBessel,Bessel,Bessel\nx,x,x\ny,y,y\n",
            plain,
        ),
        ("Time,Record,Disp,Load\nTS,RN,mm,N\n,,Smp,Smp\n", |[t, x, f]| format!("{t},1,{x},{f}")),
        ("Time, s,Stroke, mm,Force, N\n", plain),
        ("Time (s);Stroke (mm);Force (N)\n", plain),
        ("Data Set 1:Time(s),Data Set 1:Position(mm),Data Set 1:Force(N)\n", plain),
        ("TimeSec,DispMM,LoadN\n", plain),
        ("\"Time (s),Stroke (mm),Force (N)\"\n", |[t, x, f]| format!("\"{t},{x},{f}\"")),
        ("Time (s), Stroke (mm), Force (N)\n", |[t, x, f]| {
            format!("{t:.1}; {x:.2}; {f:.1}").replace('.', ",").replace(';', ",")
        }),
        ("Logger ready\n", |[t, x, f]| format!("Time: {t} s, Position: {x:.2} mm, F={f:.1}N")),
        ("Time (s),Stroke (mm),Force (N),Event\n", |[t, x, f]| format!("{t},{x},{f},Max")),
        ("Time (s),Stroke (mm),Load 1 (N),Load 2 (N)\n", |[t, x, f]| {
            format!("{t},{x},{},{f}", t % 3.0)
        }),
        ("Zeit [s],smin [mm],smax [mm],Fmin [N],Fmax [N]\n", |[t, x, f]| {
            format!("{t},{},{x},{},{f}", x / 10.0, f / 10.0)
        }),
    ];
    for (head, line) in layouts {
        assert_is_the_pull(&analyse(table(head, &pull(), line), &[]));
    }
    let newest_first: Vec<Row> = pull().into_iter().rev().collect();
    assert_is_the_pull(&analyse(csv(&newest_first), &[]));
}

#[test]
fn the_force_of_a_second_specimen_brings_its_own_stroke() {
    let head = "Time,Stroke,Force,Stroke,Force\ns,mm,N,mm,N\n";
    let text = table(head, &pull(), |[t, x, f]| format!("{t},{t},{t},{x},{f}"));
    assert_is_the_pull(&analyse(text, &["--force", "5"]));
}

#[test]
fn repeated_headers_other_tables_and_a_summary_are_not_samples() {
    let head =
        "\nData Acquisition\t\t\tTime:\t1.5\ts\nTime\tAxial Displacement\tAxial Force\ns\tmm\tN\n";
    let peaks = "\nPeaks\nAxial Force\tAxial Displacement\nN\tmm\n99000\t1\n-5\t0\n";
    let part = |rows: &[Row]| table(head, rows, |[t, x, f]| format!("{t}\t{x}\t{f}")) + peaks;
    let text: String = pull().chunks(30).map(part).collect();
    assert_is_the_pull(&analyse(text, &[]));

    let unbroken = csv(&pull()[..BREAK]);
    for ending in ["Mean,1.0,300\n", "Écart type,0.5,300\n", "100,2"] {
        let result = analyse(format!("{unbroken}{ending}"), &[]);
        assert_eq!(
            (&result["rows"], &result["fracture"]),
            (&BREAK.into(), &Value::Null),
            "{ending}"
        );
    }
}

#[test]
fn utf16_and_old_line_ends_read_as_clean_text() {
    let text = csv(&pull());
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for bytes in [wide(&text), wide(&format!("\u{feff}{text}")), text.replace('\n', "\r").into()] {
        assert_is_the_pull(&analyse(bytes, &[]));
    }
}

#[test]
fn a_workbook_is_read_from_the_sheet_with_the_samples() {
    let mut workbook = Workbook::new();
    let results = workbook.add_worksheet().set_name("Results").unwrap();
    results.write_row(0, 0, ["Fmax (N)", "Area (mm2)"]).unwrap();
    results.write_row_matrix(1, 0, [[1.0, 2.0], [3.0, 4.0]]).unwrap();
    let samples = workbook.add_worksheet().set_name("Specimen 1").unwrap();
    samples.write_row_matrix(2, 1, [["Time", "Stroke", "Force"], ["s", "mm", "N"]]).unwrap();
    samples.write_row_matrix(4, 1, pull()).unwrap();
    let bytes = workbook.save_to_buffer().unwrap();
    assert_is_the_pull(&analyse(&bytes, &[]));
    assert_eq!(analyse(&bytes, &["--sheet", "Results"])["rows"], 2);
}

#[test]
fn it_says_what_it_took_for_what() {
    let lab = Lab::new();
    lab.write("a.csv", format!("Specimen\nDiameter: 8 mm\nGauge length [mm],40\n{}", csv(&pull())));
    let text = lab.ok(&["analyse", "a.csv"]);
    for part in [
        "from line 5, with commas",
        "force: column 3 `Force (N)`, in N",
        "area: 50.27 mm², from `Diameter`",
        "gauge length: 40 mm",
        "Fracture at row 200",
        "fell from 24 kN to 0.012 kN",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
}
