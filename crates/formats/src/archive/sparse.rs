//! SciPy's sparse `.npz`, in any of the layouts that it saves, as a dense matrix.

use std::path::Path;

use crossalign_numeric::{Array, Element, Values};

use super::zip::Member;
use super::{ArchiveError, damaged, locate, pick};
use crate::{Input, ReadError, limits, npy};

const MISFIT: &str = "the parts of the sparse matrix do not fit together";

/// Shows its argument each stored entry: its row, its column and its place in the data.
type Visit<'a> = &'a mut dyn FnMut(i64, i64, usize) -> Option<()>;

/// Where the stored entries belong.
enum Layout {
    /// Blocks of this shape, row by row: CSR and BSR. CSC is the transpose.
    Compressed {
        starts: Vec<i64>,
        indices: Vec<i64>,
        block: [usize; 2],
        by_column: bool,
    },
    Coordinates {
        rows: Vec<i64>,
        columns: Vec<i64>,
    },
    Diagonals {
        offsets: Vec<i64>,
        length: usize,
    },
}

impl Layout {
    /// `None` if the parts contradict each other, or `visit` refuses an entry.
    fn each(&self, [height, width]: [usize; 2], stored: usize, visit: Visit) -> Option<()> {
        match self {
            Self::Compressed { starts, indices, block: [high, wide], by_column } => {
                let lines = if *by_column { width } else { height };
                let fits = (starts.len().checked_sub(1)?).checked_mul(*high)? == lines
                    && indices.len().checked_mul(high.checked_mul(*wide)?)? == stored;
                (fits && starts[0] == 0 && starts.is_sorted()).then_some(())?;
                for (line, ends) in starts.windows(2).enumerate() {
                    for (nth, within) in (ends[0] as usize..ends[1] as usize)
                        .flat_map(|nth| (0..(high * wide).max(1)).map(move |within| (nth, within)))
                    {
                        let row = (line * high + within.checked_div(*wide)?) as i64;
                        let column = indices
                            .get(nth)?
                            .checked_mul(*wide as i64)?
                            .checked_add((within % wide) as i64)?;
                        let (row, column) = if *by_column { (column, row) } else { (row, column) };
                        visit(row, column, nth * high * wide + within)?;
                    }
                }
                Some(())
            }
            Self::Coordinates { rows, columns } => {
                (rows.len() == stored && columns.len() == stored).then_some(())?;
                (0..stored).try_for_each(|nth| visit(rows[nth], columns[nth], nth))
            }
            Self::Diagonals { offsets, length } => {
                (offsets.len().checked_mul(*length)? == stored).then_some(())?;
                (0..stored).try_for_each(|nth| {
                    let column = (nth % length) as i64;
                    let row = column.checked_sub(offsets[nth / length])?;
                    let is_inside = (0..height as i64).contains(&row) && column < width as i64;
                    if is_inside { visit(row, column, nth) } else { Some(()) }
                })
            }
        }
    }

    /// Repeated entries are summed, as SciPy does.
    fn dense<T: Element + Copy + Default>(
        &self,
        shape: [usize; 2],
        data: &[T],
        add: fn(T, T) -> Option<T>,
    ) -> Result<Array<'static>, ArchiveError> {
        let count = limits::entries(&shape)?;
        limits::room(count, size_of::<T>())?;
        let (mut values, mut fault) = (vec![T::default(); count], MISFIT);
        let within =
            |index: i64, len: usize| usize::try_from(index).ok().filter(|&index| index < len);
        let mut put = |row, column, nth: usize| {
            let place = within(row, shape[0])? * shape[1] + within(column, shape[1])?;
            let sum = add(values[place], *data.get(nth)?);
            fault = if sum.is_none() {
                "repeated entries add up to more than their type holds"
            } else {
                fault
            };
            sum.map(|sum| values[place] = sum)
        };
        self.each(shape, data.len(), &mut put).ok_or_else(|| damaged(fault))?;
        Ok(Array::from_vec(&shape, values).expect("the shape was checked"))
    }
}

