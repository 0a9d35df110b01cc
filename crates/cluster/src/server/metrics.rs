//! A server's figures, for Prometheus. They name no member, job or database.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::UNIX_EPOCH;

use crossalign_grpc::Counts;
use crossalign_store::damage;
use crossalign_store::inspect::bytes_under;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use super::services::Services;

/// Their path, and their media type.
pub(super) const PAGE: [&str; 2] =
    ["/metrics", "application/openmetrics-text; version=1.0.0; charset=utf-8"];

pub(super) fn write(services: &Services, counts: &Counts) -> String {
    let (condition, now) = (services.condition(), UNIX_EPOCH.elapsed().unwrap_or_default());
    let gauges = [
        ("jobs", "Jobs held", services.jobs.count() as f64),
        (
            "databases",
            "Databases held",
            services.databases.as_ref().map_or(0, |it| it.count()) as f64,
        ),
        ("store_bytes", "Size of the store", bytes_under(&services.store.folder) as f64),
        (
            "store_writable",
            "1 if the store can be written",
            f64::from(condition.store_problem.is_empty()),
        ),
        ("disk_free_bytes", "Room on the store's disk", condition.free_bytes as f64),
        (
            "certificate_days_left",
            "Days until the certificate ends",
            (condition.expires as f64 - now.as_secs_f64()) / 86_400.0,
        ),
    ];
    let read = |count: &AtomicU64| count.load(Ordering::Relaxed) as f64;
    let counters = [
        ("received_bytes", "Bytes of calls", read(&counts.received)),
        ("sent_bytes", "Bytes of replies", read(&counts.sent)),
        (
            "compute_seconds",
            "Time in calls for answers, noise and steps",
            read(&services.computing) / 1e6,
        ),
        ("refused_calls", "Calls that were refused", read(&counts.refused_calls)),
        (
            "refused_connections",
            "Connections whose handshake was refused",
            read(&counts.refused_connections),
        ),
        ("damaged_files", "Stored files that were found damaged", damage::count() as f64),
    ];
    let (mut registry, mut text) = (Registry::with_prefix("crossalign"), String::new());
    for (name, help, value) in gauges {
        registry.register(name, help, ConstGauge::new(value));
    }
    for (name, help, value) in counters {
        registry.register(name, help, ConstCounter::new(value));
    }
    encode(&mut text, &registry).expect("a string grows");
    text
}
