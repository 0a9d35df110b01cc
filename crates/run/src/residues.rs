//! A caller's numbers as the roles read them, and its result as the master writes it.

use std::num::Wrapping;
use std::ops::Range;

use crossalign_codec::Window;
use crossalign_error::Error;
use crossalign_field::MachineLane;
use crossalign_numeric::{self as numeric, Assembler, NumericError, Operand, Patch, Rectangle};
use crossalign_protocol::{Decoded, InputReader, Plausibility, ProtocolError, Sink, Strides};

fn rectangle(item: usize, window: &Window) -> Rectangle {
    Rectangle { item, rows: window.rows.clone(), cols: window.cols.clone() }
}

/// An input, as the elements of some lanes.
pub struct Residues<'a> {
    /// The input.
    pub operand: &'a Operand<'a>,
    /// The lanes.
    pub lanes: Range<usize>,
}

impl<L: MachineLane> InputReader<L> for Residues<'_> {
    fn read(
        &self,
        item: usize,
        window: &Window,
        out: &mut [L::Word],
        strides: Strides,
    ) -> Wrapping<u64> {
        self.operand.read(self.lanes.clone(), &rectangle(item, window), out, strides)
    }

    fn checksum(&self) -> Wrapping<u64> {
        self.operand.checksum()
    }
}

impl Residues<'_> {
    /// Says which of the caller's inputs has changed, if that is the error.
    pub fn explain(operand: &Operand, error: ProtocolError) -> Error {
        match error {
            ProtocolError::InputChanged { .. } => {
                NumericError::Changed { input: operand.input() }.into()
            }
            other => other.into(),
        }
    }
}

/// The result, taking the residues of some lanes.
pub struct Assembly<'a> {
    /// The result so far.
    pub assembler: &'a mut Assembler,
    /// The lanes.
    pub lanes: Range<usize>,
}

impl<L: MachineLane> Sink<L> for Assembly<'_> {
    fn check(&mut self, panel: &[Decoded<L::Word>]) -> Plausibility {
        let patches = panel.iter().map(|it| Patch {
            area: rectangle(it.item, &it.window),
            values: it.values,
            strides: it.strides,
        });
        match self.assembler.write(self.lanes.clone(), &Vec::from_iter(patches)) {
            numeric::Plausibility::Impossible => Plausibility::Impossible,
            numeric::Plausibility::Unknown => Plausibility::Unknown,
            numeric::Plausibility::Confirmed => Plausibility::Confirmed,
        }
    }

    fn write(&mut self, _: &[Decoded<L::Word>]) {
        self.assembler.keep();
    }
}
