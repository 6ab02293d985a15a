//! A Modbus server in front of a simulated or replayed rig. It is not tokio-modbus's, which answers
//! every unit id, exits on noise and cannot be made to misbehave.

use std::{
    io,
    net::Ipv4Addr,
    os::fd::AsFd,
    path::Path,
    sync::mpsc::{self, Receiver, Sender, TryRecvError},
    thread::{self, JoinHandle},
    time::Duration,
};

use rustix::{
    event::{PollFd, PollFlags, Timespec},
    io::Errno,
};
use tempfile::TempDir;

use super::{
    Address, Endpoint, Fault, Setup, Simulator, WireFault,
    endpoint::{Peer, Socket},
    framing::Request,
    mischief::Mischief,
    registers::Registers,
};
use crate::{
    link::now,
    rig::{Demand, Line, Rig, Sample, Transport},
};

/// The most seconds between two looks at the plant.
const TICK: f64 = 0.01;
const GATEWAY_TARGET_FAILED: u8 = 11;
const MOST_PEERS: usize = 32;

/// What stands behind the registers.
pub trait Plant: Send + 'static {
    /// So many seconds have passed.
    fn advance(&mut self, seconds: f64);
    fn sample(&mut self) -> &Sample;
    /// The registers have been written, with or without a change of the heartbeat.
    fn take(&mut self, _demand: &Demand, _beat: bool) {}
    fn inject(&mut self, _fault: Fault) {}
}

/// Serves a plant on a thread of its own, until it is dropped.
pub struct Server {
    rig: Rig,
    addresses: Vec<Address>,
    faults: Option<Sender<Fault>>,
    thread: Option<JoinHandle<()>>,
    _folder: Option<TempDir>,
}

impl Server {
    /// The simulator, on a pseudo-terminal for each serial line and on loopback for each host.
    /// With `link`, the PLC is on a pseudo-terminal at that path in any case.
    pub fn pty(rig: &Rig, setup: Setup, link: Option<&Path>) -> io::Result<Self> {
        Self::private(rig, Simulator::new(rig, setup), link)
    }

