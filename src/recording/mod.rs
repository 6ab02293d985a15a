//! Other machines' files.
