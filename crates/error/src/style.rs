//! Options in a message, as each kind of caller would type them.

/// How a caller sets an option.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OptionStyle {
    /// On the command line: `--group-size 2`.
    Flag,
    /// In Python: `group_size=2`.
    Keyword,
    /// In Rust: `group_size(2)`.
    Method,
}

/// What may follow a flag.
#[derive(Clone, Copy)]
enum Value {
    Numbers,
    /// A variant of the Rust enum of this name.
    Name(&'static str),
    None,
}

/// Any other flag is a server's or the command's own, and is typed as a flag by whoever sets it.
fn value_of(flag: &str) -> Option<Value> {
    Some(match flag {
        "base-port" | "byzantine" | "colluding" | "group-size" | "groups" | "levels"
        | "min-colluding" | "min-private" | "owner" | "partition" | "patience" | "private"
        | "range-bits" | "query-budget" | "readers" | "servers" | "simulate-corrupt"
        | "simulate-down" | "stragglers" | "threads" | "timeout" | "weight-bound" | "cluster"
        | "input" | "max-ids" | "parts" | "grid" | "repeat" | "run" => Value::Numbers,
        "dealers" => Value::Name("Dealers"),
        "form" => Value::Name("Form"),
        "lanes" => Value::Name("LaneWidth"),
        "precision" => Value::Name("Precision"),
        "scheme" => Value::Name("Scheme"),
        "ignore-labels" | "no-seeds" | "pad" | "names" | "no-sums" | "repeated-keys"
        | "by-index" => Value::None,
        _ => return None,
    })
}

/// The start of `text` that is made of such characters, less any punctuation at its end.
fn start(text: &str, allowed: impl Fn(char) -> bool) -> &str {
    text[..text.find(|c| !allowed(c)).unwrap_or(text.len())].trim_end_matches([',', '-'])
}

fn word(text: &str) -> &str {
    start(text, |c| c.is_ascii_alphanumeric() || c == '-')
}

fn camel_case(name: &str) -> String {
    let capitalise = |part: &str| {
        let (first, rest) = part.split_at(part.len().min(1));
        first.to_uppercase() + rest
    };
    name.split('-').map(capitalise).collect()
}

impl OptionStyle {
    /// `text`, which names options by their flags, in this style.
    pub fn rewrite(self, mut text: &str) -> String {
        let mut rewritten = String::new();
        while let Some((before, after)) = text.split_once("--").filter(|_| self != Self::Flag) {
            let flag = word(after);
            let begins_word = before.chars().next_back().is_none_or(|c| " (".contains(c));
            rewritten += before;
            text = &after[flag.len()..];
            let Some(kind) = value_of(flag).filter(|_| begins_word) else {
                rewritten += &format!("--{flag}");
                continue;
            };
            let next = text.strip_prefix(' ').unwrap_or_default();
            let value = match kind {
                Value::Numbers => start(next, |c| c.is_ascii_digit() || c == ','),
                Value::Name(_) if !["does", "is"].contains(&word(next)) => word(next),
                _ => "",
            };
            if !value.is_empty() {
                text = &next[value.len()..];
            }
            rewritten += &self.option(&flag.replace('-', "_"), kind, value);
        }
        rewritten + text
    }

    fn option(self, name: &str, kind: Value, value: &str) -> String {
        let list = value.replace(',', ", ");
        match (self, kind) {
            (Self::Keyword, Value::None) => format!("{name}=True"),
            _ if value.is_empty() => format!("`{name}`"),
            (Self::Keyword, Value::Name(_)) => format!("{name}=\"{value}\""),
            (Self::Keyword, _) if value.contains(',') => format!("{name}=({list})"),
            (Self::Keyword, _) => format!("{name}={value}"),
            (_, Value::Name(of)) => format!("{name}({of}::{})", camel_case(value)),
            _ if value.contains(',') => format!("{name}([{list}])"),
            _ => format!("{name}({value})"),
        }
    }
}

#[test]
fn each_caller_reads_its_own_spelling() {
    for [flag, keyword, method] in [
        [
            "use --servers 9, or --partition 1,1,1",
            "use servers=9, or partition=(1, 1, 1)",
            "use servers(9), or partition([1, 1, 1])",
        ],
        [
            "--group-size does not apply; use --scheme n-csa-na.",
            "`group_size` does not apply; use scheme=\"n-csa-na\".",
            "`group_size` does not apply; use scheme(Scheme::NCsaNa).",
        ],
        ["--dealers does not", "`dealers` does not", "`dealers` does not"],
        ["use --ignore-labels if", "use ignore_labels=True if", "use `ignore_labels` if"],
        ["--max-jobs of 2 in a--servers 1 -- é"; 3],
    ] {
        let styles = [OptionStyle::Flag, OptionStyle::Keyword, OptionStyle::Method];
        assert_eq!(styles.map(|style| style.rewrite(flag)), [flag, keyword, method]);
    }
}
