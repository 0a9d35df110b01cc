//! A server's pass over 256 MiB of records, beside a plain read. Throughput counts their bytes.

use criterion::Throughput;
use crossalign_benches::on_one_thread;
use crossalign_benches::scan::{BYTES, QUERIES, RECORD_COUNTS, Shares};

fn main() {
    on_one_thread(|criterion| {
        for records in RECORD_COUNTS {
            let (shares, mut group) = (
                Shares::new(records),
                criterion.benchmark_group(format!("scan/{records} records")),
            );
            group.sample_size(10).throughput(Throughput::Bytes(BYTES as u64));
            group.bench_function("read", |bencher| bencher.iter(|| shares.read()));
            for queries in [1, QUERIES] {
                group.bench_function(format!("{queries} queries"), |bencher| {
                    bencher.iter(|| shares.scan(queries))
                });
            }
        }
    });
}
