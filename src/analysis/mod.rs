//! Numbers from samples. Every analysis streams, so that a week takes the memory of a minute.

mod cycles;
mod cycling;
mod finding;
mod fit;
mod hold;
pub mod import;
mod quantity;
mod rainflow;
mod results;
mod selection;
mod signal;
mod straight;
mod subject;
mod survey;
mod tensile;
mod thermal;
mod thin;
mod torsion;

pub use cycling::{Cycling, MEASURES};
pub use finding::Section;
pub use fit::Fit;
pub use fit::median;
pub use quantity::{Quantity, System, Unit};
pub use results::{Results, evaluate};
pub use selection::{Numbers, Selection, Spans};
pub use signal::{Geometry, Row, Signal, Signals, label};
pub use subject::Subject;
pub use survey::Survey;
pub use tensile::Drawing;
pub use thin::{Envelope, Extent, Point, Trace};
mod rejudge;
pub use rejudge::{Judgement, Remark, rejudge};
