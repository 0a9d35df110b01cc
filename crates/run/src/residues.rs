//! A caller's numbers as the roles read them, and its result as the master writes it.

use std::num::Wrapping;

use crossalign_codec::Window;
use crossalign_error::Error;
use crossalign_field::Wide;
use crossalign_numeric::{self as numeric, Assembler, NumericError, Operand};
use crossalign_protocol::{Decoded, InputReader, Plausibility, ProtocolError, Sink, Strides};

/// An input, as the elements of one lane.
pub struct Residues<'a> {
    /// The input.
    pub operand: &'a Operand<'a>,
    /// The lane.
    pub lane: usize,
}

impl InputReader<Wide> for Residues<'_> {
    fn read(
        &self,
        item: usize,
        window: &Window,
        out: &mut [u64],
        strides: Strides,
    ) -> Wrapping<u64> {
        self.operand.read(
            self.lane,
            item,
            window.rows.clone(),
            window.cols.clone(),
            out,
            strides.row,
        )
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

/// The result, taking the residues of one lane.
pub struct Assembly<'a> {
    /// The result so far.
    pub assembler: &'a mut Assembler,
    /// The lane.
    pub lane: usize,
}

impl Sink<Wide> for Assembly<'_> {
    fn check(&mut self, panel: &[Decoded<u64>]) -> Plausibility {
        let check = |Decoded { item, window, values, strides }: &Decoded<u64>| {
            let Window { rows, cols } = window.clone();
            match self.assembler.check(self.lane, *item, rows, cols, values, strides.row) {
                numeric::Plausibility::Impossible => Plausibility::Impossible,
                numeric::Plausibility::Unknown => Plausibility::Unknown,
                numeric::Plausibility::Confirmed => Plausibility::Confirmed,
            }
        };
        panel.iter().map(check).min().unwrap_or(Plausibility::Confirmed)
    }

    fn write(&mut self, panel: &[Decoded<u64>]) {
        for Decoded { item, window, values, strides } in panel {
            let Window { rows, cols } = window.clone();
            self.assembler.write(self.lane, *item, rows, cols, values, strides.row);
        }
    }
}
