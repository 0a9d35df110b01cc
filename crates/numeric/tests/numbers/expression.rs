//! Reading and printing expressions.

use crossalign_numeric::*;

use crate::reference::Random;

#[test]
fn terms_are_read_as_written() {
    let expression: Expression = " -2 ABA + C * D-E ".parse().unwrap();
    let term = |coefficient, entrywise, factors: &[usize]| Term {
        coefficient,
        entrywise,
        factors: factors.to_vec(),
    };
    assert_eq!(
        expression.terms().unwrap(),
        [term(-2, false, &[0, 1, 0]), term(1, true, &[2, 3]), term(-1, true, &[4])]
    );
    assert_eq!(expression.to_string(), "-2*A@B@A + C*D - E");
    for text in ["-9223372036854775808*A", "0*Z", &["A"; 64].join("@")] {
        assert_eq!(text.parse::<Expression>().unwrap().to_string(), text);
    }
}

#[test]
fn refusals_give_the_position_and_the_cause() {
    for (text, expected, cause) in [
        ("", 1, "variable is needed"),
        ("A +", 4, "variable is needed"),
        ("A@x", 3, "no value"),
        ("2@A", 2, "no plain number"),
        ("A@(B + C", 9, "closing parenthesis"),
        ("A*BC", 4, "two things"),
        ("3 - 1", 1, "variable is needed"),
        ("A/B", 2, "cannot divide"),
        ("A/0", 2, "other than 0"),
        ("A**0.5", 2, "whole number from 1"),
        ("A'@A", 2, "A.T"),
        ("A^2", 2, "A**2"),
        ("A > 0", 3, "compare"),
        ("A\u{a0}× B", 3, "can follow"),
        ("exp(A)", 1, "no such function"),
        ("np.sum(A)", 1, "leave out"),
        ("ridge(A, B, 0)", 13, "above 0"),
        ("ridge(A, B, C)", 13, "above 0"),
        ("x = A + B", 10, "last statement"),
        ("A[::0]", 4, "step 0"),
        ("sum(A, dim=0)", 8, "only axis"),
        (&"(".repeat(60), 50, "too many"),
    ] {
        let Err(NumericError::BadExpression { position, problem }) = text.parse::<Expression>()
        else {
            panic!("{text} was accepted");
        };
        assert!(position == expected && problem.contains(cause), "{text}: {position}, {problem}");
    }
}

#[test]
fn any_text_is_refused_or_prints_as_an_equal_expression() {
    let (random, alphabet) =
        (&mut Random(5), "AABBZ@*+- 019.(é)[]:,T/x=;\n".chars().collect::<Vec<_>>());
    for _ in 0..200_000 {
        let text: String = (0..random.below(9)).map(|_| random.pick(&alphabet)).collect();
        match text.parse::<Expression>() {
            Ok(expression) => assert_eq!(expression.to_string().parse(), Ok(expression)),
            Err(NumericError::BadExpression { position, .. }) => {
                assert!((1..=text.chars().count() + 1).contains(&position))
            }
            Err(error) => panic!("{error}"),
        }
    }
}
