//! Where a simulated or replayed PLC is served.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
};

use crate::{
    rig::{Line, Rig, Transport},
    sim::{Address, Endpoint},
};

#[derive(clap::Args)]
pub struct Places {
    /// Serve Modbus RTU on a pseudo-terminal, linked at this path
    #[arg(long, value_name = "PATH")]
    pty: Option<PathBuf>,
    /// Serve Modbus RTU on a real serial port, with the rig file's baud rate and framing
    #[arg(long, value_name = "PORT")]
    port: Option<String>,
    /// Serve Modbus TCP at this address, such as 127.0.0.1:5020; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    tcp: Option<SocketAddr>,
}

fn socket_address(text: &str) -> Result<SocketAddr, String> {
    let port = text.trim_start_matches(':').parse::<u16>();
    let text = port.map_or(text.to_owned(), |port| format!("127.0.0.1:{port}"));
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "give an address and a port, such as 127.0.0.1:5020".into())
}

impl Places {
    pub fn is_given(&self) -> bool {
        self.pty.is_some() || self.port.is_some() || self.tcp.is_some()
    }

    /// Every device answers on every endpoint. Of two with one unit id, the one that the rig file puts
    /// on this kind of line wins.
    pub fn endpoints(&self, rig: &Rig) -> Vec<Endpoint> {
        let transports = || rig.devices.iter().map(|device| &device.transport);
        let line = transports().find_map(Transport::line).unwrap_or(Line::STANDARD);
        let host = transports().find(|transport| !matches!(transport, Transport::Serial { .. }));
        let rtu = host.is_some_and(Transport::is_rtu);
        let addresses = [
            self.pty.clone().or((!self.is_given()).then(|| "piperig-sim".into())).map(Address::Pty),
            self.port.clone().map(|port| Address::Port(port, line)),
            self.tcp.map(|address| Address::Tcp { address, rtu }),
        ];
        let endpoint = |address| {
            let mut devices: Vec<usize> = (0..rig.devices.len()).collect();
            let serial =
                |index: usize| matches!(rig.devices[index].transport, Transport::Serial { .. });
            devices.sort_by_key(|&index| serial(index) == matches!(address, Address::Tcp { .. }));
            Endpoint { address, devices }
        };
        addresses.into_iter().flatten().map(endpoint).collect()
    }
}
