use super::*;

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "not all of {words:?} in:\n{text}");
}

#[test]
fn probe_shows_raw_and_scaled_values_flags_and_round_trips() {
    let (lab, _sim) = lab_with(&[], &[]);
    assert_says(
        &lab.ok(&["probe"]),
        &["simulated", "round trip", "holding 4", "°C", "force", "coil_water"],
    );
    let probe = lab.json(&["probe"]);
    let temperature = &probe["channels"]["temperature"];
    let (raw, value) =
        (temperature["raw"].as_f64().unwrap(), temperature["value"].as_f64().unwrap());
    assert!((raw - 200.0).abs() < 3.0 && (value - raw / 10.0).abs() < 1e-9, "{temperature}");
    assert_eq!(
        (&probe["flags"]["ready"], &probe["flags"]["emergency_stop"]),
        (&true.into(), &false.into())
    );
    assert!(probe["devices"]["plc"]["requests"][0]["round_trip_ms"].as_f64().unwrap() > 0.0);
}

#[test]
fn trace_prints_the_frames_and_all_of_them_are_reads() {
    let (lab, _sim) = lab_with(&[], &[]);
    let trace = String::from_utf8(lab.output(&["probe", "--trace"]).stderr).unwrap();
    assert_says(&trace, &["> 01 03 00 00 00 09 85 CC", "< 01 03 12"]);
    assert!(trace.lines().filter(|line| line.contains('>')).all(|line| line.contains("> 01 03")));
}

#[test]
fn a_wrong_unit_id_is_found() {
    let (lab, _sim) = lab_with(&[("unit = 1", "unit = 9")], &[]);
    assert_says(&lab.fails(1, &["probe"]), &["no answer", "write unit = 1"]);
}

#[test]
fn addresses_off_by_one_and_from_a_manual_are_found() {
    let (lab, _sim) = lab_with(&[], &[]);
    for (shift, cure) in [(1, "off by one"), (40_001, "addressing = \"modicon\"")] {
        let shifted = (0..=8).rev().fold(rp5(&[]), |text, address| {
            let moved = |text: String, end| {
                text.replace(
                    &format!("address = {address}{end}"),
                    &format!("address={}{end}", address + shift),
                )
            };
            [",", " }"].into_iter().fold(text, moved)
        });
        lab.write("rig.toml", shifted);
        assert_says(&lab.fails(1, &["probe"]), &["exception 02", "holding registers 0 to 8", cure]);
    }
}

#[test]
fn a_value_out_of_range_is_shown_in_the_other_byte_orders() {
    let lab = Lab::new();
    let wide = ("address = 4, type = \"i16\"", "address = 9, type = \"i32\"");
    let _sim = simulate(
        &lab,
        &rp5(&[(wide.0, &format!("{}, order = \"CDAB\"", wide.1))]),
        &["--pty", "plc"],
    );
    lab.write("rig.toml", rp5(&[wide]));
    let text = lab.ok(&["probe"]);
    assert_says(&text, &["out of range", "order = \"BADC\"", "order = \"DCBA\""]);
    assert_says(text.lines().find(|line| line.contains("CDAB")).unwrap(), &["°C, in range"]);
}

#[test]
fn a_broken_sensor_and_a_stopped_plc_are_named() {
    let (lab, sim) = lab_with(&[], &["--fault", "0:sensor-open:p2", "--fault", "1.5:plc-frozen"]);
    sim.wait_for_log("injected sensor-open");
    assert_says(&lab.ok(&["probe"]), &["FFFF", "broken or unplugged sensor"]);
    sim.wait_for_log("injected plc-frozen");
    assert_says(&lab.json(&["probe"])["warnings"].to_string(), &["scan counter stands still"]);
}

#[test]
fn a_port_that_is_missing_or_no_port_is_named() {
    let lab = Lab::new();
    lab.write("rig.toml", rp5(&[]));
    assert_says(&lab.fails(1, &["probe"]), &["no such file", "/dev/serial/by-id"]);
    lab.write("plc", "");
    assert_says(&lab.fails(1, &["probe"]), &["no serial port"]);
}

#[test]
fn an_absent_device_does_not_hide_the_others() {
    let (lab, _sim) = frame_lab(&[("port = \"furnace\"", "port = \"unplugged\"")]);
    let output = lab.output(&["probe", "--json"]);
    let probe: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!((probe["channels"]["oil"]["value"].as_f64().unwrap() - 35.0).abs() < 0.1);
    assert!(probe["channels"]["temperature"]["value"].is_null());
    assert_says(&probe["warnings"].to_string(), &["no watchdog"]);
}

#[test]
fn a_converter_taken_for_modbus_tcp_is_found() {
    let lab = Lab::new();
    let serial = "port = \"plc\"\nbaud = 115200\nframing = \"8E1\"";
    let converter = rp5(&[(serial, "host = \"127.0.0.1:1\"\nprotocol = \"rtu\"")]);
    let (_sim, addresses) = simulate(&lab, &converter, &["--tcp", "127.0.0.1:0"]);
    lab.write("rig.toml", rp5(&[(serial, &format!("host = {}", addresses[0]))]));
    assert_says(&lab.fails(1, &["probe"]), &["protocol = \"rtu\""]);
}

#[test]
fn a_tare_is_noted_in_the_rig_file_and_zeroes_the_channel() {
    let (lab, _sim) =
        lab_with(&[("\"2.5 Nm\", range", "\"2.5 Nm\", offset = \"0.4 kNm\", range")], &[]);
    let torque = || lab.json(&["probe"])["channels"]["torque"]["value"].as_f64().unwrap();
    assert!((torque() - 0.4).abs() < 0.02);
    for _ in 0..2 {
        let tare = lab.json(&["tare", "torque", "force"]);
        assert!(
            (tare["torque"]["tare"].as_f64().unwrap() - 0.4).abs() < 0.02 && tare["p2"].is_object()
        );
    }
    assert!(torque().abs() < 0.04);
    assert_eq!(lab.read("rig.toml").matches("tare = ").count(), 3);
}

#[test]
fn a_tare_that_would_hide_a_load_is_refused() {
    let (lab, _sim) =
        lab_with(&[("\"2.5 Nm\", range", "\"2.5 Nm\", offset = \"9 kNm\", range")], &[]);
    let before = lab.read("rig.toml");
    assert_says(&lab.fails(2, &["tare", "p1", "torque"]), &["more than 5 %", "--large"]);
    assert_says(&lab.fails(2, &["tare", "stroke"]), &["limits"]);
    assert_says(&lab.fails(2, &["tare", "torqe"]), &["did you mean `torque`"]);
    assert_eq!(lab.read("rig.toml"), before);
}
