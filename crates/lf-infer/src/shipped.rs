use crate::{Error, Weights};

/// Weights that are built into the program.
#[derive(Clone, Copy)]
pub struct Shipped {
    name: &'static str,
    bytes: &'static [u8],
}

/// `weights` is a link to the workspace's `data/weights`, which `cargo package` follows.
macro_rules! shipped {
    ($($name:literal),*) => {
        &[$(Shipped { name: $name, bytes: include_bytes!(concat!("../weights/", $name, ".safetensors")) }),*]
    };
}

static ALL: &[Shipped] = shipped![
    "compact-radar",
    "compact-mismatched",
    "y1",
    "y2",
    "y3",
    "x1",
    "x2",
    "x3"
];

impl Shipped {
    /// Every shipped set. Each is named after the training preset that makes it.
    pub fn all() -> &'static [Shipped] {
        ALL
    }

    /// The set called `name`, such as `compact-radar` or `y1`.
    pub fn named(name: &str) -> Option<Shipped> {
        ALL.iter().copied().find(|shipped| shipped.name == name)
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Reads it.
    pub fn weights(&self) -> Result<Weights, Error> {
        Weights::from_bytes(self.bytes)
    }
}

impl std::fmt::Debug for Shipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Shipped").field(&self.name).finish()
    }
}
