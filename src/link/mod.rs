//! Modbus to the rig's devices.
