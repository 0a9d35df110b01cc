//! A plain modular product to stand in for the protocol, and exact `numpy.matmul` to judge it by.

use crossalign_numeric::*;
use num_bigint::BigInt;
use num_traits::{Float, Signed};

pub fn of_width(width: LaneWidth) -> Options {
    let mut options = Options::default();
    options.width = width;
    options
}

pub fn options(precision: Option<Precision>, fold: bool, width: LaneWidth) -> Options {
    let mut options = of_width(width);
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
    Ok((
        run(
            conversion.geometry(),
            (options.width, lanes),
            conversion.operands(),
            conversion.assembler(),
        )?,
        lanes,
    ))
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
    let outcome = run(
        match agreement.form() {
            Form::Chain(geometry) => geometry,
            Form::Program(..) => panic!("it is a program"),
        },
        (options.width, lanes),
        &operands,
        agreement.assembler(),
    )?;
    assert!(outcome.error_bound <= agreement.error_bound(), "the bound that was stated in advance");
    Ok((outcome, lanes))
}

/// Four uneven rectangles that cover a matrix.
fn quarters((rows, cols): (usize, usize)) -> [[std::ops::Range<usize>; 2]; 4] {
    let (r, c) = (rows / 3, cols / 4);
    [[r..rows, c..cols], [0..r, 0..c], [0..r, c..cols], [r..rows, 0..c]]
}

