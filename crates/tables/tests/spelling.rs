//! How cells and ids are written. The expected texts are those of pandas, R and PLINK 2.

use chrono::TimeDelta;
use crossalign_tables::{Cell, Column, Decimal, Frequency, IdFault, ids};

fn strings(words: &str) -> Vec<String> {
    words.split('|').map(String::from).collect()
}

#[test]
fn cells_print_as_their_csv_has_them() {
    let decimal =
        |digits: i32, scale| Cell::Decimal(Decimal { digits: digits.into(), scale }.into());
    for (cell, text) in [
        (decimal(-5, 2), "-0.05"),
        (decimal(1700, 2), "17.00"),
        (decimal(17, 0), "17"),
        (Cell::Duration(TimeDelta::days(2)), "2 days"),
        (Cell::Duration(TimeDelta::minutes(90)), "0 days 01:30:00"),
        (Cell::Duration(TimeDelta::hours(-1)), "-1 days +23:00:00"),
        (Cell::Period(54, Frequency::Year), "2024"),
        (Cell::Period(-1, Frequency::Quarter), "1969Q4"),
        (Cell::Period(648, Frequency::Month), "2024-01"),
        (Cell::Period(2819, Frequency::Week), "2024-01-01/2024-01-07"),
        (Cell::Period(473_353, Frequency::Hour), "2024-01-01 01:00"),
        (Cell::Period(19_753, Frequency::Day), "2024-01-31"),
    ] {
        assert_eq!(cell.to_string(), text);
    }
}

#[test]
fn a_column_of_ids_is_respelled_only_where_no_two_can_merge() {
    for (column, expected) in [
        ("17.0|-18.000", "17|-18"),
        ("99999|1e+05|1.2e+07", "99999|100000|12000000"),
        ("1.0|1.1", "1.0|1.1"),
        ("1.0|1", "1.0|1"),
        ("007|1e5", "007|1e5"),
        (
            "2024-01-01 00:00:00.000|2024-01-01 00:00:01.500000",
            "2024-01-01|2024-01-01 00:00:01.500",
        ),
        ("2024-01-01 00:00:00.000+01:00", "2024-01-01 00:00:00+01:00"),
    ] {
        let mut column = strings(column);
        ids::respell(&mut column);
        assert_eq!(column, strings(expected));
    }
}

#[test]
fn ids_that_have_lost_digits_are_known() {
    assert!(
        ["4.40012E+12", "4,4E+11", "1E+15", "1.2345678901234568e+17"].map(ids::is_rounded)
            == [true; 4]
    );
    assert!(
        ["1e+05", "2E11", "1.5E+03", "1.23456789012E+11", "E+12"].map(ids::is_rounded)
            == [false; 5]
    );
    let mut column = Column::new("id", vec![Cell::Integer(1), Cell::Integer(1 << 60)]);
    assert!(column.ids(&[0, 1]).is_ok());
    column.rounds_from = Some(1e15);
    assert_eq!(column.ids(&[0, 1]), Err(IdFault::Rounded(1)));
    assert_eq!(Column::new("id", vec![Cell::Float(1e16)]).ids(&[0]), Err(IdFault::Rounded(0)));
}

#[test]
fn several_ids_give_one_label_and_different_ids_never_the_same() {
    let joined = |names: &[&str], columns: &[&str]| {
        ids::join(names, columns.iter().map(|column| strings(column)).collect()).join("|")
    };
    assert_eq!(joined(&["a", "b"], &["0|x_y", "p|q_r"]), r"0_p|x\_y_q_r");
    assert_eq!(joined(&["#FID", "IID"], &["0|0|x_y", "p|p|q_r"]), "p|p|x_y_q_r");
    assert_eq!(joined(&["FID", "IID"], &["a_b|a|f", "c|b_c|g"]), r"a\_b_c|a_b_c|f_g");
    assert_eq!(joined(&["#IID", "SID"], &["p|q|q", "0|1|2"]), "p|q_1|q_2");
}
