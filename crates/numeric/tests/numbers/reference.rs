//! A plain modular product to stand in for the protocol, and exact `numpy.matmul` to judge it by.

use crossalign_numeric::*;
use num_bigint::BigInt;
use num_traits::{Float, Signed};

pub fn options(precision: Option<Precision>, fold: bool) -> Options {
    let mut options = Options::default();
    (options.precision, options.fold) = (precision, fold);
    options
}

pub fn matrix<T: Element, const N: usize>(rows: &[[T; N]]) -> Array<'static> {
    Array::from_rows(rows).unwrap()
}

pub fn filled<T: Element>(shape: &[usize], value: T) -> Array<'static> {
    Array::from_vec(shape, vec![value; shape.iter().product()]).unwrap()
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.bits() as usize % limit
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn normal(&mut self) -> f64 {
        let [a, b] = [self.bits(), self.bits()].map(|x| (x as f64 + 1.0) / 2_f64.powi(64));
        (-2.0 * a.ln()).sqrt() * (std::f64::consts::TAU * b).cos()
    }
}

pub fn multiply(inputs: &[Array<'_>], options: Options) -> Result<(Outcome, usize), NumericError> {
    let conversion = Conversion::chain(inputs, options)?;
    let lanes = conversion.lanes();
    Ok((run(conversion.geometry(), lanes, conversion.operands(), conversion.assembler())?, lanes))
}

pub fn multiply_apart(
    declared: &[Declared],
    inputs: &[Array<'_>],
    options: Options,
) -> Result<(Outcome, usize), NumericError> {
    let agreement = Agreement::chain(declared, options)?;
    let operands =
        inputs.iter().enumerate().map(|(index, array)| agreement.operand(index, array.clone()));
    let operands = operands.collect::<Result<Vec<_>, _>>()?;
    let lanes = agreement.lanes();
    Ok((run(agreement.geometry(), lanes, &operands, agreement.assembler())?, lanes))
}

/// Four uneven rectangles that cover a matrix.
fn quarters((rows, cols): (usize, usize)) -> [[std::ops::Range<usize>; 2]; 4] {
    let (r, c) = (rows / 3, cols / 4);
    [[r..rows, c..cols], [0..r, 0..c], [0..r, c..cols], [r..rows, 0..c]]
}

fn run(
    geometry: &Geometry,
    lanes: usize,
    operands: &[Operand<'_>],
    mut assembler: Assembler,
) -> Result<Outcome, NumericError> {
    let height = geometry.output().0;
    for (lane, &modulus) in MODULI[..lanes].iter().enumerate() {
        for item in 0..geometry.batch() {
            let read = |index: usize| {
                let (rows, cols) = geometry.operand(index);
                let mut out = vec![u64::MAX; rows * cols];
                for [r, c] in quarters((rows, cols)) {
                    let corner = r.start * cols + c.start;
                    operands[index].read(
                        lane,
                        item,
                        r,
                        c,
                        &mut out[corner.min(rows * cols)..],
                        cols,
                    );
                }
                assert!(out.iter().all(|&residue| residue < modulus));
                out
            };
            let product = (1..operands.len()).fold(read(0), |left, index| {
                let (right, (inner, cols)) = (read(index), geometry.operand(index));
                let entry = |at: usize| {
                    let term = |k| {
                        u128::from(left[at / cols * inner + k])
                            * u128::from(right[k * cols + at % cols])
                    };
                    ((0..inner).map(term).sum::<u128>() % u128::from(modulus)) as u64
                };
                (0..height * cols).map(entry).collect()
            });
            let width = geometry.output().1;
            for [r, c] in quarters(geometry.output()) {
                let corner = (r.start * width + c.start).min(product.len());
                assembler.write(lane, item, r, c, &product[corner..], width);
            }
        }
    }
    assembler.finish()
}

/// An array of the numbers `entries[i]` / 2^`point`.
pub struct Exact {
    pub shape: Vec<usize>,
    pub entries: Vec<BigInt>,
    pub point: usize,
}

const FLOAT_POINT: usize = 1075;

fn fixed(x: f64) -> BigInt {
    assert!(x.is_finite());
    let (mantissa, exponent, sign) = x.integer_decode();
    (BigInt::from(mantissa) * sign) << (i32::from(exponent) + FLOAT_POINT as i32)
}

impl Exact {
    pub fn of(array: &Array<'_>) -> Self {
        let dense = array.to_contiguous();
        macro_rules! entries {
            ($($integer:ident)*; $($float:ident)*) => {
                match dense.values().unwrap() {
                    $(Values::$integer(all) => all.iter().cloned().map(BigInt::from).collect(),)*
                    $(Values::$float(all) => all.iter().map(|&x| fixed(x.into())).collect(),)*
                    other => panic!("unknown type {other:?}"),
                }
            };
        }
        let entries = entries!(Bool I8 I16 I32 I64 U8 U16 U32 U64 BigInt; F16 BF16 F32 F64);
        let point = if array.dtype().is_float() { FLOAT_POINT } else { 0 };
        Self { shape: array.shape().to_vec(), entries, point }
    }

    pub fn product(inputs: &[Array<'_>]) -> Self {
        inputs.iter().map(Self::of).reduce(|left, right| left.matmul(&right)).unwrap()
    }

    fn matmul(&self, other: &Self) -> Self {
        let (mut a, mut b) = (self.shape.clone(), other.shape.clone());
        if b.len() == 1 {
            b.push(1);
        }
        let rank = a.len().max(b.len());
        a.splice(0..0, vec![1; rank - a.len()]);
        b.splice(0..0, vec![1; rank - b.len()]);
        let (m, k, n) = (a[rank - 2], a[rank - 1], b[rank - 1]);
        let mut shape: Vec<_> =
            (0..rank - 2).map(|i| if a[i] == 1 { b[i] } else { a[i] }).collect();
        let mut entries = Vec::new();
        for item in 0..shape.iter().product() {
            let own = |own: &[usize]| {
                let (mut rest, mut index, mut stride) = (item, 0, 1);
                for axis in (0..rank - 2).rev() {
                    index += rest % shape[axis] % own[axis] * stride;
                    (rest, stride) = (rest / shape[axis], stride * own[axis]);
                }
                index
            };
            let (left, right) =
                (&self.entries[own(&a) * m * k..], &other.entries[own(&b) * k * n..]);
            entries.extend((0..m * n).map(|at| {
                (0..k).map(|i| &left[at / n * k + i] * &right[i * n + at % n]).sum::<BigInt>()
            }));
        }
        shape.extend((self.shape.len() > 1).then_some(m));
        shape.extend((other.shape.len() > 1).then_some(n));
        Self { shape, entries, point: self.point + other.point }
    }

    /// Whether every entry of `array` is within `bound` of this.
    pub fn is_within(&self, array: &Array<'_>, bound: f64) -> bool {
        let other = Self::of(array);
        assert_eq!(other.shape, self.shape);
        let bound = fixed(bound) << (self.point + other.point);
        let mut pairs = self.entries.iter().zip(&other.entries);
        pairs.all(|(a, b)| ((a << other.point) - (b << self.point)).abs() << FLOAT_POINT <= bound)
    }
}

/// Multiplies with the default options, and checks the error bound.
pub fn checked(inputs: &[Array<'_>]) -> (Outcome, usize) {
    let (outcome, lanes) = multiply(inputs, Options::default()).unwrap();
    assert!(Exact::product(inputs).is_within(&outcome.array, outcome.error_bound));
    (outcome, lanes)
}