fn run(
    geometry: &Geometry,
    lanes: (LaneWidth, usize),
    operands: &[Operand<'_>],
    assembler: Assembler,
) -> Result<Outcome, NumericError> {
    let chain = Term { coefficient: 1, entrywise: false, factors: (0..operands.len()).collect() };
    let shapes: Vec<_> = chain.factors.iter().map(|&index| geometry.operand(index)).collect();
    run_terms(&[chain], (lanes, geometry.batch(), geometry.output()), operands, &shapes, assembler)
}

pub fn evaluate(
    expression: &Expression,
    inputs: &[Array<'_>],
    options: Options,
) -> Result<(Outcome, usize), NumericError> {
    let c = PolynomialConversion::new(expression, inputs, options)?;
    let sizes = ((options.width, c.lanes()), c.batch(), c.output());
    Ok((
        run_terms(
            expression.terms().unwrap(),
            sizes,
            c.operands(),
            &c.operand_shapes(),
            c.assembler(),
        )?,
        c.lanes(),
    ))
}

type Sizes = ((LaneWidth, usize), usize, (usize, usize));

fn run_terms(
    terms: &[Term],
    sizes: Sizes,
    operands: &[Operand<'_>],
    shapes: &[(usize, usize)],
    assembler: Assembler,
) -> Result<Outcome, NumericError> {
    match sizes.0 {
        (LaneWidth::Wide, _) => run_on::<u64>(terms, sizes, 1, operands, shapes, assembler),
        (_, lanes) => run_on::<u16>(terms, sizes, lanes, operands, shapes, assembler),
    }
}

/// Takes so many lanes `together`.
fn run_on<W: crossalign_field::MachineWord>(
    terms: &[Term],
    ((_, lanes), batch, (height, width)): Sizes,
    together: usize,
    operands: &[Operand<'_>],
    shapes: &[(usize, usize)],
    mut assembler: Assembler,
) -> Result<Outcome, NumericError> {
    assert_eq!(operands.len(), terms.iter().map(|term| term.factors.len()).sum());
    for group in (0..lanes).step_by(together).map(|first| first..first + together) {
        let mut checksums = vec![Checksum::default(); operands.len()];
        for item in 0..batch {
            let read = |((operand, &(rows, cols)), checksum): ((&Operand, _), &mut Checksum)| {
                let (mut out, strides) = (
                    vec![W::truncating(u64::MAX); together * rows * cols],
                    Strides { row: cols, lane: rows * cols },
                );
                for [rows, cols] in quarters((rows, cols)) {
                    let corner = (rows.start * strides.row + cols.start).min(strides.lane);
                    *checksum += operand.read(
                        group.clone(),
                        &Rectangle { item, rows, cols },
                        &mut out[corner..],
                        strides,
                    );
                }
                out
            };
            let residues: Vec<_> =
                operands.iter().zip(shapes).zip(&mut checksums).map(read).collect();
            let mut sums = Vec::new();
            for (lane, &modulus) in W::WIDTH.primes()[group.clone()].iter().enumerate() {
                let matrices = residues.iter().zip(shapes).map(|(all, &(rows, cols))| {
                    let words = Vec::from_iter(
                        all[lane * rows * cols..][..rows * cols].iter().map(|&it| it.into()),
                    );
                    assert!(words.iter().all(|&residue| residue < modulus));
                    (words, (rows, cols))
                });
                sums.extend(
                    sum_modulo(modulus, terms, matrices, (height, width))
                        .into_iter()
                        .map(W::truncating),
                );
            }
            let strides = Strides { row: width, lane: height * width };
            let patches = quarters((height, width)).map(|[rows, cols]| {
                let values = &sums[(rows.start * width + cols.start).min(strides.lane)..];
                Patch { area: Rectangle { item, rows, cols }, values, strides }
            });
            assert_ne!(assembler.write(group.clone(), &patches), Plausibility::Impossible);
            assembler.keep();
        }
        assert!(operands.iter().map(Operand::checksum).eq(checksums));
    }
    assembler.finish()
}

fn sum_modulo(
    modulus: u64,
    terms: &[Term],
    mut matrices: impl Iterator<Item = (Vec<u64>, (usize, usize))>,
    output: (usize, usize),
) -> Vec<u64> {
    let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64;
    let mut sum = vec![0; output.0 * output.1];
    for term in terms {
        let factors = matrices.by_ref().take(term.factors.len());
        let product = factors.reduce(|(left, (rows, inner)), (right, shape @ (_, cols))| {
            if term.entrywise {
                assert_eq!((rows, inner), shape);
                return (left.iter().zip(right).map(|(&a, b)| times(a, b)).collect(), shape);
            }
            assert_eq!(inner, shape.0);
            let entry = |at: usize| {
                let term = |k| times(left[at / cols * inner + k], right[k * cols + at % cols]);
                (0..inner).fold(0, |sum, k| (sum + term(k)) % modulus)
            };
            ((0..rows * cols).map(entry).collect(), (rows, cols))
        });
        let (product, shape) = product.unwrap();
        assert_eq!(shape, output);
        let coefficient = term.coefficient.rem_euclid(modulus as i64) as u64;
        for (sum, x) in sum.iter_mut().zip(product) {
            *sum = (*sum + times(coefficient, x)) % modulus;
        }
    }
    sum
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

/// The index in an array of shape `own` behind `index` in its broadcast to `shape`.
fn own_index(mut index: usize, shape: &[usize], own: &[usize]) -> usize {
    let (mut found, mut stride) = (0, 1);
    for axis in (0..shape.len()).rev() {
        found += index % shape[axis] % own[axis] * stride;
        (index, stride) = (index / shape[axis], stride * own[axis]);
    }
    found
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

    pub fn polynomial(expression: &Expression, inputs: &[Array<'_>]) -> Self {
        let terms = expression.terms().unwrap().iter().map(|term| {
            let factors = term.factors.iter().map(|&input| Self::of(&inputs[input]));
            let product = factors.reduce(|left, right| {
                if term.entrywise {
                    left.paired(&right, left.point + right.point, |a, b| a * b)
                } else {
                    left.matmul(&right)
                }
            });
            let mut product = product.unwrap();
            product.entries.iter_mut().for_each(|x| *x *= term.coefficient);
            product
        });
        let sum = terms.reduce(|left, right| {
            let point = left.point.max(right.point);
            left.paired(&right, point, |a, b| {
                (a << (point - left.point)) + (b << (point - right.point))
            })
        });
        sum.unwrap()
    }

    /// Combines entries as NumPy broadcasts them.
    fn paired(
        &self,
        other: &Self,
        point: usize,
        combine: impl Fn(&BigInt, &BigInt) -> BigInt,
    ) -> Self {
        let rank = self.shape.len().max(other.shape.len());
        let [a, b] =
            [self, other].map(|x| [vec![1; rank - x.shape.len()], x.shape.clone()].concat());
        let shape: Vec<_> = (0..rank).map(|i| if a[i] == 1 { b[i] } else { a[i] }).collect();
        let entries = (0..shape.iter().product()).map(|at| {
            combine(
                &self.entries[own_index(at, &shape, &a)],
                &other.entries[own_index(at, &shape, &b)],
            )
        });
        Self { entries: entries.collect(), shape, point }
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
            let own = |own: &[usize]| own_index(item, &shape, own);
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

/// Checks the error bound in both widths, and gives what wide lanes make of it.
pub fn checked(inputs: &[Array<'_>]) -> (Outcome, usize) {
    checked_with(inputs, of_width(LaneWidth::Narrow));
    checked_with(inputs, of_width(LaneWidth::Wide))
}

pub fn checked_with(inputs: &[Array<'_>], options: Options) -> (Outcome, usize) {
    let (outcome, lanes) = multiply(inputs, options).unwrap();
    assert!(Exact::product(inputs).is_within(&outcome.array, outcome.error_bound));
    (outcome, lanes)
}
