use std::fs;

use crate::Folder;

pub const PEOPLE: &str =
    "email,name,city\r\nann@example.org,\"Lee, Ann\",Oslo\r\nben@example.org,\"Ben\nB.\",Lima\r\n";

fn store(folder: &Folder, file: &str, contents: impl AsRef<[u8]>, flags: &str) -> crate::Run {
    folder.write(file, contents);
    folder.run(&format!("pir store {file} --name db --dir d {flags}"))
}

fn get(folder: &Folder, wanted: &str) -> crate::Run {
    folder.run(&format!("pir get db {wanted} --dir d"))
}

#[test]
fn lines_come_back_as_they_were() {
    let folder = Folder::new();
    for text in ["zero\n\n two ,\"\n", "zero\r\n\r\n two ,\"", "\u{feff}zero\n\n two ,\""] {
        store(&folder, "words.txt", text, "--servers 5").succeeds().says("3 lines");
        get(&folder, "2 1 0 2").prints(" two ,\"\n\nzero\n two ,\"\n");
    }
    store(&folder, "raw", b"a\r\n\xff\0\n", "").succeeds();
    get(&folder, "0 1 -o out --report r.json").succeeds();
    assert_eq!(
        ["out/0", "out/1"].map(|name| fs::read(folder.path(name)).unwrap()),
        [b"a\r", b"\xff\0"]
    );
    assert_eq!(
        (&folder.json("r.json")["scheme"], &folder.json("r.json")["threshold"]),
        (&"pir".into(), &3.into())
    );
}

#[test]
fn rows_by_index_or_by_key() {
    let folder = Folder::new();
    store(&folder, "p.csv", PEOPLE, "").succeeds().says("2 rows under a header");
    get(&folder, "0").prints("ann@example.org,\"Lee, Ann\",Oslo\n");
    store(&folder, "p.csv", PEOPLE, "--no-header").succeeds();
    get(&folder, "0").prints("email,name,city\n");
    for (key, wanted) in [("email", "ben@example.org"), ("3", "Lima")] {
        store(&folder, "p.csv", PEOPLE, &format!("--key {key}"))
            .succeeds()
            .says("whether the key that it tried is there");
        get(&folder, wanted).prints("ben@example.org,\"Ben\nB.\",Lima\n");
    }
    let partly = get(&folder, "Oslo Rome").says("\"Rome\"");
    assert!(partly.status == Some(2) && partly.stdout.ends_with(",Oslo\n"));
    store(&folder, "p.csv", "id;x\n7;a\n9;b\n", "--key id").succeeds();
    get(&folder, "9").prints("9;b\n");
}

#[test]
fn the_key_is_found_in_untidy_files() {
    let folder = Folder::new();
    for (text, row) in [
        ("id,name\n1,ann,x\n2,bob\n", "1,ann,x"),
        ("id,name\n1,ann,\n2,bob,\n", "1,ann,"),
        ("id,name\nr1,1,ann\nr2,2,bob\n", "r1,1,ann"),
        ("Staff\n# as of May\nID,name\n\n,\n1,ann\n  \n", "1,ann"),
        ("id,size,note\n1,5\" disk,\"a\nb\"\n", "1,5\" disk,\"a\nb\""),
    ] {
        store(&folder, "p.csv", text, "--key id").succeeds();
        get(&folder, "1").prints(&format!("{row}\n"));
    }
    store(&folder, "p.csv", "ann,Oslo\n\nben,Lima\n", "--key 1")
        .says("--no-header")
        .says("1 empty");
    store(&folder, "p.csv", "id,d\n1,\"open\n2,b\n3,\"open\n", "")
        .fails(2, "line 2: a quotation mark");
}

#[test]
fn labelled_weights_must_follow_the_keys() {
    let folder = Folder::new();
    store(&folder, "m.csv", "sku,x,y\n10,1,2\n20,3,4\n", "--key sku").succeeds();
    let sum = |weights: &str| {
        folder.write("w.csv", weights);
        folder.run("pir sum db w.csv --dir d")
    };
    sum("id,w\n10,0\n20,1\n").prints("3,4\n");
    sum("id,w\n20,1\n10,0\n").fails(2, "another order");
    sum("first,second\n0,1\n").prints("3,4\n").says("not compared");
}

