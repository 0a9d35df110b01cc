//! What an expression does with its inputs' labels, and with rows of zeros that fill them up.

use crossalign_numeric::*;

fn table(columns: &str) -> Labels {
    let list = |text: &str| Some(text.split(',').map(String::from).collect());
    Labels::new(list("ann,ben"), list(columns))
}

/// The warnings or the refusal, and the labels of the result, for tables of two rows.
fn aligned(text: &str, columns: &[&str]) -> (Result<Vec<String>, String>, [Option<String>; 2]) {
    let labels = Vec::from_iter(columns.iter().map(|it| table(it)));
    let array = |it: &Labels| {
        let width = it.columns.as_ref().unwrap().len();
        Array::from_vec(&[2, width], vec![1; 2 * width]).unwrap()
    };
    let (inputs, names) = (Vec::from_iter(labels.iter().map(array)), ["a".into(), "b".into()]);
    let alignment = Alignment::new(&names, &inputs, &labels, Some(&text.parse().unwrap()));
    let result = alignment.of_result(&[], &[]).map(|labels| labels.map(|it| it.join(",")));
    (alignment.check().map_err(|error| error.to_string()), result)
}

#[test]
fn columns_in_another_order_are_found_through_slices() {
    for text in [
        "mean(vstack(A[:, 1:], B[:, 1:]), axis=0)",
        "mean(hstack(A[:, 1], B[:, 1]))",
        "vstack(A[:, 0][:, None], 2*B[:, 0][:, None])",
        "vstack(A[:, 1:]**2, B[:, 1:]**2)",
        "vstack(A[:, 1:] - A[:, :1], B[:, 1:] - B[:, :1])",
        "sum(A[:, 1:], axis=0) + sum(B[:, 1:], axis=0)",
        "sum(A[:, 1]) + sum(B[:, 1])",
        "vstack(hstack(A[:, 1:], A[:, :1]), hstack(B[:, 1:], B[:, :1]))",
    ] {
        let refusal = aligned(text, &["x,y", "y,x"]).0.unwrap_err();
        assert!(
            refusal.contains("columns") && refusal.contains("\"x\" in one and \"y\""),
            "{text}: {refusal}"
        );
        assert_eq!(aligned(text, &["x,y", "x,y"]).0, Ok(Vec::new()), "{text}");
    }
    for text in [
        "A[:, :1] - B[:, 1:]",
        "A[:, 0] * B[:, 1]",
        "vstack(A[:, 0], B[:, 1])",
        "hstack(mean(A[:, 0]), mean(B[:, 1]))",
        "vstack(A[:, :1]*A[:, 1:], B[:, 1:]*B[:, :1])",
        "vstack(hstack(A[:, :1]*0 + 1, A), hstack(B[:, 1:]*0 + 1, B))",
        "A[:, :1] @ B[:1]",
        "x = vstack(A, B); hstack(x[:, 0], x[:, 1])",
        "x = vstack(A, B); vstack(x[:, :1], x[:, 1:])",
        "hstack(A[:, 0], B[:, 0], A[:, 1], B[:, 1])",
        "hstack(A[0], B[1])",
    ] {
        assert_eq!(aligned(text, &["x,y", "x,y"]).0, Ok(Vec::new()), "{text}");
    }
}

#[test]
fn a_variant_with_its_allele_meets_the_same_one_without() {
    let stacked = |columns| aligned("vstack(A, B)", &["rs1_A,rs2_GT(/C)", columns]).0;
    assert_eq!(stacked("rs1,rs2"), Ok(Vec::new()));
    assert!(stacked("rs2,rs1").unwrap_err().contains("different orders"));
    assert!(stacked("rs1_G,rs2_C").unwrap()[0].contains("no label in common"));
}

#[test]
fn a_derived_column_does_not_take_the_name_of_an_input() {
    for (text, rows, columns) in [
        ("hstack(A[:, :1]*A[:, 1:], A[:, 1:]**2)", Some("ann,ben"), None),
        ("hstack(A[:, 1:]*0 + 1, A)", Some("ann,ben"), Some("derived_1,age,income")),
        ("hstack(A, A**2)", Some("ann,ben"), Some("age,income,derived_1,derived_2")),
        ("A[:, :1] + A[:, 1:]", Some("ann,ben"), None),
        ("ridge(hstack(A[:, 1:]*0 + 1, A[:, :1]), A[:, 1], 1)", Some("derived_1,age"), None),
        ("vstack(A*A, A*0)", Some("ann,ben,ann,ben"), Some("age,income")),
        ("hstack(A - mean(A, axis=0), A[:, :0])", Some("ann,ben"), Some("age,income")),
        ("mean(A*A, axis=0) - mean(A, axis=0)**2", Some("age,income"), None),
    ] {
        let found = aligned(text, &["age,income"]).1;
        assert_eq!(found.each_ref().map(Option::as_deref), [rows, columns], "{text}");
    }
    assert_eq!(aligned("A*B", &["x,y", "p,q"]).1[1], None);
    assert_eq!(aligned("A*B", &["x,y", "x,q"]).1[1].as_deref(), Some("x,derived_1"));
}

#[test]
fn padding_is_refused_wherever_it_would_change_the_result() {
    let padded = |text: &str| {
        let checked = check_padding(&text.parse().unwrap(), &[&[5, 2], &[5, 2]], 0, (0, 3));
        checked.map_err(|error| error.to_string())
    };
    for (text, cause) in [
        ("mean(vstack(A, B), axis=0)", "a mean"),
        ("mean(A) + B", "a mean"),
        ("mean(A @ B.T, axis=0)", "a mean"),
        ("mean(B * A[:, :1], axis=0)", "a mean"),
        ("sum(A + 1) + B", "something is added"),
        ("sum(A + (B + 1), axis=0)", "something is added"),
        ("x = A - B[0]; x.T @ x", "something is added"),
        (
            "x = vstack(A, B); ridge(hstack(x[:, :1]*0 + 1, x[:, :1]), x[:, 1], 1)",
            "something is added",
        ),
        ("A[-1] + B", "an index"),
        ("A[4] + B", "an index"),
        ("sum(A[1:] - A[:-1]) + B", "an index"),
        ("A[::-1] + B", "an index"),
        ("vstack(A, B)[6]", "an index"),
        ("sum((A[1:5] - A[:4])**2) + B", "an index"),
        ("vstack(A, B).T @ vstack(B[:2], B, B[:3])", "middle of a stack"),
    ] {
        let refusal = padded(text).unwrap_err();
        assert!(
            refusal.contains(cause) && refusal.contains("2 row(s) of zeros to A"),
            "{text}: {refusal}"
        );
    }
    for text in [
        "x = vstack(A, B); x.T @ x / 7",
        "x = vstack(A, B + 1); sum(x, axis=0)",
        "x = vstack(B, A); ridge(x[:, :-1], x[:, -1] + 1, 1)",
        "A.T @ (B + 1)",
        "ridge(vstack(A, B), hstack(A[:, 0], B[:, 1]), 1)",
        "sum(A * (A + 1) + B, axis=0)",
        "sum(A, axis=0) - mean(B, axis=0)",
        "mean(A, axis=1) + B[:, 0]",
        "mean(A.T @ B)",
        "A @ B.T + 1",
        "A[0] + sum(A[1:], axis=0) + mean(A[:3], axis=0) + B",
    ] {
        assert_eq!(padded(text), Ok(()), "{text}");
    }
}
