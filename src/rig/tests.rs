use super::{plan::*, *};

const FRAME: &str = include_str!("../../config/rigs/load-frame.toml");
const LISTENER: &str = include_str!("../../config/rigs/listen-only.toml");

fn edited(text: &str, edits: &[(&str, &str)]) -> Result<Rig, Refusal> {
    let text = edits.iter().fold(text.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    });
    Rig::parse(&Source::new("rig.toml", text))
}

#[track_caller]
fn assert_refused(text: &str, edits: &[(&str, &str)], words: &[&str]) {
    let Refusal(message) = edited(text, edits).unwrap_err();
    for word in words.iter().chain(&["rig.toml:", "help: "]) {
        assert!(message.contains(word), "no `{word}` in:\n{message}");
    }
}

fn reads(rig: &Rig) -> Vec<String> {
    Plan::of(rig, 0).reads.iter().map(Block::to_string).collect()
}

#[test]
fn the_rp5_is_one_exchange_that_the_wire_carries_115_times_a_second() {
    let rig = Rig::rp5().unwrap();
    let exchanges = Plan::of(&rig, 0).exchanges(&rig.devices[0]);
    assert_eq!(exchanges, [54]);
    assert_eq!((10.0 / rig.devices[0].exchange_time(54)).round(), 1155.0);
    assert!(rig.warnings(jiff::civil::date(2030, 1, 1)).is_empty());
}

#[test]
fn reads_are_merged_but_cross_a_gap_only_where_allowed() {
    let apart =
        ["input registers 10 to 13", "input register 40", "coil 3", "discrete inputs 0 to 1"];
    assert_eq!(reads(&edited(FRAME, &[]).unwrap()), apart);
    let with = |keys: &str| edited(FRAME, &[("[devices.plc]", &format!("[devices.plc]\n{keys}"))]);
    assert_eq!(reads(&with("read_gap = 25").unwrap()), apart);
    assert_eq!(reads(&with("read_gap = 26").unwrap())[0], "input registers 10 to 40");
    let narrow = with("max_registers = 3").unwrap();
    assert_eq!(reads(&narrow)[..2], ["input registers 10 to 11", "input registers 12 to 13"]);
}

#[test]
fn no_read_is_longer_than_125_registers_or_splits_a_value() {
    let channels: String =
        (2..100).map(|n| format!("c{n} = {{ address = {}, type = \"f32\" }}\n", 2 * n)).collect();
    let rig = edited(&format!("{LISTENER}{channels}"), &[("50 ms", "max")]).unwrap();
    assert_eq!(reads(&rig), ["holding registers 0 to 123", "holding registers 124 to 199"]);
}

#[test]
fn every_type_travels_in_all_four_byte_orders() {
    let wire = [[0x4049, 0x0fdb], [0x0fdb, 0x4049], [0x4940, 0xdb0f], [0xdb0f, 0x4940]];
    for (order, words) in Order::ALL.into_iter().zip(wire) {
        let point = |kind| Point { kind, order, ..Point::default() };
        assert_eq!(point(Kind::F32).decode(&words), Some(std::f32::consts::PI.into()));
        assert_eq!(point(Kind::U32).encode(f64::from(0x4049_0fdb)).collect::<Vec<_>>(), words);
        for kind in [Kind::U16, Kind::I16, Kind::U32, Kind::I32, Kind::F32] {
            for counts in [kind.counts().0, 258.0, kind.counts().1] {
                let words: Vec<u16> = point(kind).encode(counts).collect();
                assert_eq!(point(kind).decode(&words), Some(counts), "{kind:?} {order:?}");
            }
        }
    }
    let short = |order| Point { kind: Kind::I16, order, ..Point::default() }.decode(&[0xfffe]);
    assert_eq!(Order::ALL.map(short), [-2.0, -2.0, -257.0, -257.0].map(Some));
}

#[test]
fn addresses_count_as_the_device_says_and_are_never_guessed() {
    let place = |addressing: &str, address: &str| {
        let edits = [("unit = 1", addressing), ("address = 0", address), ("address = 2", address)];
        edited(LISTENER, &edits)
            .map(|rig| (rig.channels[0].point.table, rig.channels[0].point.address))
    };
    let modicon = "addressing = \"modicon\"";
    assert_eq!(place("", "address = 40001"), Ok((Table::Holding, 40_001)));
    assert_eq!(place("addressing = \"from-1\"", "address = 1"), Ok((Table::Holding, 0)));
    assert_eq!(place(modicon, "address = 40001"), Ok((Table::Holding, 0)));
    assert_eq!(place(modicon, "address = 312345"), Ok((Table::Input, 12_344)));
    assert!(place(modicon, "address = 40000").unwrap_err().0.contains("no Modicon address"));
    let contradiction = place(modicon, "address = 40001, table = \"input\"").unwrap_err();
    assert!(contradiction.0.contains("40001 is a holding register"));
}

#[test]
fn overlapping_writes_are_refused_with_their_addresses() {
    let words = ["setpoint `stroke`", "setpoint `force`", "holding register 203", "202 to 203"];
    assert_refused(FRAME, &[("address = 204", "address = 203")], &words);
    let words = ["`spray`", "`heater`", "holding register 102"];
    assert_refused(RP5, &[("102, bit = 1", "102, bit = 0")], &words);
    assert_refused(RP5, &[("102, bit = 3", "101, bit = 3")], &["`drain`", "`mode`", "101"]);
}

#[test]
fn an_output_among_the_plcs_own_bits_must_be_marked_shared() {
    assert_refused(RP5, &[("102, bit = 3", "1, bit = 12")], &["would clear", "shared = true"]);
    assert!(edited(RP5, &[("102, bit = 3", "1, bit = 12, shared = true")]).is_ok());
}

