//! The paper's naive encoder: the size of each layer and the children of each node, then LZMA.
//! It keeps the graph alone. As in the paper, the smaller of packing by bits and by bytes counts.

use std::io::Read;

use bddarc::Diagram;
use bddarc::diagram::Edge;
use xz2::stream::{LzmaOptions, Stream};

pub fn encode(diagram: &Diagram) -> Vec<u8> {
    let numbers = numbers(diagram);
    let bits = numbers.iter().max().map_or(1, |largest| (largest | 1).ilog2() + 1);
    let [tight, loose] = [bits, bits.next_multiple_of(8)].map(|bits| lzma(&pack(&numbers, bits)));
    std::cmp::min_by_key(tight, loose, Vec::len)
}

fn numbers(diagram: &Diagram) -> Vec<u64> {
    let (nodes, terminals) = (diagram.inner_nodes(), diagram.terminals().len());
    let mut by_layer: Vec<usize> = (0..nodes.len()).collect();
    by_layer.sort_by_key(|&node| nodes[node].level());
    let mut ids: Vec<u64> = (0..diagram.node_count() as u64).collect();
    (terminals as u64..).zip(&by_layer).for_each(|(id, node)| ids[terminals + node] = id);
    let children = by_layer.iter().flat_map(|&node| [nodes[node].low(), nodes[node].high()]);
    let edges: Vec<Edge> = children.chain(diagram.roots().iter().copied()).collect();
    let has_marks = edges.iter().any(|edge| edge.is_complemented());
    let number =
        |edge: &Edge| ids[edge.index()] << u8::from(has_marks) | u64::from(edge.is_complemented());
    diagram.level_widths().into_iter().map(u64::from).chain(edges.iter().map(number)).collect()
}

fn pack(numbers: &[u64], bits: u32) -> Vec<u8> {
    let (mut bytes, mut waiting, mut count) = (Vec::new(), 0, 0);
    for number in numbers {
        (waiting, count) = (waiting << bits | number, count + bits);
        while count >= 8 {
            count -= 8;
            bytes.push((waiting >> count) as u8);
        }
    }
    bytes.push((waiting << (8 - count)) as u8);
    bytes
}

fn lzma(bytes: &[u8]) -> Vec<u8> {
    let stream = Stream::new_lzma_encoder(&LzmaOptions::new_preset(6).unwrap()).unwrap();
    let mut packed = Vec::new();
    xz2::bufread::XzEncoder::new_stream(bytes, stream).read_to_end(&mut packed).unwrap();
    packed
}
