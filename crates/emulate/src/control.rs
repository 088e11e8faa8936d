//! The questions that the shim asks. `c/shim.h` has the other side.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use gridloom_platform::HostId;
use rustix::io::{Errno, Result};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, recvmsg, sendmsg,
};
use rustix::rand::{GetRandomFlags, getrandom};

pub(crate) const NAME_BYTES: usize = 256;
const SECRET_BYTES: usize = 8;
const NAME_START: usize = SECRET_BYTES + 4 * size_of::<u32>();
const MESSAGE_BYTES: usize = NAME_START + NAME_BYTES;

pub(crate) enum Question {
    Count {
        process: u32,
    },
    /// A program stops or continues a process, or a group if the number is negative.
    Pause {
        target: i32,
        is_paused: bool,
    },
    IsPaused {
        process: i32,
    },
    AddressOf(String),
    NameOf(Ipv4Addr),
    OpenStream,
    OpenDatagrams,
    About(OwnedFd, SocketQuestion),
}

pub(crate) enum SocketQuestion {
    Bind(SocketAddrV4),
    Listen,
    Connect(SocketAddrV4),
    LocalAddress,
    PeerAddress,
    TakeError,
    IsListening,
}

pub(crate) enum Answer {
    Done,
    Host(Ipv4Addr, String),
    Address(SocketAddrV4),
    Error(Option<Errno>),
    Socket(OwnedFd),
}

pub(crate) struct Control {
    socket: UnixDatagram,
    /// Names the socket.
    pub(crate) channel: u64,
    /// Any user of the machine can write to the socket, but only the programs know this.
    pub(crate) secret: u64,
}

impl Control {
    pub(crate) fn new() -> io::Result<Self> {
        let mut random = [[0; 8]; 2];
        getrandom(random.as_flattened_mut(), GetRandomFlags::empty())?;
        let [channel, secret] = random.map(u64::from_ne_bytes);
        let name = SocketAddr::from_abstract_name(format!("gridloom-{channel}"))?;
        Ok(Self { socket: UnixDatagram::bind_addr(&name)?, channel, secret })
    }

    /// Answers one question, if a sound one is waiting.
    pub(crate) fn serve(&self, answer: impl FnOnce(HostId, Question) -> Result<Answer>) {
        let Some((host, question, asker)) = self.receive() else { return };
        let (mut fields, mut name, mut socket) = ([0; 4], String::new(), None);
        let [code, _, address, number] = &mut fields;
        match question.and_then(|question| answer(host, question)) {
            Err(error) => *code = error.raw_os_error() as u32,
            Ok(Answer::Done | Answer::Error(None)) => {}
            Ok(Answer::Error(Some(error))) => *number = error.raw_os_error() as u32,
            Ok(Answer::Host(ip, host)) => (*address, name) = (ip.to_bits(), host),
            Ok(Answer::Address(at)) => (*address, *number) = (at.ip().to_bits(), at.port().into()),
            Ok(Answer::Socket(granted)) => socket = Some(granted),
        }
        let mut message = [0; MESSAGE_BYTES];
        message[SECRET_BYTES..NAME_START]
            .copy_from_slice(fields.map(u32::to_ne_bytes).as_flattened());
        let length = name.len().min(NAME_BYTES - 1);
        message[NAME_START..][..length].copy_from_slice(&name.as_bytes()[..length]);
        // The asker may have died since.
        let _ = send_with(&asker, &message, socket.as_ref().map(AsFd::as_fd));
    }

    fn receive(&self) -> Option<(HostId, Result<Question>, OwnedFd)> {
        let mut message = [0; MESSAGE_BYTES];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(2))];
        let mut attached = RecvAncillaryBuffer::new(&mut space);
        let flags = RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC;
        recvmsg(&self.socket, &mut [IoSliceMut::new(&mut message)], &mut attached, flags).ok()?;
        let Some(RecvAncillaryMessage::ScmRights(mut sockets)) = attached.drain().next() else {
            return None;
        };
        let (asker, subject) = (sockets.next()?, sockets.next());
        let fields = message.strip_prefix(&self.secret.to_ne_bytes())?.as_chunks().0;
        let [code, host, address, number] = fields.first_chunk()?.map(u32::from_ne_bytes);
        let name = message[NAME_START..].split(|&byte| byte == 0).next()?;
        let address = SocketAddrV4::new(address.into(), number as u16);
        // A descriptor is lost on the way if the emulator has too many.
        let about = |question| Ok(Question::About(subject.ok_or(Errno::NFILE)?, question));
        let question = match code {
            0 => Ok(Question::Count { process: number }),
            1 => Ok(Question::AddressOf(String::from_utf8_lossy(name).into_owned())),
            2 => Ok(Question::NameOf(*address.ip())),
            3 => Ok(Question::OpenStream),
            4 => Ok(Question::OpenDatagrams),
            5 => about(SocketQuestion::Bind(address)),
            6 => about(SocketQuestion::Listen),
            7 => about(SocketQuestion::Connect(address)),
            8 => about(SocketQuestion::LocalAddress),
            9 => about(SocketQuestion::PeerAddress),
            10 => about(SocketQuestion::TakeError),
            11 => about(SocketQuestion::IsListening),
            12 | 13 => Ok(Question::Pause { target: number as i32, is_paused: code == 12 }),
            14 => Ok(Question::IsPaused { process: number as i32 }),
            _ => Err(Errno::NOSYS),
        };
        Some((HostId::from_index(host as usize), question, asker))
    }
}

impl AsFd for Control {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// Sends bytes, and perhaps a descriptor, without waiting and without a SIGPIPE.
pub(crate) fn send_with(
    to: impl AsFd,
    bytes: &[u8],
    passed: Option<BorrowedFd<'_>>,
) -> Result<usize> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut attached = SendAncillaryBuffer::new(&mut space);
    if passed.is_some() {
        attached.push(SendAncillaryMessage::ScmRights(passed.as_slice()));
    }
    sendmsg(to, &[IoSlice::new(bytes)], &mut attached, SendFlags::DONTWAIT | SendFlags::NOSIGNAL)
}