    /// The same for any plant.
    pub fn private(rig: &Rig, plant: impl Plant, link: Option<&Path>) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("piperig-").tempdir()?;
        let endpoints = rig.lines().into_iter().enumerate().map(|(index, devices)| {
            let address = match (link.filter(|_| index == 0), &rig.devices[devices[0]].transport) {
                (Some(path), _) => Address::Pty(path.to_owned()),
                (_, Transport::Serial { .. }) => {
                    Address::Pty(folder.path().join(format!("line{index}")))
                }
                (_, other) => {
                    Address::Tcp { address: (Ipv4Addr::LOCALHOST, 0).into(), rtu: other.is_rtu() }
                }
            };
            Endpoint { address, devices }
        });
        let mut server = Self::start(rig, plant, endpoints.collect())?;
        server._folder = Some(folder);
        Ok(server)
    }

    pub fn start(rig: &Rig, plant: impl Plant, endpoints: Vec<Endpoint>) -> io::Result<Self> {
        let (mut served, mut pointed) = (Vec::new(), rig.clone());
        for mut endpoint in endpoints.into_iter().rev() {
            let socket = endpoint.address.plug_in().map_err(|error| {
                io::Error::new(
                    error.kind(),
                    format!("cannot serve on {}: {error}", endpoint.address),
                )
            })?;
            for &index in &endpoint.devices {
                let transport = &mut pointed.devices[index].transport;
                *transport = way_to(&endpoint.address, transport.line());
            }
            served.insert(0, (endpoint, Some(socket)));
        }
        let addresses = served.iter().map(|(endpoint, _)| endpoint.address.clone()).collect();
        let (faults, inbox) = mpsc::channel();
        let desk = Desk {
            rig: rig.clone(),
            plant: Box::new(plant),
            registers: Registers::new(rig),
            mischief: Mischief::default(),
            absent: Vec::new(),
        };
        let thread =
            thread::Builder::new().name("sim".into()).spawn(move || desk.run(served, &inbox))?;
        Ok(Self {
            rig: pointed,
            addresses,
            faults: Some(faults),
            thread: Some(thread),
            _folder: None,
        })
    }

    /// The rig with its devices pointed at this server.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// Where it listens, in the order of its endpoints.
    pub fn addresses(&self) -> &[Address] {
        &self.addresses
    }

    /// Takes effect before the next request is served.
    pub fn inject(&self, fault: Fault) {
        let _ = self.faults.as_ref().map(|faults| faults.send(fault));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.faults = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn way_to(address: &Address, line: Option<Line>) -> Transport {
    let place = address.to_string();
    match address {
        Address::Tcp { rtu: false, .. } => Transport::Tcp { host: place },
        Address::Tcp { .. } => Transport::Converter { host: place, line },
        _ => {
            let line = line.unwrap_or(Line { baud: 115_200, ..Line::STANDARD });
            Transport::Serial { port: place, line }
        }
    }
}

/// The server's thread.
struct Desk {
    rig: Rig,
    plant: Box<dyn Plant>,
    registers: Registers,
    mischief: Mischief,
    /// The names of the devices that do not answer.
    absent: Vec<String>,
}

impl Desk {
    fn run(mut self, mut served: Vec<(Endpoint, Option<Socket>)>, faults: &Receiver<Fault>) {
        let (mut time, mut expired_at, mut noise_at) = (now(), now(), now());
        loop {
            wait(served.iter().flat_map(|(_, socket)| socket));
            let before = std::mem::replace(&mut time, now());
            self.plant.advance(time - before);
            if time - expired_at > TICK {
                self.registers.expire();
                expired_at = time;
            }
            // Read first, so that a fault injected before a request was sent meets that request.
            served.iter_mut().flat_map(|(_, socket)| socket).for_each(receive);
            loop {
                match faults.try_recv() {
                    Ok(fault) => self.inject(fault),
                    Err(TryRecvError::Empty) => break,
                    Err(TryRecvError::Disconnected) => return,
                }
            }
            let noisy = self.mischief.has(WireFault::Noise) && time - noise_at > TICK / 2.0;
            noise_at = if noisy { time } else { noise_at };
            for (endpoint, socket) in &mut served {
                let plc = endpoint.devices.contains(&0);
                // A real port that has been unplugged is looked for again too.
                let gone =
                    socket.as_ref().is_some_and(|s| s.listener.is_none() && s.peers.is_empty());
                if gone || (plc && self.mischief.has(WireFault::Unplug)) {
                    *socket = None;
                } else if socket.is_none() {
                    *socket = endpoint.address.plug_in().ok();
                }
                for peer in socket.iter_mut().flat_map(|socket| &mut socket.peers) {
                    if plc && noisy {
                        peer.outbox.push_back((time, (0..64).map(|_| fastrand::u8(..)).collect()));
                    }
                    self.attend(endpoint, peer);
                }
            }
        }
    }

    fn inject(&mut self, fault: Fault) {
        match &fault {
            Fault::Wire(fault) => self.mischief.add(*fault),
            Fault::Absent(device) => self.absent.push(device.clone()),
            Fault::PlcRestart => self.mischief.restart(now()),
            Fault::Clear => {
                self.mischief.clear();
                self.absent.clear();
            }
            _ => {}
        }
        self.registers.expire();
        self.plant.inject(fault);
    }

    fn attend(&mut self, endpoint: &Endpoint, peer: &mut Peer) {
        let rtu = endpoint.address.is_rtu();
        let take = if rtu { Request::take_rtu } else { Request::take_tcp };
        let silence = match &endpoint.address {
            Address::Port(_, line) => way_to(&endpoint.address, Some(*line)).silence(),
            _ => 0.0,
        };
        while let Some(request) = take(&mut peer.received) {
            let mut devices = endpoint.devices.iter().copied();
            let direct =
                endpoint.devices.first().filter(|_| !rtu && matches!(request.unit, 0 | 255));
            let device =
                devices.find(|&i| self.rig.devices[i].unit == request.unit).or(direct.copied());
            let device = device.filter(|&i| !self.absent.contains(&self.rig.devices[i].name));
            let mut serve = |device, request: &Request| {
                self.registers.serve(self.plant.as_mut(), device, &request.body)
            };
            let (delay, reply) = match device {
                Some(0) => self.mischief.answer(request, now(), |request| serve(0, request)),
                Some(other) => (0.0, request.reply(serve(other, &request))),
                None if rtu => continue,
                None => (0.0, request.reply(Err(GATEWAY_TARGET_FAILED))),
            };
            peer.outbox.push_back((now() + delay + silence, reply));
        }
        while let Some((_, reply)) = peer.outbox.front().filter(|(due, _)| *due <= now()) {
            // What nobody reads is lost, as on a wire.
            let _ = rustix::io::write(&peer.file, reply);
            peer.outbox.pop_front();
        }
    }
}

/// Waits for a request, a reply's time or the next tick.
fn wait<'a>(sockets: impl Iterator<Item = &'a Socket>) {
    let (mut files, mut seconds) = (Vec::new(), TICK);
    for socket in sockets {
        let listener = socket.listener.iter().map(AsFd::as_fd);
        let all = listener.chain(socket.peers.iter().map(|peer| peer.file.as_fd()));
        files.extend(all.map(|file| PollFd::from_borrowed_fd(file, PollFlags::IN)));
        let replies = socket.peers.iter().filter_map(|peer| peer.outbox.front());
        seconds = replies.map(|(due, _)| due - now()).fold(seconds, f64::min);
    }
    let timeout = Timespec::try_from(Duration::from_secs_f64(seconds.max(0.0))).unwrap_or_default();
    let _ = rustix::event::poll(&mut files, Some(&timeout));
}

/// Takes in new peers and new bytes, and lets go of peers that have left.
fn receive(socket: &mut Socket) {
    if let Some(Ok((stream, _))) = socket.listener.as_ref().map(|listener| listener.accept())
        && stream.set_nonblocking(true).and_then(|()| stream.set_nodelay(true)).is_ok()
        && socket.peers.len() < MOST_PEERS
    {
        socket.peers.push(Peer::new(stream.into()));
    }
    socket.peers.retain_mut(|peer| {
        let mut chunk = [0; 512];
        match rustix::io::read(&peer.file, &mut chunk) {
            Ok(count) => {
                peer.received.extend_from_slice(&chunk[..count]);
                count > 0
            }
            Err(error) => matches!(error, Errno::AGAIN | Errno::INTR),
        }
    });
}
