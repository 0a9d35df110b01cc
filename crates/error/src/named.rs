//! Enums that the command line and stored files know by name.

use crate::{Cause, ErrorKind};

/// A name that is not one of those known.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{name}` is not {what}; use one of {}", known.join(", "))]
pub struct UnknownName {
    /// The name that was given.
    pub name: String,
    /// What it should have named, with its article.
    pub what: &'static str,
    /// The names that there are.
    pub known: Vec<&'static str>,
}

impl Cause for UnknownName {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Options
    }
}

/// Gives an enum its names, and the conversions to and from them. Variants after a semicolon have
/// a name that is not read.
#[macro_export]
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident => $name:literal),* $(; $unread:ident => $label:literal)?) => {
        impl $type {
            /// Every value that the command line takes.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    $(Self::$unread => $label,)?
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                let unknown = || $crate::UnknownName { name: name.into(), what: $what, known: vec![$($name),*] };
                Ok(*Self::ALL.iter().find(|value| value.name() == name).ok_or_else(unknown)?)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
