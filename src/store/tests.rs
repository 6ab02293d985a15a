use super::*;
use crate::{
    engine::{Record, Row, Standing},
    rig::{Layout, Rig},
};

/// Three hours at 10 Hz, flat but for one sample.
fn spiked(folder: &Path) -> Store {
    let layout = Layout::of(&Rig::rp5().unwrap());
    let summary = Summary { run: 1, ..Summary::default() };
    let width = layout.counts.len();
    let sample = |index: u32| {
        let count = if index == 54_321 { 900.0 } else { 100.0 };
        let counts = vec![Some(count); width];
        Record::Sample(Row { time: f64::from(index) / 10.0, cycle: 0, counts })
    };
    let end = Standing { duration_s: 10_800.0, ..Standing::default() };
    let records = (0..108_000).map(sample).chain([Record::Progress(Box::new((end, None)))]);
    let mut entries = vec![Entry::Begin(Box::new(Run { summary, layout, ..Run::default() }))];
    entries.extend(records.map(|record| Entry::Record(1, record)));
    let mut store = Store::open(folder).unwrap();
    entries.chunks(777).for_each(|commit| store.write(commit).unwrap());
    store
}

#[test]
fn no_zoom_and_no_thinning_loses_a_peak() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = spiked(folder.path());
    let reader = Reader::open(folder.path()).unwrap();
    let run = reader.run(1).unwrap();
    let heat = run.layout.columns.iter().position(|c| c.name == "temperature").unwrap();
    let check = |spans: &[f64]| {
        for span in spans {
            let buckets = reader.overview(&run, 5432.1 - span..=5432.1 + span, 200).unwrap();
            let hottest = buckets.iter().map(|b| b.extremes[heat].unwrap().1).fold(0.0, f64::max);
            assert!((hottest - 90.0).abs() < 1e-3 && buckets.len() <= 202, "{span}: {hottest}");
        }
    };
    check(&[0.2, 30.0, 700.0, 3000.0, 1e6]);
    store.write(&[Entry::Record(1, Record::Thin(5000.0, 6000.0))]).unwrap();
    check(&[30.0, 700.0, 1e6]);
    assert_eq!(reader.run(1).unwrap().summary.standing.samples, 98_000);
}
