//! A run's state machine.