#[test]
fn a_poll_that_the_baud_rate_cannot_carry_is_refused_with_the_numbers() {
    let words = ["69.9 ms at 9600 baud", "20 ms", "54 bytes", "4.01 ms", "\"70 ms\""];
    assert_refused(RP5, &[("115200", "9600")], &words);
    assert!(edited(RP5, &[("115200", "9600"), ("20 ms", "70 ms")]).is_ok());
    assert_refused(RP5, &[("115200", "1200"), ("20 ms", "max")], &["watchdog"]);
    assert_refused(FRAME, &[("500 ms", "30 ms")], &["`furnace`", "9600 baud"]);
}

#[test]
fn mistakes_in_a_rig_file_are_pointed_at() {
    for (old, new, word) in [
        ("baud = 9600", "buad = 9600", "did you mean `baud`"),
        ("baud = 9600", "baud = 0", "no baud rate"),
        ("8N2", "7E1", "8E1"),
        ("unit = 7", "unit = 0", "broadcast"),
        (":502", ":http", "no host"),
        ("[devices.plc]", "[devices.plc]\nbaud = 9600", "converter"),
        ("device = \"furnace\"", "device = \"furnance\"", "did you mean `furnace`"),
        ("address = 200", "address = 200, table = \"input\"", "cannot be written"),
        ("address = 200", "address = 40009, device = \"furnace\"", "two devices"),
        ("address = 201", "address = 201, table = \"coil\"", "does not fit"),
        ("address = 10,", "address = 65535,", "too high"),
        ("address = 3 }", "address = 3, bit = 1 }", "single bit"),
        ("address = 3 }", "address = 3, tare = \"1 N\" }", "takes no `tare`"),
        ("ready =", "redy =", "did you mean `ready`"),
        ("scale = \"1 mm\"", "scale = \"1 kN\"", "length"),
        ("safe = \"20 °C\"", "safe = \"5000 °C\"", "does not fit"),
        ("poll = \"50 ms\"", "poll = \"1.5 s\"", "watchdog"),
    ] {
        assert_refused(FRAME, &[(old, new)], &[word]);
    }
}

#[test]
fn the_plc_need_not_be_the_first_device() {
    let text = "[devices.io]\nhost = \"io\"\n[devices.plc]\nhost = \"::1\"\n[channels]\n\
        a = { address = 0 }\nb = { address = 0, device = \"plc\" }\n[handshake]\nwatchdog = \"1 s\"\n\
        heartbeat = { address = 1, device = \"plc\" }\nmode = { address = 2, device = \"plc\", safe = 0 }";
    let rig = edited(text, &[]).unwrap();
    let place = |channel: usize| rig.devices[rig.channels[channel].point.device].transport.place();
    assert_eq!((rig.devices[0].name.as_str(), place(0), place(1)), ("plc", "io:502", "[::1]:502"));
}

const CALIBRATED: (&str, &str) = (
    "scale = \"1 kN\" }",
    "scale = \"1 kN\", tare = \"2 kN\", calibration = { certificate = \"K-17\", due = 2027-03-31, \
     table = [[\"0 kN\", \"0 kN\"], [\"100 kN\", \"101 kN\"], [\"200 kN\", \"204 kN\"]] } }",
);

#[test]
fn calibration_and_tare_correct_a_reading_and_in_reverse_its_setpoint() {
    let rig = edited(FRAME, &[CALIBRATED]).unwrap();
    assert_eq!(rig.channels[0].scaling.value(150.0), Some(152.5e3 - 2e3));
    assert_eq!(rig.channels[0].scaling.value(-100.0), Some(-101e3 - 2e3));
    assert_eq!(rig.setpoints[0].counts(150.5e3), 150.0);
    let tared =
        edited(FRAME, &[("scale = \"1 kN\" }", "scale = \"1 kN\", tare = \"2 kN\" }")]).unwrap();
    assert_eq!(tared.channels[0].scaling.value(12.0), Some(10e3));
    assert_eq!(tared.setpoints[0].counts(10e3), 12.0);
}

#[test]
fn a_device_without_a_watchdog_and_an_overdue_calibration_are_warned_of() {
    let rig = edited(FRAME, &[CALIBRATED]).unwrap();
    let [watchdog] = &rig.warnings(jiff::civil::date(2027, 3, 31))[..] else { panic!() };
    assert!(watchdog.contains("`furnace` has no watchdog"), "{watchdog}");
    let overdue = &rig.warnings(jiff::civil::date(2027, 4, 1))[1];
    assert!(
        overdue.contains("`force` (certificate K-17) is overdue since 2027-03-31"),
        "{overdue}"
    );
}

#[test]
fn a_tare_is_recorded_however_the_channel_is_written() {
    let head = "[devices.plc]\nhost = \"plc\"\n";
    for channel in [
        "[channels]\nforce = { address = 0, scale = \"1 N\" } # cell\n",
        "[channels.force] # cell\n  address = 0\n  scale = \"1 N\"",
        "[channels] # cell\nforce.address = 0\nforce.scale = \"1 N\"\nforce.tare = \"3 N\"\n",
        "[channels] # cell\nforce.scale = \"1 N\"\nforce.address = 0\n",
    ] {
        let rig = edited(&format!("{head}{channel}"), &[]).unwrap();
        let source = tare::record(&rig.source, &rig.channels[0], -1234.0).unwrap();
        assert_eq!(Rig::parse(&source).unwrap().channels[0].tare, -1234.0);
        assert!(source.text.contains("# cell"));
    }
}
