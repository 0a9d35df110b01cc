use crossalign_codec::{CodeError, Points, PoleCode, Poles, ReedSolomon};

use crate::F11;

#[test]
fn points_must_differ_and_servers_avoid_zero() {
    let new = |alphas: [u64; 2], poles: [u64; 2]| {
        Points::new(alphas.map(F11::from).into(), poles.map(F11::from).into()).err()
    };
    assert_eq!(new([1, 2], [0, 3]), None);
    for (alphas, poles) in [([1, 12], [3, 4]), ([1, 2], [3, 3]), ([1, 2], [2, 3]), ([0, 1], [2, 3])]
    {
        assert_eq!(new(alphas, poles), Some(CodeError::BadPoints));
    }
}

#[test]
fn standard_points_fill_the_field_and_go_no_further() {
    for servers in (0..13).chain([usize::MAX]) {
        for poles in 0..13 {
            let points = Points::<F11>::standard(servers, poles);
            if servers <= 10 && servers + poles <= 11 {
                let points = points.unwrap();
                assert_eq!((points.alphas().len(), points.poles().len()), (servers, poles));
                assert!(Points::new(points.alphas().into(), points.poles().into()).is_ok());
            } else {
                let expected = CodeError::FieldTooSmall { servers, poles, modulus: "11".into() };
                assert_eq!(points.unwrap_err(), expected);
            }
        }
    }
}

#[test]
fn a_threshold_must_be_within_reach() {
    let points = Points::<F11>::standard(4, 0).unwrap();
    let refusal = |threshold| ReedSolomon::new(&points, threshold).unwrap_err();
    assert_eq!(refusal(0).to_string(), "the threshold must be at least 1");
    assert_eq!(refusal(5), CodeError::TooFewServers { needed: 5, given: 4 });
}

#[test]
fn responders_must_be_enough_and_known() {
    let code = ReedSolomon::new(&Points::<F11>::standard(4, 0).unwrap(), 3).unwrap();
    let refusal = |answered| code.responders(answered).unwrap_err();
    assert_eq!(refusal(&[]), CodeError::TooFewAnswers { needed: 3, given: 0 });
    assert_eq!(refusal(&[1, 2, 1, 2]), CodeError::TooFewAnswers { needed: 3, given: 2 });
    assert_eq!(refusal(&[0, 1, 2, 4]).to_string(), "server 5 answered, and there are only 4");
    assert!(refusal(&[usize::MAX]).to_string().ends_with("there are only 4"));
}

#[test]
fn a_pole_code_needs_its_poles_and_no_zero_parameter() {
    let refusal = |[groups, per_group, order, degree]: [usize; 4], given| {
        let poles = Poles { groups, per_group, order, degree };
        PoleCode::new(poles, Points::<F11>::standard(5, given).unwrap(), 5).unwrap_err()
    };
    assert_eq!(refusal([2, 2, 1, 2], 3), CodeError::PoleCount { needed: 4, given: 3 });
    for poles in [[0, 1, 1, 2], [1, 0, 1, 2], [1, 1, 0, 2], [1, 1, 1, 0]] {
        assert!(matches!(refusal(poles, poles[0] * poles[1]), CodeError::TooSmall { .. }));
    }
}
