//! The n-dimensional array that goes into a product and comes out of it.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::element::with_slice;
use crate::{DType, Element, NumericError, Values};

/// An n-dimensional array of numbers, which either owns its entries or borrows them for `'a`.
///
/// Cloning and transposing copy no entries. Two arrays are equal when type, shape and entries
/// agree, whatever their layout in memory. `Debug` shows only the type and the shape.
///
/// ```
/// use crossalign_numeric::Array;
///
/// let a = Array::from_rows(&[[1_i64, 2, 3], [4, 5, 6]])?.transpose();
/// assert_eq!(a.shape(), [3, 2]);
/// assert_eq!(a.to_vec::<i64>(), Some(vec![1, 4, 2, 5, 3, 6]));
/// # Ok::<(), crossalign_numeric::NumericError>(())
/// ```
#[derive(Clone)]
pub struct Array<'a> {
    storage: Storage<'a>,
    shape: Vec<usize>,
    pub(crate) strides: Vec<isize>,
    pub(crate) offset: usize,
    pub(crate) from_text: bool,
    watcher: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

#[derive(Clone)]
enum Storage<'a> {
    Borrowed(Values<'a>),
    Shared(Arc<dyn Owner>),
}

trait Owner: Any + Send + Sync {
    fn values(&self) -> Values<'_>;
}

struct Held<T, O>(O, PhantomData<T>);

impl<T: Element, O: AsRef<[T]> + Send + Sync + 'static> Owner for Held<T, O> {
    fn values(&self) -> Values<'_> {
        T::wrap(self.0.as_ref())
    }
}

