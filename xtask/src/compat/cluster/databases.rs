//! Databases for private lookup, stored by one version and read by another.

use anyhow::{Result, ensure};
use serde_json::json;

use super::site::{Site, Version, member};

const PEOPLE: &str = "email,name\nann@example.org,\"Lee, Ann\"\nben@example.org,Ben Ode\n";
const BEN: &str = "ben@example.org,Ben Ode\n";
const NUMBERS: &str = "1,-2\n30,40\n500,600\n";
const FRACTIONS: &str = "0.5,2\n1.25,-4\n-8,0.125\n";
const WEIGHTS: &str = "2,4,-1\n";

const BUDGET: usize = 40;

/// What the old program stored before any upgrade.
pub struct Databases {
    /// How much of his budget for `numbers` Bob has left.
    left: usize,
}

impl Databases {
    pub fn store(site: &Site) -> Result<Self> {
        site.write("people.csv", PEOPLE)?;
        site.write("numbers.csv", NUMBERS)?;
        site.write("fractions.csv", FRACTIONS)?;
        site.write("weights.csv", WEIGHTS)?;
        let store = |what: &str| site.run(Version::Old, &format!("pir store {what}"));
        for place in [member("alice"), "--dir shares --servers 5".into()] {
            store(&format!("people.csv --name people --key email --stragglers 2 {place}"))?;
            store(&format!("fractions.csv --name fractions --stragglers 2 {place}"))?;
        }
        // Each server counts for itself, so the counts are exact only if every query needs all.
        let limits = format!("--stragglers 0 --readers bob --query-budget {BUDGET}");
        store(&format!("numbers.csv --name numbers {limits} {}", member("alice")))?;
        let mut databases = Self { left: BUDGET };
        databases.spend(site, Version::Old)?;
        Ok(databases)
    }

    /// Reads from the cluster, whose answers must come from these servers.
    pub fn read(site: &Site, by: Version, servers: &[u16]) -> Result<()> {
        for (query, expected) in queries(&member("bob")) {
            site.prints(by, &query, expected)?;
            let responders = &site.report()?["responders"];
            ensure!(*responders == json!(servers), "`{query}` was answered by {responders}");
        }
        Ok(())
    }

    pub fn read_folder(site: &Site, by: Version) -> Result<()> {
        let queries = queries("--dir shares");
        queries.iter().try_for_each(|(query, expected)| site.prints(by, query, expected))
    }

    /// Spends two queries, and checks that the limits on readers and on the owner still hold.
    pub fn spend(&mut self, site: &Site, by: Version) -> Result<()> {
        let bob = member("bob");
        site.prints(by, &format!("pir sum numbers weights.csv {bob}"), "-378,-444\n")?;
        site.prints(by, &get_numbers(1), "30,40\n")?;
        self.left -= 2;
        site.fails(by, &get_numbers(self.left + 1), 2)?;
        site.fails(by, &format!("pir get numbers 1 {}", member("carol")), 2)?;
        site.fails(by, &format!("pir delete numbers {bob}"), 2)
    }

    /// Bob gets exactly what is left of his budget.
    pub fn exhaust(self, site: &Site) -> Result<()> {
        site.prints(Version::New, &get_numbers(self.left), &"30,40\n".repeat(self.left))?;
        Version::BOTH.into_iter().try_for_each(|by| site.fails(by, &get_numbers(1), 2))
    }
}

/// A lookup by key and a sum, each with what it must print.
pub fn queries(place: &str) -> [(String, &'static str); 2] {
    [("get people ben@example.org", BEN), ("sum fractions weights.csv", "14.0,-12.125\n")]
        .map(|(query, expected)| (format!("pir {query} {place} --report report.json"), expected))
}

fn get_numbers(count: usize) -> String {
    format!("pir get numbers {} {}", "1 ".repeat(count), member("bob"))
}

/// One version replaces a database, which the other stored last, and the other reads it.
pub fn replace(site: &Site, by: Version, record: &str) -> Result<()> {
    site.write("words.txt", &format!("first\n{record}\n"))?;
    let flags = site.readable(by);
    site.run(by, &format!("pir store words.txt --name words {flags} {}", member("alice")))?;
    site.prints(by.other(), &format!("pir get words 1 {}", member("bob")), &format!("{record}\n"))
}

/// While a server that it needs is old, the new program falls back to version 1, but never for keys.
pub fn fall_back(site: &Site) -> Result<()> {
    let store = |what: &str| format!("pir store {what} --name older {}", member("alice"));
    site.fails(Version::New, &store("people.csv --key email"), 1)?;
    site.run(Version::New, &store("people.csv"))?;
    site.prints(Version::Old, &format!("pir get older 1 {}", member("bob")), BEN)?;
    site.run(Version::New, &format!("pir delete older {}", member("alice"))).map(drop)
}
