//! Replays the corpus, which includes every input that once found a fault.

use std::fs;
use std::path::Path;

#[test]
fn every_target_survives_its_corpus() {
    for (name, target) in crossalign_fuzz::TARGETS {
        let inputs: Vec<_> =
            fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name))
                .unwrap()
                .collect();
        assert!(!inputs.is_empty(), "{name} has no corpus");
        for path in inputs.into_iter().map(|entry| entry.unwrap().path()) {
            println!("{}", path.display());
            target(&fs::read(path).unwrap());
        }
    }
}
