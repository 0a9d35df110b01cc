use crate::{Folder, PRODUCT};

fn labelled() -> Folder {
    let folder = Folder::new();
    folder.write("left.csv", "id,age,dose\nann,1,3\nben,2,4\n");
    folder.write("right.csv", "id,x,y\nann,5,6\nben,7,8\n");
    folder
}

#[test]
fn outer_labels_name_the_result() {
    labelled()
        .run("multiply left.csv right.csv --transpose-a")
        .prints(",x,y\nage,19,22\ndose,43,50\n");
}

#[test]
fn labels_in_another_order_are_refused() {
    let folder = labelled();
    folder.write("turned.csv", "id,x,y\nben,7,8\nann,5,6\n");
    folder
        .run("multiply left.csv turned.csv --transpose-a")
        .fails(2, "different orders")
        .says("\"ben\"");
    folder.run("multiply right.csv turned.csv --expression A*B").fails(2, "different orders");
    folder.run("multiply left.csv turned.csv --transpose-a --ignore-labels").succeeds();
    folder.run("multiply left.csv right.csv").succeeds().says("no label in common");
}

#[test]
fn flags_settle_how_text_is_read() {
    let folder = Folder::new();
    folder.write("a.csv", "7;8;9\n5;1;2\n6;3;4\n");
    folder.write("b.csv", "7;8;9\n8;5;6\n9;7;8\n");
    let run = folder.run("multiply a.csv b.csv --header --index --delimiter semicolon -o c.npy");
    run.succeeds().says("header, label column");
    folder.write("one.csv", "1,0\n0,1\n");
    folder.run("multiply c.npy one.csv").prints(PRODUCT);
}

#[test]
fn a_column_that_shows_different_orders_is_refused_whatever_its_name() {
    let folder = Folder::new();
    folder.write("l.csv", "age,kunde\n30,11\n40,25\n50,39\n");
    folder.write("r.csv", "y,Kunde\n1,39\n0,11\n0,25\n");
    for how in ["--transpose-a", "--expression A.T@B", "--expression hstack(A,B)"] {
        let line = format!("multiply l.csv r.csv {how}");
        folder.run(&line).fails(2, "the column \"kunde\" of l.csv and the column \"kunde\" of r.csv are in different orders");
        folder.run(&format!("{line} --ignore-labels")).succeeds();
        assert!(!folder.run(&format!("{line} --no-index")).succeeds().stderr.contains("warning"));
    }
    folder
        .run("multiply l.csv r.csv --transpose-a --index-column kunde")
        .fails(2, "different orders");
    folder.write("r.csv", "y,kunde\n0,11\n0,25\n1,39\n");
    folder
        .run("multiply l.csv r.csv --transpose-a")
        .succeeds()
        .says("\"kunde\" of r.csv looks like ids");
    folder.run("multiply l.csv r.csv --transpose-a --index-column kunde").prints(",y\nage,50\n");
    folder.write("r.csv", "y\n1\n2\n3\n4\n");
    for how in ["--transpose-a", "--expression A.T@B", "--expression hstack(A,B)"] {
        folder.run(&format!("multiply l.csv r.csv {how}")).fails(2, "crossalign match");
    }
}

#[cfg(feature = "parquet")]
#[test]
fn a_frame_and_its_shuffled_copy_are_refused() {
    let folder = Folder::new();
    folder.write(
        "a.parquet",
        include_bytes!("../../../formats/tests/fixtures/tables/rows-in-order.parquet"),
    );
    folder.write(
        "b.parquet",
        include_bytes!("../../../formats/tests/fixtures/tables/rows-shuffled.parquet"),
    );
    folder.run("multiply a.parquet b.parquet --transpose-a").fails(2, "different orders");
    folder.write("b.csv", ",y\n0,0\n1,0\n2,1\n");
    folder.run("multiply a.parquet b.csv --transpose-a").prints(",y\nage,50\n");
}
