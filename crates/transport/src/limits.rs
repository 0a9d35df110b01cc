//! The limits that all parties go by.

/// The most servers that a job or a cluster may have.
pub const MAX_SERVERS: usize = 1024;

/// Whether a member or a database may be called this. It must do for a folder and on a command line.
pub fn is_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.chars().count() <= 64
        && name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c))
}

/// How long a server may be silent, unless a caller says otherwise.
pub const PATIENCE: std::time::Duration = std::time::Duration::from_millis(2500);
