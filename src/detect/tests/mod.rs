mod campaign;
mod crack;
mod faults;
mod fracture;
mod listening;
mod plain_rig;
mod recordings;
mod scenario;
