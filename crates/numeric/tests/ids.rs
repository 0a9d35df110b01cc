//! Which columns are warned of as ids.

use crossalign_numeric::ids::{self, NamedColumns};
use crossalign_numeric::{Alignment, Array, Expression, Labels};

#[test]
fn ids_are_known_by_name_or_by_pattern_and_measurements_are_not() {
    let found = |name: &str, values: &[i64]| {
        let array =
            Array::from_vec(&[values.len(), 2], values.iter().flat_map(|&it| [0, it]).collect())
                .unwrap();
        let labels = Labels::new(None, Some(vec!["x".into(), name.into()]));
        NamedColumns::of(&array, &labels, false).unwrap().likely_ids() == [name]
    };
    assert!(found("store_id", &[3, 3, 4]) && found("patient", &[9, 2, 40]));
    assert!(found("kunde", &[1003, 1001, 1002]) && found("kunde", &[834_112, 120_345, 551_900]));
    assert!(found("kunde", &Vec::from_iter((0..40).map(|it| it * 37 % 101))));
    assert!(!found("age", &[30, 50, 40]) && !found("income", &[52_000, 31_500, 78_250]));
    assert!(!found("patient", &[1, 1, 2]) && !found("change", &[-2, -1, 0, 1, 2]));
}

/// The warnings for `A + B`, where both have these rows under these names.
fn warnings(names: Vec<String>, rows: [Vec<i64>; 2]) -> Vec<String> {
    let shape = [rows[0].len() / names.len(), names.len()];
    let inputs = rows.map(|values| Array::from_vec(&shape, values).unwrap());
    let (files, labels) = (["a".into(), "b".into()], vec![Labels::new(None, Some(names)); 2]);
    let sum: Expression = "A + B".parse().unwrap();
    Alignment::new(&files, &inputs, &labels, Some(&sum)).check_ids(&[], false).unwrap()
}

#[test]
fn a_few_ascending_amounts_are_no_ids() {
    let long = [120_345, 250_112, 310_900, 480_017, 590_223];
    for totals in [[120, 250, 310, 480, 590], [11, 12, 14, 15, 18], long] {
        assert_eq!(warnings(vec!["Totals".into()], [totals.into(), totals.into()]), [""; 0]);
    }
    let others = [vec![120, 250, 310, 480, 590], long.into()];
    assert_eq!(warnings(vec!["umsatz".into()], others), [""; 0]);
    let ids = [vec![11, 12, 14, 15, 18], vec![11, 12, 14, 15, 18]];
    assert_eq!(warnings(vec!["kunde".into()], ids).len(), 2);
}

#[test]
fn wide_tables_are_warned_of_their_ids_alone() {
    for stem in ["g", "id_"] {
        let names = Vec::from_iter((0..1000).map(|at| format!("{stem}{at}")));
        let rows = || Vec::from_iter((0..3000).map(|at| at / 1000));
        assert_eq!(warnings(names.clone(), [rows(), rows()]), [""; 0]);
        // Columns that are in different orders by chance are not refused.
        let reversed = rows().into_iter().rev().collect();
        assert_eq!(warnings(names, [rows(), reversed]), [""; 0]);
    }
    let names = (1..1000).map(|at| format!("g{at}")).chain(["patient_id".into()]).collect();
    let rows = Vec::from_iter((0..3000).map(|at| at / 1000));
    let found = warnings(names, [rows.clone(), rows]);
    assert_eq!(found, ["a", "b"].map(|table| ids::warning(table, "patient_id")));
}
