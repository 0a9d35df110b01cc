//! A build with the `ep` feature alone. `cargo xtask ci` makes one.
#![cfg(all(feature = "ep", not(any(feature = "gcsa", feature = "ncsa"))))]

use crossalign::{Array, Job, Scheme};

#[test]
fn the_scheme_that_is_there_is_the_default() {
    let a = Array::from_rows(&[[3]]).unwrap();
    let product = Job::builder().build().unwrap().multiply(&a, &a).unwrap();
    assert_eq!(product.plan().scheme(), Scheme::EpNa);
    assert_eq!(product.array().to_vec::<i64>(), Some(vec![9]));
}

#[test]
fn a_scheme_that_was_left_out_names_its_feature() {
    let error = Job::builder().scheme(Scheme::GcsaNa).build().unwrap_err();
    assert!(error.to_string().contains("feature `gcsa`"), "{error}");
    let chain = vec![Array::from_rows(&[[3]]).unwrap(); 3];
    let error = Job::builder().build().unwrap().multiply_chain(&chain).unwrap_err();
    assert!(error.to_string().contains("feature `ncsa`"), "{error}");
}
