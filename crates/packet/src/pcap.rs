//! Captures in the pcap format: raw IPv4, nanoseconds, and headers only.

use std::io::{self, Write};

use crate::tcp::Segment;
use crate::time::{SECOND, Tick};
use crate::traffic::{Packet, Payload};

const MAGIC_FOR_NANOSECONDS: u32 = 0xa1b2_3c4d;
const LINKTYPE_RAW: u32 = 101;
const SNAP_LENGTH: u32 = 64;
const FIN: u8 = 0x01;
const SYN: u8 = 0x02;
const RST: u8 = 0x04;
const ACK: u8 = 0x10;

/// `windows` has the receive window of each host.
pub(crate) fn write(
    packets: &[(Tick, Packet)],
    windows: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    // Version 2.4, and two unused words.
    let header = [MAGIC_FOR_NANOSECONDS, 2 | 4 << 16, 0, 0, SNAP_LENGTH, LINKTYPE_RAW];
    out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
    for (date, packet) in packets {
        let headers = headers(packet, windows[packet.from as usize]);
        let nanoseconds = date % SECOND / (SECOND / 1_000_000_000);
        let record =
            [(date / SECOND) as u32, nanoseconds as u32, headers.len() as u32, packet.bytes()];
        out.write_all(record.map(u32::to_le_bytes).as_flattened())?;
        out.write_all(&headers)?;
    }
    Ok(())
}

/// RFC 1071.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let sum: u32 =
        bytes.as_chunks().0.iter().map(|&word| u32::from(u16::from_be_bytes(word))).sum();
    let folded = (sum & 0xffff) + (sum >> 16);
    (!((folded + (folded >> 16)) as u16)).to_be_bytes()
}

/// Hosts are 10.0.0.1 and so on, in the order that the scenario first names them. Checksums are
/// those of a payload of zeros.
fn headers(packet: &Packet, window: u32) -> Vec<u8> {
    let addresses = [packet.from, packet.to].map(|host| (0x0a00_0001 + host).to_be_bytes());
    let (ports, inner_length) =
        (packet.port_numbers().map(u16::to_be_bytes), (packet.bytes() - 20) as u16);
    let (protocol, checksum_at, rest) = match packet.payload {
        Payload::Tcp(segment) => (6, 16, tcp(segment, window)),
        Payload::Udp(_) => (17, 6, [inner_length.to_be_bytes(), [0; 2]].concat()),
    };
    let mut inner = [ports.as_flattened(), &rest].concat();
    let pseudo =
        [addresses.as_flattened(), &[0, protocol], &inner_length.to_be_bytes(), &inner].concat();
    inner[checksum_at..checksum_at + 2].copy_from_slice(&checksum(&pseudo));
    // No options, and "don't fragment".
    let (length, life) = ((packet.bytes() as u16).to_be_bytes(), (u8::MAX - packet.hops).max(1));
    let mut outer =
        [&[0x45, 0], &length[..], &[0, 0, 0x40, 0, life, protocol, 0, 0], addresses.as_flattened()]
            .concat();
    let sum = checksum(&outer);
    outer[10..12].copy_from_slice(&sum);
    [outer, inner].concat()
}

/// From the sequence number on. Each SYN has the number 0.
fn tcp(segment: Segment, window: u32) -> Vec<u8> {
    let number = |offset: u64| ((offset + 1) as u32).to_be_bytes();
    let scale = (window.ilog2() + 1).saturating_sub(16);
    let (seq, ack, flags, window, options) = match segment {
        Segment::Syn { is_answer, mss, sack, .. } => {
            let [high, low] = mss.to_be_bytes();
            let permission = if sack { [1, 1, 4, 2] } else { [1; 4] };
            let options = [[2, 4, high, low], [1, 3, 3, scale as u8], permission].concat();
            (
                [0; 4],
                u32::from(is_answer).to_be_bytes(),
                if is_answer { SYN | ACK } else { SYN },
                window.min(0xffff),
                options,
            )
        }
        Segment::Data { seq, ack, block, is_last, .. } => {
            let [first, last] = block.map(|edge| number(ack + u64::from(edge)));
            let options =
                if block[1] > 0 { [[1, 1, 5, 10], first, last].concat() } else { Vec::new() };
            (
                number(seq),
                number(ack),
                if is_last { FIN | ACK } else { ACK },
                window >> scale,
                options,
            )
        }
        Segment::Reset => ([0; 4], [0; 4], RST, 0, Vec::new()),
    };
    let words = 5 + options.len() as u8 / 4;
    [&seq[..], &ack, &[words << 4, flags], &(window as u16).to_be_bytes(), &[0; 4], &options]
        .concat()
}
