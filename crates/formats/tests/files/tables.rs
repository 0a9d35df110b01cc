//! Tables as organisations have them: with ids, words, gaps and columns to leave out.

use std::fs;

use crossalign_formats::{Format, TableData, read_all, read_records, read_rows};

use crate::{check_with, options, read_flagged};

#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    check_with(cases, |text, flags| read_flagged(text, flags));
}

#[test]
fn the_delimiter_cuts_every_row_alike() {
    let visits = "age,weight,visit\n34,61.5,Week 1\n51,82.25,Week 2\n";
    check(&[
        (visits, "", r#"!line 2, column 3: "Week 1" is not a number"#),
        (visits, "", "!--drop visit"),
        (visits, "--drop visit", "age,weight 34.0,61.5 51.0,82.25"),
        ("34,61.5,Week 1\n51,82.25,Week 2\n", "", "!\"Week 1\" is not a number"),
        ("age;the visit\n34;Week 1\n51;Week 2\n", "--drop 2", "age 34 51"),
        ("name\tvisit\nann\tWeek 1\nben\tWeek 2\n", "", "!\"Week 1\" is not a number"),
        ("name,visit\nann,Week 1\nben,Week 2\n", "", "!\"Week 1\" is not a number"),
        ("A study\nname,visit\nann,Week 1\nben,Week 2\n", "", "!\"Week 1\" is not a number"),
        ("visit\nWeek 1\nWeek 2\n", "", "!\"Week 1\" is not a number"),
        ("a|b|c\nann|Bern|1,5\nben|Oslo|2,5\n", "--drop b", ",c ann,1.5 ben,2.5"),
        ("a b\n1,5 2,5\n3,5 4,5\n", "", "a,b 1.5,2.5 3.5,4.5"),
        ("Smith,J 1 2\nJones,K 3 4\n", "", ",0,1 Smith,J,1,2 Jones,K,3,4"),
    ]);
}

#[test]
fn known_layouts_have_their_ids_as_labels() {
    let raw = "FID IID PAT MAT SEX PHENOTYPE s1_A s2_G\n11 11 0 0 1 -9 0 2\n25 25 0 0 2 -9 1 NA\n";
    check(&[
        ("FID IID age\n101 101 30\n205 206 40\n", "", ",age 101_101,30 205_206,40"),
        ("#FID\tIID\tage\nf1\tp1\t30\nf2\tp2\t40\n", "", ",age f1_p1,30 f2_p2,40"),
        ("FID IID age\na_b c 30\na b_c 40\n", "", r",age a\_b_c,30 a_b_c,40"),
        ("#IID\tPC1\n17\t0.5\n18\t1.5\n", "", ",PC1 17,0.5 18,1.5"),
        ("FID IID age\n1 2 30\n3 4 40\n", "--no-index", "FID,IID,age 1,2,30 3,4,40"),
        (raw, "--missing zero", ",s1_A,s2_G 11_11,0,2 25_25,1,0"),
        (raw, "--columns SEX,s1_A", ",SEX,s1_A 11_11,1,0 25_25,2,1"),
        (
            "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_a\tf_b\n1\trs1\t0\t99\tA\tG\t0\t2\n",
            "",
            ",f_a,f_b rs1,0,2",
        ),
        (
            "#1.2\n2\t2\nName\tDescription\ts1\ts2\ng1\tna\t1\t2\ng2\t\t3\t4\n",
            "",
            ",s1,s2 g1,1,2 g2,3,4",
        ),
        ("#1.3\n1\t2\t1\t1\nid\tgene\t1\t2\ndose\tna\t5\t9\n77\tA B\t3\t4\n", "", ",1,2 77,3,4"),
        ("#1.2\n3\t1\nName\tDescription\ts1\ng1\tna\t1\n", "", "!promises 3 rows and has 1"),
        ("sample,height\n2E1,1.5\n3E4,2\n", "", "!--index"),
        ("sample,height\n2E1,1.5\n3E4,2\n", "--index", ",height 2E1,1.5 3E4,2.0"),
        ("a,b\n2E1,1E2\n3E1,2E0\n", "", "a,b 20.0,100.0 30.0,2.0"),
    ]);
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let table = "id,a,town,b\n7,1,Oslo,2\n8,3,Bern,4\n";
    check(&[
        (table, "--drop town", ",a,b 7,1,2 8,3,4"),
        (table, "--columns B,2", ",b,a 7,2,1 8,4,3"),
        (table, "--columns id,a", ",a 7,1 8,3"),
        (table, "--drop id,3", "a,b 1,2 3,4"),
        (table, "--index-column town --drop id", ",a,b Oslo,1,2 Bern,3,4"),
        (table, "--index-column town,id", ",a,b Oslo_7,1,2 Bern_8,3,4"),
        (
            table,
            "--drop twon",
            r#"!--drop names "twon", and there is no such column; give one of "id", "a""#,
        ),
        (table, "--columns 5", "!a number from 1 to 4"),
        (table, "--drop a,b,town", "!no column of numbers is left"),
        ("a,a\n1,2\n", "--drop a", "!several columns are named"),
        ("a,user_id,b\n1,7,2\n3,8,4\n", "--columns a", ",a 7,1 8,3"),
        ("a,user_id\n1,7\n", "", "!--index-column user_id"),
        ("name,id,a\nann,7,1\nben,8,3\n", "--drop name", ",a 7,1 8,3"),
        ("a b\nx 1 2\ny 3 4\n", "--columns b", ",b x,2 y,4"),
        ("1,2,3\n4,5,6\n", "--columns 3,1", "3,1 6,4"),
    ]);
    let description =
        read_flagged("Symbol\tEntrez_Gene_Id\ts1\nAAA\t90001\t1.5\nBBB\t6001\t4\n", "")
            .unwrap()
            .description;
    assert!(description.contains("--drop Entrez_Gene_Id"), "{description}");
}

#[test]
fn gaps_are_filled_only_when_that_is_asked_for() {
    let table = "a,b\n1,NA\n,4\n2,nan\n6,5\n";
    check(&[
        (table, "", "!--missing"),
        (table, "--missing zero", "a,b 1,0 0,4 2,0 6,5"),
        (table, "--missing mean", "a,b 1.0,4.5 3.0,4.0 2.0,4.5 6.0,5.0"),
        ("a\n1\n\n3\n", "--missing mean", "a 1.0 2.0 3.0"),
        ("a,b\n,\n1,2\n,\n3,4\n", "--missing zero", "a,b 0,0 1,2 0,0 3,4"),
        ("1,2,\n3,4,\n5,6,7\n", "--missing zero", "1,2,0 3,4,0 5,6,7"),
        ("a,b\n1e308,1\n1e308,1\n,1\n", "--missing mean", "a,b 1e308,1.0 1e308,1.0 1e308,1.0"),
        ("a,b\n1,inf\n", "--missing zero", "!infinity"),
        ("a,b,c\n1,2,\n3,4,\n", "", r#"!the column "c" is empty"#),
        ("a,b,c\n1,2,\n3,4,\n", "--missing mean", r#"!the column "c" is empty"#),
        ("a,b,c\n1,2,\n3,4,\n", "--drop c", "a,b 1,2 3,4"),
    ]);
    assert!(read_flagged(table, "--missing mean").unwrap().description.contains("3 gaps filled"));
}

#[test]
fn refusals_name_their_cause() {
    let market = "%%MatrixMarket matrix array integer";
    check(&[
        ("a\tb\tc\n", "", "!a header and no rows"),
        ("1 1:0.5 3:2\n-1 2:1.5 3:4\n", "", "!libsvm"),
        (&format!("{market} skew-symmetric\n2 2\n0\n2\n0\n"), "", "0,-2 2,0"),
        (&format!("{market} skew-symmetric\n2 2\n1\n2\n0\n"), "", "!zeros on its diagonal"),
        (
            &format!("{market} general\n4 1\n1e+05\n-1.5E1\n200e-2\n1e20\n"),
            "",
            "100000 -15 2 100000000000000000000",
        ),
        (&format!("{market} general\n1 1\n15e-1\n"), "", "!not an integer"),
    ]);
}

#[test]
fn a_column_must_be_in_one_of_several_files_and_is_left_out_of_records_too() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b] = ["a.csv", "b.csv"].map(|name| folder.path().join(name));
    fs::write(&a, "id,x,secret\nann,\"1,5\",p\nben,2,q\n").and(fs::write(&b, "y\n3\n4\n")).unwrap();
    assert_eq!(read_all(&[&a, &b], &options("--drop secret")).unwrap()[1].array.shape(), [2, 1]);
    assert!(
        read_all(&[&a, &b], &options("--drop secret,z")).unwrap_err().to_string().contains("\"z\"")
    );
    let Ok(TableData::Records(list)) = read_records(&a, &options("--drop secret"), Some("id"))
    else {
        panic!()
    };
    assert_eq!(list.records, [&b"ann,\"1,5\""[..], b"ben,2"]);
    assert!(read_records(&a, &options("--drop secert"), Some("id")).is_err());
}

#[test]
fn a_key_that_is_dropped_takes_no_column_of_numbers_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    fs::write(&path, "id,a,b\nk1,5,70\nk2,3,10\n").unwrap();
    let Ok(TableData::Records(list)) = read_records(&path, &options("--drop id"), Some("id"))
    else {
        panic!()
    };
    assert_eq!((list.numbers.unwrap().shape(), &list.records[1][..]), (&[2, 2][..], &b"3,10"[..]));
}

