//! A place in a programme. Repeats are counted, never unrolled.

use serde::{Deserialize, Serialize};

use super::{Kind, Step};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    /// Of the current step; past the last once the programme is through.
    pub index: usize,
    /// For each open `repeat`, its index and the pass under way, from 1.
    pub passes: Vec<(usize, u64)>,
}

impl Cursor {
    pub fn first(steps: &[Step]) -> Self {
        let mut cursor = Self::default();
        cursor.settle(steps);
        cursor
    }

    pub fn advance(&mut self, steps: &[Step]) {
        self.index += 1;
        self.settle(steps);
    }

    /// Closes the repeats that end here, and opens those that begin here.
    fn settle(&mut self, steps: &[Step]) {
        while let Some((start, pass)) = self.passes.last_mut()
            && let Some(Step { kind: Kind::Repeat { times, end }, .. }) = steps.get(*start)
            && self.index >= *end
        {
            if *pass < *times {
                (*pass, self.index) = (*pass + 1, *start + 1);
            } else {
                self.passes.pop();
            }
        }
        while let Some(Step { kind: Kind::Repeat { .. }, .. }) = steps.get(self.index) {
            self.passes.push((self.index, 1));
            self.index += 1;
        }
    }
}
