//! Writing a diagram in another tool's format.
//!
//! ```
//! use bddarc::convert::{ConvertOptions, Target, convert};
//!
//! let file = bddarc::format::read(b"1 2\n0 1 \n4 1 0 1\n")?;
//! let converted = convert(&file.diagram, Target::LibBdd, &ConvertOptions::default())?;
//! assert_eq!(converted.bytes, b"|2,0,0|2,1,1|1,0,1|");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dot;
mod error;
mod names;
mod target;
mod terminals;
mod variables;

pub use error::ConvertError;
pub use target::Target;

use crate::{Diagram, format};

/// What to change so that a diagram fits its target.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// Keep only this root, given by its name or by its place from 0.
    pub root: Option<String>,
    /// Number the variables by their places in the order.
    pub renumber: bool,
}

impl ConvertOptions {
    /// Sets the one root to keep.
    #[must_use]
    pub fn with_root(self, root: impl Into<String>) -> Self {
        Self { root: Some(root.into()), ..self }
    }

    /// Sets whether the variables are numbered by their places in the order.
    #[must_use]
    pub fn with_renumber(self, renumber: bool) -> Self {
        Self { renumber, ..self }
    }
}

/// A converted file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted {
    /// The file.
    pub bytes: Vec<u8>,
    /// What the target could not hold.
    pub warnings: Vec<String>,
    /// The old and the new number of each variable, if renumbering was asked for.
    pub renumbered: Vec<(u32, u32)>,
}

/// Writes the same functions in the target's format, reduced and with its kind of complement marks.
pub fn convert(
    diagram: &Diagram,
    target: Target,
    options: &ConvertOptions,
) -> Result<Converted, ConvertError> {
    let (mut diagram, mut warnings) = (diagram.clone(), Vec::new());
    if let Some(root) = &options.root {
        keep_root(&mut diagram, root)?;
    }
    let renumbered = if options.renumber { variables::renumber(&mut diagram) } else { Vec::new() };
    let Some(abilities) = target.abilities() else {
        return Ok(Converted { bytes: dot::draw(&diagram).into_bytes(), warnings, renumbered });
    };
    if !abilities.kinds.contains(&diagram.kind) {
        return Err(ConvertError::Kind { kind: diagram.kind, target });
    }
    match diagram.roots().len() {
        0 => return Err(ConvertError::NoRoots),
        roots @ 2.. if !abilities.many_roots => {
            return Err(ConvertError::ManyRoots { roots, target });
        }
        _ => {}
    }
    let mut diagram = diagram.reduced(abilities.marks);
    if diagram.node_count() > abilities.most_nodes {
        return Err(ConvertError::TooManyNodes { most: abilities.most_nodes, target });
    }
    terminals::fit(&mut diagram, target)?;
    variables::check(&diagram, target, &abilities, &mut warnings)?;
    names::fit(&mut diagram, target, abilities.names, &mut warnings);
    Ok(Converted { bytes: format::write(&diagram, abilities.format), warnings, renumbered })
}

fn keep_root(diagram: &mut Diagram, root: &str) -> Result<(), ConvertError> {
    let roots = diagram.roots().len();
    let by_name = diagram.root_names.iter().position(|name| name == root.as_bytes());
    let place = by_name.or_else(|| root.parse().ok()).filter(|&place| place < roots);
    let place = place.ok_or_else(|| ConvertError::NoSuchRoot { root: root.into(), roots })?;
    diagram.root_names = Vec::from_iter(diagram.root_names.get(place).cloned());
    diagram.graph.roots = vec![diagram.graph.roots[place]];
    Ok(())
}

#[cfg(test)]
mod tests;