#[test]
fn rows_are_picked_with_their_ids_in_front() {
    let folder = tempfile::tempdir().unwrap();
    let picked = |text: &str, flags| {
        let (path, mut out) = (folder.path().join("t"), Vec::new());
        fs::write(&path, text).unwrap();
        match read_rows(&path, &options(flags)) {
            Ok(rows) => rows
                .write(&mut out, &[1, 0], Format::Csv)
                .map(|()| String::from_utf8(out).unwrap())
                .unwrap(),
            Err(error) => error.to_string(),
        }
    };
    assert_eq!(
        picked("x;user_id;town\n1,5;007;A, B\n;8;C\n", ""),
        "user_id,x,town\n\"8\",,C\n\"007\",1.5,\"A, B\"\n"
    );
    assert_eq!(picked("kunde,x\n31,1\n17,2\n", ""), "kunde,x\n\"17\",2\n\"31\",1\n");
    assert_eq!(picked("a@x.org\nb@x.org\n", ""), "\"b@x.org\"\n\"a@x.org\"\n");
    assert_eq!(
        picked("email,town\na@x.org,A\nb@x.org,B\n", "--drop town"),
        "email\n\"b@x.org\"\n\"a@x.org\"\n"
    );
    assert!(
        picked("id,x\n7,1\n\n8,2\n7,3\n", "")
            .contains("line 5, column 1: the id \"7\" is on line 2 too")
    );
    assert_eq!(
        picked("name,town,note\nann,Oslo,\nben,Bern,\n", ""),
        "name,town,note\nben,Bern,\nann,Oslo,\n"
    );
    assert!(picked("x,y\n0.5,1\n1.5,2\n", "").contains("--index-column"));
    assert!(picked("id,x\nNA,1\n8,2\n", "").contains("line 2"));
    assert!(picked("id,x\n7,1\nNone,2\n", "").contains("line 3"));
    assert!(picked(",kunde,x\n0,11,1\n1,12,2\n", "").contains("--index-column"));
    assert!(picked("ann\nben\ncat\n", "").contains("--no-header"));
    assert!(
        picked("id;x;host\n7;1,5;192.168.100.200\n8;2;10.0.0.1\n", "")
            .ends_with("1.5,192.168.100.200\n")
    );

    let path = folder.path().join("gap.csv");
    fs::write(&path, "x,id\n1,a7\n2,a8\nzwei,a9\n").unwrap();
    let error = read_rows(&path, &options("--index-column id"))
        .unwrap()
        .numbers(&[2, 0], None)
        .unwrap_err();
    assert!(error.to_string().contains("line 4, column 1"), "{error}");
}

