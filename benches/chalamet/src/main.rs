//! Prints the seconds and the bytes of a lookup among so many records, and the bytes of the hint.

use std::collections::HashMap;
use std::error::Error;
use std::time::Instant;

use chalamet_pir::client::Client;
use chalamet_pir::server::Server;

fn main() -> Result<(), Box<dyn Error>> {
    let count: usize = std::env::args().nth(1).ok_or("give the number of records")?.parse()?;
    let records = Vec::from_iter((0..count).map(|index| format!("{index:010}@example.org,{:07}", index % 9_999_991)));
    let table = HashMap::from_iter(records.iter().map(|record| (&record.as_bytes()[..22], record.as_bytes())));
    // The seed of its public matrix.
    let seed = [7; chalamet_pir::SEED_BYTE_LEN];
    let (server, hint, filter) = Server::setup::<3>(&seed, table)?;
    let (mut client, mut lookups) = (Client::setup(&seed, &hint, &filter)?, Vec::new());
    for record in records.iter().step_by(count / 7) {
        let (start, key) = (Instant::now(), &record.as_bytes()[..22]);
        // It refuses a query whose indicator would overflow.
        let Ok(query) = client.query(key) else { continue };
        let answer = server.respond(&query)?;
        assert_eq!(client.process_response(key, &answer)?, record.as_bytes());
        lookups.push((start.elapsed(), query.len() + answer.len()));
    }
    lookups.sort();
    let (time, bytes) = lookups[lookups.len() / 2];
    println!("{} {bytes} {}", time.as_secs_f64(), hint.len() + filter.len());
    Ok(())
}
