//! The parameters that any scheme may have.

use crossalign_error::named;
use serde::{Deserialize, Serialize};

/// Who deals the noise that keeps the master from learning more than the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dealers {
    /// X + 1 servers. Private against the master with any X servers.
    Servers,
    /// One server, as in the paper. Private against a master who acts alone.
    OneServer,
    /// Every source. Private against the master with any X servers, and needs no links between them.
    Sources,
}

named!(Dealers, "a way of dealing", Servers => "servers", OneServer => "one-server", Sources => "sources");

/// A job's choice of every parameter. Those that its scheme does not tune keep their defaults.
// A job is named by the digest of these fields, in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SchemeParameters {
    /// The number of servers (S).
    pub servers: usize,
    /// How many servers may pool what they see (X).
    pub colluding: usize,
    /// How many wrong answers are corrected.
    pub byzantine: usize,
    /// The `[m, p, n]` that cut A into m×p blocks and B into p×n.
    pub partition: [usize; 3],
    /// The levels of a recursive algorithm; 0 if there is none.
    pub levels: usize,
    /// The groups in one round of a batch (ℓ).
    pub groups: usize,
    /// The products in one group (K_c).
    pub group_size: usize,
    /// Who deals the noise.
    pub dealers: Dealers,
    /// The most shares that a server multiplies together; 2 for a product.
    #[serde(skip)]
    pub degree: usize,
    /// The matrices that are shared; 2 for a product.
    #[serde(skip)]
    pub operands: usize,
}

/// One product, not cut, on three servers of which one may be curious.
impl Default for SchemeParameters {
    fn default() -> Self {
        Self {
            servers: 3,
            colluding: 1,
            byzantine: 0,
            partition: [1; 3],
            levels: 0,
            groups: 1,
            group_size: 1,
            dealers: Dealers::Servers,
            degree: 2,
            operands: 2,
        }
    }
}
