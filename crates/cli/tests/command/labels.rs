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