impl<'a> Array<'a> {
    /// Takes over `values`, which are in C order: the last axis varies fastest.
    ///
    /// # Errors
    /// If the shape calls for another number of values.
    pub fn from_vec<T: Element>(
        shape: &[usize],
        values: Vec<T>,
    ) -> Result<Array<'static>, NumericError> {
        Array::from_owner(shape, values)
    }

    /// Copies rows into a matrix. No rows give the shape (0, 0).
    ///
    /// # Errors
    /// If the rows differ in length.
    pub fn from_rows<T: Element, R: AsRef<[T]>>(
        rows: &[R],
    ) -> Result<Array<'static>, NumericError> {
        let expected = rows.first().map_or(0, |row| row.as_ref().len());
        let mut values = Vec::new();
        for (row, entries) in rows.iter().map(AsRef::as_ref).enumerate() {
            if entries.len() != expected {
                let found = entries.len();
                return Err(NumericError::RaggedRows { row, expected, found });
            }
            values.extend_from_slice(entries);
        }
        Array::from_vec(&[rows.len(), expected], values)
    }

    /// Borrows `values`, which are in C order.
    ///
    /// # Errors
    /// If the shape calls for another number of values.
    pub fn from_slice<T: Element>(
        shape: &[usize],
        values: &'a [T],
    ) -> Result<Array<'a>, NumericError> {
        check_count(shape, values.len())?;
        Ok(Array::in_c_order(shape, Storage::Borrowed(T::wrap(values))))
    }

    /// Borrows a view in which entry (i, j, …) is `values[offset + i·strides[0] + j·strides[1] + …]`.
    /// Strides count elements, not bytes, and may be negative or zero.
    ///
    /// # Errors
    /// If there is not one stride for each axis, or an entry would lie outside `values`.
    pub fn from_strided<T: Element>(
        shape: &[usize],
        strides: &[isize],
        offset: usize,
        values: &'a [T],
    ) -> Result<Array<'a>, NumericError> {
        let count = entry_count(shape)?;
        let (mut first, mut last) = (offset as i128, offset as i128);
        for (&length, &stride) in shape.iter().zip(strides) {
            let reach = (length as i128 - 1) * stride as i128;
            first += reach.min(0);
            last += reach.max(0);
        }
        let inside = count == 0 || (first >= 0 && last < values.len() as i128);
        if strides.len() != shape.len() || !inside {
            return Err(NumericError::BadStrides {
                shape: shape.to_vec(),
                strides: strides.to_vec(),
                offset,
                available: values.len(),
            });
        }
        let mut array = Array::in_c_order(shape, Storage::Borrowed(T::wrap(values)));
        if count > 0 {
            array.strides = strides.to_vec();
            array.offset = offset;
        }
        Ok(array)
    }

    /// Keeps `owner`, such as a mapped file, alive and reads entries in C order from it.
    /// It must give the same slice every time.
    ///
    /// # Errors
    /// If the shape calls for another number of values.
    pub fn from_owner<T: Element>(
        shape: &[usize],
        owner: impl AsRef<[T]> + Send + Sync + 'static,
    ) -> Result<Array<'static>, NumericError> {
        check_count(shape, owner.as_ref().len())?;
        Ok(Array::owning(shape, owner))
    }

    /// Reverses the order of all axes, like NumPy's `.T`. To read data in Fortran order,
    /// build the array with the reversed shape and then call this.
    #[must_use]
    pub fn reverse_axes(mut self) -> Self {
        self.shape.reverse();
        self.strides.reverse();
        self
    }

    /// The same entries, in C order, under another shape.
    ///
    /// # Errors
    /// If the shape calls for another number of entries.
    pub fn reshape(&self, shape: &[usize]) -> Result<Self, NumericError> {
        check_count(shape, self.len())?;
        Ok(Self { shape: shape.into(), strides: c_strides(shape), ..self.to_contiguous() })
    }

    /// Swaps the last two axes, which transposes every matrix of a stack. A vector stays as it is.
    #[must_use]
    pub fn transpose(mut self) -> Self {
        if let Some(rows) = self.shape.len().checked_sub(2) {
            self.shape.swap(rows, rows + 1);
            self.strides.swap(rows, rows + 1);
        }
        self
    }

    /// A copy with zeros after its entries along `axis`, up to this length.
    ///
    /// # Errors
    /// If that is too large.
    ///
    /// # Panics
    /// If there is no such axis, or it is longer.
    #[doc(hidden)]
    pub fn padded(&self, axis: usize, len: usize) -> Result<Array<'static>, NumericError> {
        fn pad<T: Element + Default>(
            all: &[T],
            own: usize,
            run: usize,
            shape: &[usize],
        ) -> Array<'static> {
            let mut padded = vec![T::default(); shape.iter().product()];
            for (to, from) in padded.chunks_mut(run.max(1)).zip(all.chunks(own.max(1))) {
                to[..own].clone_from_slice(from);
            }
            Array::owning(shape, padded)
        }
        let mut shape = self.shape.clone();
        shape[axis] = len;
        if !crate::fits_in_memory(entry_count(&shape)?, 8) {
            return Err(NumericError::TooLarge { shape });
        }
        let [own, run] = [&self.shape, &shape].map(|shape| shape[axis..].iter().product());
        let dense = self.to_contiguous();
        let copy = with_slice!(dense.values().expect("it is contiguous"), all => pad(all, own, run, &shape));
        Ok(Array { from_text: self.from_text, watcher: self.watcher.clone(), ..copy })
    }

    /// Marks `f64` entries as the nearest floats to decimal text. A product's error bound then
    /// holds against the decimal numbers themselves. Other types are not affected.
    #[must_use]
    pub fn rounded_from_text(mut self) -> Self {
        self.from_text = self.dtype() == DType::F64;
        self
    }

    /// Attaches a check that the memory behind the entries, such as a mapped file, still holds what
    /// it did. Views and copies keep it, and an earlier check still applies.
    #[doc(hidden)]
    #[must_use]
    pub fn watched_by(mut self, unchanged: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.watcher = Some(match self.watcher.take() {
            Some(earlier) => Arc::new(move || earlier() && unchanged()),
            None => Arc::new(unchanged),
        });
        self
    }

    /// Whether what has been read from the array so far can be trusted. Ask after reading.
    #[doc(hidden)]
    pub fn is_unchanged(&self) -> bool {
        self.watcher.as_ref().is_none_or(|unchanged| unchanged())
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The type of the entries.
    pub fn dtype(&self) -> DType {
        self.buffer().dtype()
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// Whether some axis has length zero.
    pub fn is_empty(&self) -> bool {
        self.shape.contains(&0)
    }

    /// The same array in C order. Entries are copied only if they are in another order.
    pub fn to_contiguous(&self) -> Array<'a> {
        if self.is_contiguous() {
            return self.clone();
        }
        let copy = with_slice!(self.buffer(), all => Array::owning(&self.shape, self.gather(all)));
        Array { from_text: self.from_text, watcher: self.watcher.clone(), ..copy }
    }

    /// The entries, if they lie in C order without gaps; see [`to_contiguous`](Self::to_contiguous).
    pub fn values(&self) -> Option<Values<'_>> {
        fn part<T: Element>(all: &[T], start: usize, count: usize) -> Values<'_> {
            T::wrap(&all[start..start + count])
        }
        self.is_contiguous()
            .then(|| with_slice!(self.buffer(), all => part(all, self.offset, self.len())))
    }

    /// The entries, if they have type `T` and lie in C order without gaps.
    pub fn as_slice<T: Element>(&self) -> Option<&[T]> {
        T::unwrap(self.values()?)
    }

    /// A copy of the entries in C order, or `None` if their type is not `T`.
    pub fn to_vec<T: Element>(&self) -> Option<Vec<T>> {
        match self.as_slice() {
            Some(values) => Some(values.to_vec()),
            None => T::unwrap(self.buffer()).map(|all| self.gather(all)),
        }
    }

    /// The entries in C order, or `None` if their type is not `T`. Nothing is copied if the array
    /// is the only holder of a vector in that order, as the result of a product is.
    pub fn into_vec<T: Element>(mut self) -> Option<Vec<T>> {
        if self.is_contiguous()
            && let Storage::Shared(shared) = &mut self.storage
            && let Some(owner) = Arc::get_mut(shared)
            && let Some(held) = (owner as &mut dyn Any).downcast_mut::<Held<T, Vec<T>>>()
        {
            return Some(std::mem::take(&mut held.0));
        }
        self.to_vec()
    }

    /// Where an entry lies in the [`buffer`](Self::buffer).
    pub(crate) fn place(&self, index: &[usize]) -> usize {
        self.offset.wrapping_add_signed(
            index.iter().zip(&self.strides).map(|(&at, stride)| at as isize * stride).sum(),
        )
    }

    /// The memory that `offset` and `strides` point into.
    pub(crate) fn buffer(&self) -> Values<'_> {
        match &self.storage {
            Storage::Borrowed(values) => *values,
            Storage::Shared(owner) => owner.values(),
        }
    }

    fn owning<T: Element>(
        shape: &[usize],
        owner: impl AsRef<[T]> + Send + Sync + 'static,
    ) -> Array<'static> {
        Array::in_c_order(shape, Storage::Shared(Arc::new(Held(owner, PhantomData))))
    }

    fn in_c_order(shape: &[usize], storage: Storage<'a>) -> Self {
        Self {
            storage,
            shape: shape.to_vec(),
            strides: c_strides(shape),
            offset: 0,
            from_text: false,
            watcher: None,
        }
    }

    fn is_contiguous(&self) -> bool {
        let mut axes = self.shape.iter().zip(&self.strides).zip(c_strides(&self.shape));
        self.is_empty() || axes.all(|((&length, &stride), dense)| length == 1 || stride == dense)
    }

    fn gather<T: Clone>(&self, all: &[T]) -> Vec<T> {
        let mut values = Vec::with_capacity(self.len());
        let width = self.shape.last().copied().unwrap_or(1);
        let step = self.strides.last().copied().unwrap_or(0);
        while values.len() < self.len() {
            let mut rest = values.len();
            let mut start = self.offset as isize;
            for (&length, &stride) in self.shape.iter().zip(&self.strides).rev() {
                start += (rest % length) as isize * stride;
                rest /= length;
            }
            values.extend((0..width as isize).map(|i| all[(start + i * step) as usize].clone()));
        }
        values
    }
}

