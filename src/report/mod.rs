//! Plots, documents and exports.
