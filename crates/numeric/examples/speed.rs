//! Prints the nanoseconds for each entry that scanning, reading and writing take.

use std::time::Instant;

use crossalign_numeric::{Array, Conversion, Element, NumericError, Options};

const RECTANGLE: usize = 1 << 15;

fn array<T: Element>(
    shape: &[usize],
    entry: impl Fn(i64) -> T,
) -> Result<Array<'static>, NumericError> {
    let indices = 0..shape.iter().product::<usize>() as i64;
    Array::from_vec(shape, indices.map(|index| entry(index * 7919 % 2001 - 1000)).collect())
}

/// The least of five timings, in nanoseconds.
fn fastest(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e9
    };
    (0..5).map(time).fold(f64::INFINITY, f64::min)
}

fn measure(name: &str, inputs: [Array<'_>; 2]) -> Result<(), NumericError> {
    let convert = || Conversion::chain(&inputs, Options::default());
    let conversion = convert()?;
    let (geometry, lanes) = (conversion.geometry(), conversion.lanes());
    let rectangles = |(height, width): (usize, usize)| {
        let step = RECTANGLE / width;
        let bands = move |item| {
            (0..height).step_by(step).map(move |top| (item, top..height.min(top + step), width))
        };
        (0..geometry.batch()).flat_map(bands)
    };
    let mut residues = vec![0; RECTANGLE];
    let scan = fastest(|| drop(convert())) / (inputs[0].len() + inputs[1].len()) as f64;
    let read = fastest(|| {
        for lane in 0..lanes {
            for (item, rows, width) in rectangles(geometry.operand(0)) {
                conversion.operands()[0].read(lane, item, rows, 0..width, &mut residues, width);
            }
        }
    }) / inputs[0].len() as f64;
    let write = fastest(|| {
        let mut assembler = conversion.assembler();
        for lane in 0..lanes {
            for (item, rows, width) in rectangles(geometry.output()) {
                assembler.write(lane, item, rows, 0..width, &residues, width);
            }
        }
        std::hint::black_box(assembler);
    }) / geometry.result_shape().iter().product::<usize>() as f64;
    println!("{name:<28} lanes {lanes}  scan {scan:5.2}  read {read:5.2}  write {write:5.2}");
    Ok(())
}

fn main() -> Result<(), NumericError> {
    let shapes: [(&str, &[usize], &[usize]); 3] = [
        ("2048x2048", &[2048, 2048], &[2048, 2048]),
        ("10^6 of 2x2", &[1_000_000, 2, 2], &[1_000_000, 2, 2]),
        ("one column", &[1 << 22, 1], &[1, 1]),
    ];
    for (name, left, right) in shapes {
        let all_types = |shape| -> Result<_, NumericError> {
            Ok([
                array(shape, |x| x)?,
                array(shape, |x| x as f32 / 7.0)?,
                array(shape, |x| x as f64 / 7.0)?,
            ])
        };
        for (a, b) in all_types(left)?.into_iter().zip(all_types(right)?) {
            measure(&format!("{name} {}", a.dtype()), [a.clone(), b.clone()])?;
            if left == [2048, 2048] {
                measure("  first transposed", [a.transpose(), b])?;
            }
        }
    }
    Ok(())
}
