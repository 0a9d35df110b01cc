//! Random expressions, each with its value in exact rational arithmetic.

use crossalign::{Array, BigInt, DType};
use num_rational::BigRational;

#[derive(Clone)]
pub struct Exact(pub Vec<Vec<BigRational>>);

impl Exact {
    pub fn of(array: &Array) -> Self {
        let real = |it: f64| BigRational::from_float(it).unwrap();
        let entries: Vec<BigRational> = match array.dtype() {
            DType::F64 => array.to_vec::<f64>().unwrap().into_iter().map(real).collect(),
            DType::F32 => {
                array.to_vec::<f32>().unwrap().into_iter().map(|it| real(it.into())).collect()
            }
            DType::I64 => array
                .to_vec::<i64>()
                .unwrap()
                .into_iter()
                .map(|it| BigInt::from(it).into())
                .collect(),
            _ => array.to_vec::<BigInt>().unwrap().into_iter().map(Into::into).collect(),
        };
        Self(entries.chunks(array.shape()[1]).map(Vec::from).collect())
    }

    fn from_fn([rows, cols]: [usize; 2], entry: impl Fn(usize, usize) -> BigRational) -> Self {
        Self((0..rows).map(|i| (0..cols).map(|j| entry(i, j)).collect()).collect())
    }

    /// With NumPy's broadcasting.
    fn at(&self, i: usize, j: usize) -> &BigRational {
        &self.0[i % self.0.len()][j % self.0[0].len()]
    }

    pub fn times(&self, other: &Self) -> Self {
        let entry = |i, j| (0..other.0.len()).map(|k| self.at(i, k) * other.at(k, j)).sum();
        Self::from_fn([self.0.len(), other.0[0].len()], entry)
    }
}

pub struct Generator {
    state: u64,
    pub floats: bool,
    pub inputs: Vec<Array<'static>>,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { state: seed, floats: seed % 2 == 1, inputs: Vec::new() }
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 11) as usize % end
    }

    fn input(&mut self, shape: [usize; 2]) -> (String, Exact) {
        let earlier = self
            .inputs
            .iter()
            .position(|it| it.shape() == shape)
            .filter(|_| self.below(2) == 0 || self.inputs.len() > 9);
        let index = earlier.unwrap_or(self.inputs.len());
        if earlier.is_none() {
            let (bits, scale) = (1 + self.below(40), 2_f64.powi(self.below(60) as i32 - 30));
            // Entries that all sit at the bound are where a result would wrap.
            let (is_extreme, kind) =
                (self.below(4) == 0, if self.floats { self.below(4) } else { 0 });
            let whole = (0..shape[0] * shape[1]).map(|_| {
                if is_extreme { 1 << bits } else { self.below(2 << bits) as i64 - (1 << bits) }
            });
            let whole: Vec<i64> = whole.collect();
            let reals = whole.iter().map(|&it| it as f64 / 3.0 / 2_f64.powi(bits as i32) * scale);
            self.inputs.push(match kind {
                0 => crate::array(whole, &shape),
                1 => crate::array(reals.map(|it| it as f32).collect(), &shape),
                _ => crate::array(reals.collect(), &shape),
            });
        }
        (char::from(b'A' + index as u8).into(), Exact::of(&self.inputs[index]))
    }

    /// An expression of this shape, nested at most so deep.
    pub fn expression(
        &mut self,
        shape @ [rows, cols]: [usize; 2],
        depth: usize,
    ) -> (String, Exact) {
        let Some(depth) = depth.checked_sub(1) else { return self.input(shape) };
        let (choice, other) = (self.below(12), 1 + self.below(3));
        let mut part = |shape| self.expression(shape, depth);
        match choice {
            0..=2 => {
                let ((a, x), (b, y)) = (part([rows, other]), part([other, cols]));
                (format!("({a} @ {b})"), x.times(&y))
            }
            3..=5 => {
                let ((a, x), (b, y)) =
                    (part(shape), part([shape, [1, cols], [rows, 1]][other - 1]));
                let entry = |i, j| {
                    [x.at(i, j) + y.at(i, j), x.at(i, j) - y.at(i, j), x.at(i, j) * y.at(i, j)]
                        [choice - 3]
                        .clone()
                };
                (format!("({a} {} {b})", ["+", "-", "*"][choice - 3]), Exact::from_fn(shape, entry))
            }
            6 => {
                let (a, x) = part([cols, rows]);
                (format!("{a}.T"), Exact::from_fn(shape, |i, j| x.at(j, i).clone()))
            }
            7 => {
                let (a, x) = part(shape);
                let (text, [above, below]) = if self.floats {
                    [("* 0.1", [1, 10]), ("/ 7", [1, 7]), ("* -2.5e3", [-2500, 1])][other - 1]
                } else {
                    ("* -3", [-3, 1])
                };
                let entry = |i, j| {
                    x.at(i, j) * BigRational::new(above.into(), below.into()) + BigInt::from(2)
                };
                (format!("({a} {text} + 2)"), Exact::from_fn(shape, entry))
            }
            8 => {
                let (a, x) = part([(rows + 1).min(4), cols]);
                let top = x.0.len() - 1;
                (
                    format!("{a}[::-1][:{rows}]"),
                    Exact::from_fn(shape, |i, j| x.at(top - i, j).clone()),
                )
            }
            9 if rows > 1 => {
                let ((a, x), (b, y)) = (part([1, cols]), part([rows - 1, cols]));
                (format!("vstack({a}, {b})"), Exact([x.0, y.0].concat()))
            }
            9 => {
                let (a, x) = part([other, cols]);
                (
                    format!("sum({a}, axis=0, keepdims=True)"),
                    Exact::from_fn(shape, |_, j| (0..other).map(|i| x.at(i, j)).sum()),
                )
            }
            10 if cols > 1 => {
                let ((a, x), (b, y)) = (part([rows, cols - 1]), part([rows, 1]));
                (
                    format!("hstack({a}, {b})"),
                    Exact::from_fn(shape, |i, j| {
                        if j + 1 < cols { x.at(i, j) } else { y.at(i, 0) }.clone()
                    }),
                )
            }
            _ => {
                let (a, x) = part(shape);
                (format!("({a} ** 2)"), Exact::from_fn(shape, |i, j| x.at(i, j) * x.at(i, j)))
            }
        }
    }
}