pub(super) fn read(
    file: &[u8],
    members: &[(String, Member)],
    path: &Path,
) -> Result<Input, ReadError> {
    let fault = |fault| locate(path)(damaged(fault));
    let bytes = |name| {
        let member = pick(members, Some(name))
            .map_err(|_| fault("a part of the sparse matrix is missing"))?;
        let contents = member.1.copy(file).map_err(locate(path))?;
        if contents.starts_with(npy::MAGIC) {
            Ok(contents)
        } else {
            Err(fault("a member is not .npy"))
        }
    };
    let array = |name| {
        Ok::<_, ReadError>(
            npy::read(bytes(name)?, "").map_err(ReadError::npy(path))?.array.to_contiguous(),
        )
    };
    let integers = |name| match array(name)?.values() {
        Some(Values::I32(all)) => Ok(all.iter().copied().map(i64::from).collect()),
        Some(Values::I64(all)) => Ok(all.to_vec()),
        _ => Err(fault(MISFIT)),
    };
    // Three letters end the member, as bytes or as UTF-32.
    let format = Vec::from_iter(
        bytes("format")?
            .rsplit(|&byte| byte == b'\n')
            .next()
            .into_iter()
            .flatten()
            .copied()
            .filter(|&byte| byte != 0),
    );
    let lengths: Option<Vec<usize>> =
        integers("shape")?.into_iter().map(|len| len.try_into().ok()).collect();
    let (lengths, data) = (lengths.ok_or_else(|| fault(MISFIT))?, array("data")?);
    let shape = match lengths[..] {
        [len] => [1, len],
        [rows, columns] => [rows, columns],
        _ => {
            return Err(ReadError::Unsupported {
                path: path.into(),
                kind: "a sparse array of more than two axes",
            });
        }
    };
    let compressed = |block, by_column| {
        Ok::<_, ReadError>(Layout::Compressed {
            starts: integers("indptr")?,
            indices: integers("indices")?,
            block,
            by_column,
        })
    };
    let layout = match (&format[..], data.shape()) {
        (b"csr" | b"csc", [_]) => compressed([1, 1], format == b"csc")?,
        (b"bsr", &[_, high, wide]) => compressed([high, wide], false)?,
        (b"coo", [_]) if members.iter().any(|it| it.0 == "coords") => {
            let mut rows = integers("coords")?;
            if lengths.len() == 1 {
                rows.splice(..0, vec![0; rows.len()]);
            }
            Layout::Coordinates { columns: rows.split_off(rows.len() / 2), rows }
        }
        (b"coo", [_]) => Layout::Coordinates { rows: integers("row")?, columns: integers("col")? },
        (b"dia", &[_, length]) => Layout::Diagonals { offsets: integers("offsets")?, length },
        _ => return Err(fault("the layout of the sparse matrix is not known")),
    };
    macro_rules! dense {
        ($($integer:ident),*) => {
            match data.values() {
                $(Some(Values::$integer(all)) => layout.dense(shape, all, |a, b| a.checked_add(b)),)*
                Some(Values::Bool(all)) => layout.dense(shape, all, |a, b| Some(a | b)),
                Some(Values::F32(all)) => layout.dense(shape, all, |a, b| Some(a + b)),
                Some(Values::F64(all)) => layout.dense(shape, all, |a, b| Some(a + b)),
                _ => Err(damaged(MISFIT)),
            }
        };
    }
    let dense = dense!(I8, I16, I32, I64, U8, U16, U32, U64).map_err(locate(path))?;
    let dense = dense.reshape(&lengths).expect("the entries are as many");
    Ok(Input::new(
        "SciPy sparse .npz",
        dense,
        Some(&format!("{}, held dense", String::from_utf8_lossy(&format))),
    ))
}
