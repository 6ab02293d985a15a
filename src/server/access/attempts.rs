//! A limit on guessing.

use std::{
    collections::VecDeque,
    net::IpAddr,
    time::{Duration, Instant},
};

const WINDOW: Duration = Duration::from_secs(60);
/// Failures within the window: at one name from one address, from one address, and in all.
const AT_A_NAME: usize = 5;
const FROM_AN_ADDRESS: usize = 30;
const IN_ALL: usize = 1000;

#[derive(Default)]
pub struct Attempts(VecDeque<(Instant, IpAddr, String)>);

impl Attempts {
    /// Counts an attempt as failed before it is judged, so that many at once gain nothing.
    pub fn admit(&mut self, now: Instant, peer: IpAddr, name: &str) -> bool {
        while self.0.pop_front_if(|failure| now - failure.0 >= WINDOW).is_some() {}
        let own = || self.0.iter().filter(|failure| failure.1 == peer);
        let admitted = own().filter(|failure| failure.2 == name).count() < AT_A_NAME
            && own().count() < FROM_AN_ADDRESS
            && self.0.len() < IN_ALL;
        self.0.extend(admitted.then(|| (now, peer, name.into())));
        admitted
    }

    pub fn forgive(&mut self, peer: IpAddr, name: &str) {
        self.0.retain(|failure| failure.1 != peer || failure.2 != name);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guessing_stops_for_a_minute_and_shuts_nobody_else_out() {
        let (mut attempts, now) = (Attempts::default(), Instant::now());
        let [one, other] = [[127, 0, 0, 1], [127, 0, 0, 2]].map(IpAddr::from);
        assert_eq!((0..9).filter(|_| attempts.admit(now, one, "day")).count(), AT_A_NAME);
        assert!(attempts.admit(now, other, "day"));
        let names = (0..99).filter(|n| attempts.admit(now, one, &n.to_string())).count();
        assert_eq!(names, FROM_AN_ADDRESS - AT_A_NAME);
        assert!(attempts.admit(now + WINDOW, one, "day"));
    }
}