#[test]
fn true_and_false_are_one_and_zero() {
    check(&[
        (include_str!("../fixtures/tables/true-false.csv"), "", "smoker,kg 1,61 0,82"),
        ("a,b\nTRUE,0.5\nfalse,tRuE\n", "", "a,b 1.0,0.5 0.0,1.0"),
        ("a b\nTRUE FALSE\nFALSE TRUE\n", "", "a,b 1,0 0,1"),
        ("name;ill\nann;True\nben;False\n", "", ",ill ann,1 ben,0"),
        ("True,2\nFalse,4\n", "", "1,2 0,4"),
        ("a\nTrue\nNA\n", "--missing zero", "a 1 0"),
        ("smoker,False,True\nno,3,4\nyes,5,6\n", "", "!--header"),
        ("smoker,False,True\nno,3,4\nyes,5,6\n", "--header", ",False,True no,3,4 yes,5,6"),
    ]);
}

#[test]
fn minus_nine_is_a_gap_in_plinks_files_alone() {
    let phenotypes = include_str!("../fixtures/tables/missing-phenotype.txt");
    check(&[
        (phenotypes, "", r#"!line 3, column 3: "-9" marks a missing value"#),
        (phenotypes, "--missing mean", ",height f1_a,171.5 f2_b,176.0 f3_c,180.5"),
        ("#IID\tx\na\t-9.0\nb\t-90\n", "--missing zero", ",x a,0 b,-90"),
        ("id,x\na,-9\nb,1\n", "--missing zero", ",x a,-9 b,1"),
    ]);
}

#[test]
fn ids_that_were_rounded_are_refused_as_such() {
    let rounded = include_str!("../fixtures/tables/rounded-ids.csv");
    check(&[
        (rounded, "", r#"!"4.40012E+12" is an id that a spreadsheet"#),
        (rounded, "--index", "!has rounded"),
        (rounded, "--no-index", "id,kg 4400120000000.0,61.0 5100340000000.0,82.0"),
        ("patient;kg\n17;61\n4,40012E+12;82\n", "", "!line 3, column 1"),
        ("id,kg\n1.2345678901234568e+17,61\n", "", "!has rounded"),
        ("id,kg\n99999,61\n1e+05,82\n", "", ",kg 99999,61 100000,82"),
        ("debt,kg\n4.40012E+12,61\n", "", "debt,kg 4400120000000.0,61.0"),
    ]);
}

#[test]
fn a_gct_file_may_have_more_annotations_than_a_sample_holds() {
    for (columns, annotations) in [(9000, 12), (2, 300)] {
        let row = |start: &str, cell: &str| format!("{start}{}\n", cell.repeat(columns));
        let names = String::from_iter((0..columns).map(|at| format!("\ts{at}")));
        let text = format!(
            "#1.3\n2\t{columns}\t1\t{annotations}\nid\tgene{names}\n{}{}{}",
            row("#dose\tna", "\t10").repeat(annotations),
            row("g1\tA", "\t1"),
            row("g2\tB", "\t2"),
        );
        let input = read_flagged(text, "").unwrap();
        let values = [1_i64, 2].into_iter().flat_map(|value| vec![value; columns]);
        assert_eq!(input.array, crate::array(&[2, columns], values));
        assert_eq!(input.row_labels.unwrap(), ["g1", "g2"]);
    }
}
