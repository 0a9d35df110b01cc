//! Accuracy, lanes, sizes and refusals of polynomials.

use crossalign_numeric::*;

use crate::reference::*;

/// Checks the error bound in both widths, and gives what wide lanes make of it.
fn value(text: &str, inputs: &[Array<'_>]) -> (Outcome, usize) {
    let expression = text.parse().unwrap();
    let (narrow, _) = evaluate(&expression, inputs, Options::default()).unwrap();
    assert!(Exact::polynomial(&expression, inputs).is_within(&narrow.array, narrow.error_bound));
    let (outcome, lanes) = evaluate(&expression, inputs, of_width(LaneWidth::Wide)).unwrap();
    assert!(Exact::polynomial(&expression, inputs).is_within(&outcome.array, outcome.error_bound));
    (outcome, lanes)
}

fn refusal(text: &str, inputs: &[Array<'_>]) -> NumericError {
    evaluate(&text.parse().unwrap(), inputs, of_width(LaneWidth::Wide)).unwrap_err()
}

fn ones(shapes: &[&[usize]]) -> Vec<Array<'static>> {
    shapes.iter().map(|shape| filled(shape, 1_u8)).collect()
}

#[test]
fn normal_entries_have_the_documented_bounds() {
    let random = &mut Random(3);
    let (wide, tall, square): (&[usize], &[usize], &[usize]) =
        (&[24, 2048], &[2048, 24], &[24, 24]);
    for (text, shapes, single, double) in [
        ("A@B + C", vec![wide, tall, &[24]], (1, 3e-3), (2, 6e-11)),
        ("A*B*C", vec![square; 3], (2, 3e-7), (3, 6e-15)),
        ("2*A@B@A - C*D + 3*E", vec![square; 5], (2, 1e-5), (3, 2e-11)),
    ] {
        let (mut singles, mut doubles) = (Vec::new(), Vec::new());
        for shape in shapes {
            let all: Vec<_> = (0..shape.iter().product()).map(|_| random.normal()).collect();
            singles.push(Array::from_vec(shape, all.iter().map(|&x| x as f32).collect()).unwrap());
            doubles.push(Array::from_vec(shape, all).unwrap());
        }
        for (inputs, (lanes, bound)) in [(singles, single), (doubles, double)] {
            let (outcome, used) = value(text, &inputs);
            assert!(
                used == lanes && outcome.error_bound < bound,
                "{text}: {}",
                outcome.error_bound
            );
        }
    }
}

#[test]
fn entrywise_products_keep_the_relative_accuracy_of_each_entry() {
    let (a, b) = ([[1.1e150, 1.3e-150], [1.7e-200, 0.3]], [[0.7e-150, 0.9e-150], [0.1e300, 1e-9]]);
    let result = value("A*B", &[matrix(&a), matrix(&b)]).0.array.into_vec::<f64>().unwrap();
    for (at, x) in result.iter().enumerate() {
        assert!((x / (a[at / 2][at % 2] * b[at / 2][at % 2]) - 1.0).abs() < 4e-15);
    }
}

#[test]
fn terms_of_very_different_sizes_keep_the_accuracy_of_the_largest() {
    for (factor, bias) in
        [(0.3, 1e200), (0.3, 1e-200), (1e-150, 0.7), (1e150, 0.7), (1e-160, 1e-300)]
    {
        let inputs =
            [matrix(&[[factor, factor]]), matrix(&[[factor], [factor]]), matrix(&[[bias]])];
        let bound = value("A@B + C", &inputs).0.error_bound;
        assert!(bound < (2.0 * factor * factor + bias) * 1e-14, "{factor} {bias}");
    }
    let inputs = [matrix(&[[1.1e100], [1.1e-100]]), matrix(&[[0.3, 0.3e-50]]), matrix(&[[0.0]])];
    let result = value("A@B + C", &inputs).0.array.into_vec::<f64>().unwrap();
    assert!((result[3] / 0.33e-150 - 1.0).abs() < 1e-14);
}

#[test]
fn large_coefficients_take_lanes_and_not_accuracy() {
    let inputs = [matrix(&[[0.3_f32]]), matrix(&[[0.7_f32]])];
    for (coefficient, lanes) in [(15, 1), (16, 2), (i64::MAX, 3)] {
        let (outcome, used) = value(&format!("{coefficient}*A@B"), &inputs);
        assert!(used == lanes && outcome.error_bound < coefficient as f64 * 1e-7);
    }
}

#[test]
fn rounding_up_does_not_wrap() {
    // With three bits for each factor, rounding up can multiply the product many times over.
    for joint in ["*", "@"] {
        for step in 0..64 {
            value(&["A"; 64].join(joint), &[matrix(&[[1.0 + f64::from(step) / 64.0]])]);
        }
    }
}

#[test]
fn the_bound_covers_text_and_long_integers() {
    let one = matrix(&[[1.0]]);
    assert_eq!(value("A - B", &[one.clone(), one.clone()]).0.error_bound, 0.0);
    assert!(value("A - B", &[one.clone().rounded_from_text(), one]).0.error_bound >= 1e-16);
    let vanished = matrix(&[[0.0]]).rounded_from_text();
    assert!(value("A*B", &[vanished, matrix(&[[1e308]])]).0.error_bound >= 2e-16);
    let (outcome, _) =
        value("A - B", &[matrix(&[[(1_i64 << 60) + 1]]), matrix(&[[2_f64.powi(60)]])]);
    assert!(outcome.swamped);
}

#[test]
fn integers_take_the_fewest_lanes() {
    let half = (LaneWidth::Wide.primes()[0] / 2) as i64;
    let lanes = |text, a: i64, b: i64| value(text, &[matrix(&[[a]]), matrix(&[[b]])]).1;
    assert_eq!((lanes("A + B", half - 1, 1), lanes("A + B", half, 1)), (1, 2));
    assert_eq!((lanes("3*A@B", 1 << 24, 1 << 24), lanes("4*A@B", 1 << 24, 1 << 24)), (1, 2));
    let (large, small) = (matrix(&[[1_i64 << 40, 1]]), matrix(&[[1, 1_i64 << 40]]));
    assert_eq!(value("A*B", &[large.clone(), small]).1, 1);
    assert!(matches!(refusal("A*A*A*A*A*A", &[large]), NumericError::TooManyBits { .. }));
    let huge = matrix(&[[num_bigint::BigInt::from(1) << 2000_u32]]);
    assert_eq!(value("A*B", &[huge.clone(), matrix(&[[0_u8]])]).1, 1);
    assert!(matches!(refusal("A", &[huge]), NumericError::TooManyBits { .. }));
}

#[test]
fn types_promote_as_in_numpy() {
    let inputs = [matrix(&[[1_u16]]), matrix(&[[1_i16]]), matrix(&[[1_f32]])];
    for (text, dtype) in [
        ("A + B*C", DType::F32),
        ("C + A + B", DType::F32),
        ("C + A@B", DType::F64),
        ("A + B + C", DType::F64),
    ] {
        assert_eq!(value(text, &inputs).0.array.dtype(), dtype, "{text}");
    }
}

#[test]
fn axes_become_rows_and_columns_where_all_terms_allow() {
    let sizes = |text: &str, shapes: &[&[usize]], fold| {
        let conversion = PolynomialConversion::new(
            &text.parse().unwrap(),
            &ones(shapes),
            options(None, fold, LaneWidth::Wide),
        )
        .unwrap();
        (conversion.batch(), conversion.output())
    };
    assert_eq!(sizes("A@B + C", &[&[7, 2, 3], &[3, 4], &[4]], false), (7, (2, 4)));
    assert_eq!(sizes("A@B + C", &[&[7, 2, 3], &[3, 4], &[4]], true), (1, (14, 4)));
    assert_eq!(sizes("A@B + C", &[&[5, 3], &[3], &[5]], false), (1, (5, 1)));
    assert_eq!(sizes("A*B", &[&[7, 2, 3], &[]], false), (7, (2, 3)));
    assert_eq!(sizes("A*B", &[&[7, 2, 3], &[]], true), (1, (14, 3)));
    assert_eq!(sizes("B@A + A@B", &[&[3, 3], &[3]], false), (3, (1, 1)));
}

#[test]
fn refusals_name_the_input() {
    let message = |text, shapes: &[&[usize]]| refusal(text, &ones(shapes)).to_string();
    assert!(message("A + C", &[&[1], &[1]]).contains("uses C, which is the third input"));
    assert!(message("A + C", &[&[1], &[1], &[1]]).contains("second input is B"));
    assert!(
        message("A + C@B", &[&[1], &[2], &[3]])
            .contains("B does not fit in `C@B`: (3,) times (2,)")
    );
    assert!(message("A*B", &[&[2], &[3]]).contains("B does not fit in `A*B`"));
    assert!(message("A + 2*B", &[&[2], &[3]]).contains("`B` has shape (3,)"));
    assert_eq!(refusal("B@A", &ones(&[&[], &[1]])), NumericError::Scalar { input: 0 });
    for text in ["B@B + A", "B*A", "B@A", "B + 0*A"] {
        let refusal = refusal(text, &[matrix(&[[0.0, f64::NAN]]), matrix(&[[0.0]])]);
        assert_eq!(refusal, NumericError::NotFinite { input: 0, position: vec![0, 1] });
    }
    assert_eq!(
        refusal("A + A", &[matrix(&[[1e308]])]),
        NumericError::Overflow { dtype: DType::F64 }
    );
    let long = Array::from_strided(&[1 << 30, 1], &[0, 0], 0, &[1_u8]).unwrap();
    assert!(matches!(
        refusal("A + B", &[long.clone(), long.transpose()]),
        NumericError::TooLarge { .. }
    ));
}
