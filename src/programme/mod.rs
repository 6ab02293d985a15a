//! The programme file.