/// The strides of a gapless array in C order, whose shape has passed [`entry_count`].
pub(crate) fn c_strides(shape: &[usize]) -> Vec<isize> {
    let mut strides = vec![1; shape.len()];
    for axis in (1..shape.len()).rev() {
        strides[axis - 1] = strides[axis] * shape[axis].max(1) as isize;
    }
    strides
}

/// The most axes that an array may have, as in NumPy.
pub const MAX_AXES: usize = 64;
/// The most entries that an array may have, with empty axes counted as 1.
pub const MAX_ENTRIES: u64 = 1 << 40;

/// The number of entries. Empty axes excuse nothing, so any part of a shape can be multiplied out.
///
/// # Errors
/// If the shape is past [`MAX_AXES`] or [`MAX_ENTRIES`].
pub fn entry_count(shape: &[usize]) -> Result<usize, NumericError> {
    if shape.len() > MAX_AXES {
        return Err(NumericError::TooManyAxes { found: shape.len() });
    }
    shape
        .iter()
        .try_fold(1_isize, |count, &length| count.checked_mul(length.max(1).try_into().ok()?))
        .filter(|&count| count as u64 <= MAX_ENTRIES)
        .map(|_| shape.iter().product())
        .ok_or_else(|| NumericError::TooLarge { shape: shape.to_vec() })
}

fn check_count(shape: &[usize], found: usize) -> Result<(), NumericError> {
    let expected = entry_count(shape)?;
    if expected != found {
        return Err(NumericError::WrongCount { shape: shape.to_vec(), expected, found });
    }
    Ok(())
}

impl PartialEq<Array<'_>> for Array<'_> {
    fn eq(&self, other: &Array<'_>) -> bool {
        self.shape == other.shape && self.to_contiguous().values() == other.to_contiguous().values()
    }
}

impl fmt::Debug for Array<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array")
            .field("dtype", &self.dtype())
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