#[test]
fn the_files_in_a_folder() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("files/inner")).unwrap();
    folder.write("files/inner/b", [0, 255, 10]);
    folder.write("files/a", "");
    folder.run("pir store files --name db --dir d").succeeds();
    get(&folder, "1 -o one").succeeds();
    get(&folder, "0 1 -o one").fails(2, "go to a folder");
    folder.run("pir store files --name db --dir files/d").fails(2, "inside the data");
    assert_eq!(fs::read(folder.path("one")).unwrap(), [0, 255, 10]);
    folder.run("pir store files --name db --dir d --key name").succeeds();
    get(&folder, "a inner/b -o both").succeeds();
    assert_eq!(
        ["both/a", "both/inner%2Fb"].map(|it| fs::read(folder.path(it)).unwrap().len()),
        [0, 3]
    );
}

#[test]
fn numeric_rows_are_fetched_and_summed() {
    let folder = Folder::new();
    folder.write("w.csv", "2\n-1\n");
    store(&folder, "m.csv", "# sales\nid,x,y\nann,1,2\n\nben,3,+4\n", "").succeeds();
    get(&folder, "1").prints("ben,3,+4\n");
    folder.run("pir sum db w.csv --dir d").prints("-1,0\n").says("exact");
    folder.run("multiply a.csv b.csv -o m.npy").succeeds();
    folder
        .run("pir store m.npy --name db --dir d --weight-bound 2 --colluding 0")
        .succeeds()
        .says("in the clear");
    get(&folder, "1 0").prints("43,50\n19,22\n");
    folder.run("pir sum db w.csv --dir d").prints("-5,-6\n");
    folder.write("w.csv", "3,1\n");
    folder.run("pir sum db w.csv --dir d").fails(2, "larger than 2");
    folder.write("w.csv", "1,1,1\n");
    folder.run("pir sum db w.csv --dir d").fails(2, "one weight for each");
}

#[test]
fn mistakes_are_named_and_leave_the_database_as_it_was() {
    let folder = Folder::new();
    get(&folder, "0").fails(2, "no database named db");
    store(&folder, "t.txt", "kept\n", "").succeeds();
    for (text, flags, words) in [
        ("k,v\na,1\na,2\n", "--key k", "both have the key \"a\""),
        ("k,v\na,x\n,y\n", "--key k", "line 3: the key is missing"),
        ("k,v\na,x\n", "--key q", "no column \"q\""),
        ("k,v\na,\"x\nb,y\n", "", "line 2: a quotation mark"),
        ("", "", "no records"),
        ("1\n", "--servers 4 --colluding 2 --private 2", "use --servers 5"),
        ("1\n", "--private 0", "--private must be at least 1"),
        ("1\n", "--query-budget 3", "needs a cluster"),
    ] {
        store(&folder, "t.csv", text, flags).fails(2, words);
    }
    folder.run("pir store t.txt --name ../db --dir d").fails(2, "cannot name a database");
    for (wanted, words) in [
        ("1", "0 to 0"),
        ("-1", "out of range"),
        ("99999999999999999999", "out of range"),
        ("one", "has no keys"),
    ] {
        get(&folder, wanted).fails(2, words);
    }
    folder.run("pir sum db a.csv --dir d").fails(2, "not a table of numbers");
    get(&folder, "0").prints("kept\n");
    folder.run("pir delete db --dir d").succeeds();
    get(&folder, "0").fails(2, "no database named db");
}

#[test]
fn several_records_go_to_a_file_whose_name_is_that_of_text() {
    let folder = Folder::new();
    folder.write("t.csv", "id,town\nann,Oslo\nben,Hull\n");
    folder.run("pir store t.csv --name db --key id --dir d").succeeds();
    for name in ["out.csv", "out.csv", "OUT.TXT"] {
        get(&folder, &format!("ben ann -o {name}")).succeeds();
        assert_eq!(folder.read(name), "ben,Hull\nann,Oslo\n");
    }
    get(&folder, "zed ann -o some.csv").fails(2, "zed");
    assert_eq!(folder.read("some.csv"), "ann,Oslo\n");
    get(&folder, "ben ann -o out.npy").fails(2, "not the rows of an array");
    assert!(!folder.path("out.npy").exists());
    get(&folder, "ben ann -o each.csv/").succeeds();
    assert_eq!(folder.read("each.csv/ann"), "ann,Oslo");
}
