//! The poll loop that joins link, engine and store.
