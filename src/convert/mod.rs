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
mod kinds;
mod names;
#[doc(hidden)]
pub mod order;
mod target;
mod terminals;
mod variables;

pub use error::ConvertError;
pub use target::{Target, Tool};

use crate::diagram::{Kind, LeafType, Marks};
use crate::{Diagram, format};

/// What to change so that a diagram fits its target.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// The only root to keep, given by its name or by its place from 0.
    pub root: Option<String>,
    /// Whether to number the variables by their places in the order.
    pub renumber: bool,
    /// Whether to write a BDD or a ZDD. If this is `None`, the kind stays where the target can hold
    /// it.
    pub kind: Option<Kind>,
    /// The tool that is to load a DDDMP file. If this is `None`, the file suits CUDD wherever the
    /// tools disagree.
    pub tool: Option<Tool>,
    /// Whether a drawing is to have no complement edges.
    pub no_complement: bool,
    /// The memory budget for a change of kind, in bytes. If this is `None`, it is the default
    /// budget.
    pub memory: Option<u64>,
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

    /// Sets the kind to write.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Sets the tool that is to load the file.
    #[must_use]
    pub fn with_tool(self, tool: Tool) -> Self {
        Self { tool: Some(tool), ..self }
    }

    /// Sets whether a drawing is without complement edges.
    #[must_use]
    pub fn with_no_complement(self, no_complement: bool) -> Self {
        Self { no_complement, ..self }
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

/// Writes the same functions in the target's format. The diagram is reduced, and gains or loses
/// complement marks as the target needs.
///
/// Whatever is lost without changing a function, such as names, is listed in
/// [`Converted::warnings`].
///
/// # Errors
///
/// It fails if the target cannot hold the diagram's kind, number of roots, variable order, leaves
/// or size. It also fails if `options` name a root that does not exist, or if the work does not fit
/// in memory. The message of the [`ConvertError`] names the way out, where there is one.
pub fn convert(
    diagram: &Diagram,
    target: Target,
    options: &ConvertOptions,
) -> Result<Converted, ConvertError> {
    kinds::check_memory(diagram.node_count() as u64, u64::MAX)?;
    let mut diagram = diagram.clone();
    let mut warnings = Vec::new();
    if let Some(root) = &options.root {
        keep_root(&mut diagram, root)?;
    }
    let kinds = target.kinds(options.tool);
    settle_kind(&mut diagram, target, kinds, options, &mut warnings)?;
    let renumbered = if options.renumber { variables::renumber(&mut diagram) } else { Vec::new() };
    let Some(capabilities) = target.capabilities() else {
        if options.no_complement {
            diagram.push_marks_down([true; 2]);
        }
        return Ok(Converted { bytes: dot::draw(&diagram).into_bytes(), warnings, renumbered });
    };
    match diagram.roots().len() {
        0 => return Err(ConvertError::NoRoots),
        roots @ 2.. if !capabilities.many_roots => {
            return Err(ConvertError::ManyRoots { roots, target });
        }
        _ => {}
    }
    if diagram.kind == Kind::MultiTerminal {
        diagram = diagram.reduced(Marks::None);
        terminals::fit(&mut diagram, target, options.tool)?;
    }
    let mut diagram = diagram.reduced(capabilities.marks);
    if diagram.node_count() > capabilities.max_nodes {
        return Err(ConvertError::TooManyNodes { most: capabilities.max_nodes, target });
    }
    variables::check(&diagram, target, &capabilities, &mut warnings)?;
    if options.tool == Some(Tool::Dd)
        && capabilities.format.is_dddmp()
        && !diagram.root_names.is_empty()
    {
        diagram.root_names.clear();
        warnings.push("dd reads no names of roots in DDDMP, so they are lost".into());
    }
    names::fit(&mut diagram, target, capabilities.names, &mut warnings);
    Ok(Converted { bytes: format::write(&diagram, capabilities.format), warnings, renumbered })
}

/// Gives the diagram the kind that was asked for. If none was, it keeps its own if that is among
/// `kinds`, and else gets the first of them.
fn settle_kind(
    diagram: &mut Diagram,
    target: Target,
    kinds: &[Kind],
    options: &ConvertOptions,
    warnings: &mut Vec<String>,
) -> Result<(), ConvertError> {
    // An ADD with the leaves 0 and 1 was read as a BDD, but should stay an ADD. A Sylvan file whose
    // roots reach none of its leaves holds only BDDs.
    let own = match (diagram.kind, diagram.leaf_type) {
        (Kind::Bdd, LeafType::Double) if target != Target::Dot => Kind::MultiTerminal,
        (Kind::MultiTerminal, LeafType::Spelt) if !diagram.root_kinds().contains(&diagram.kind) => {
            Kind::Bdd
        }
        (kind, _) => kind,
    };
    let kind = options.kind.unwrap_or(if kinds.contains(&own) { own } else { kinds[0] });
    if !kinds.contains(&kind) {
        return Err(ConvertError::Kind { kind, target });
    } else if kind != diagram.kind {
        *diagram = kinds::change(diagram, kind, options)?.ok_or(match options.kind {
            Some(to) => ConvertError::OtherKind { kind: own, to },
            None => ConvertError::Kind { kind: own, target },
        })?;
    }
    if kind != own && options.kind.is_none() {
        let count = diagram.variable_count;
        warnings.push(format!("the {own} is written as a {kind}, over {count} variables"));
    }
    Ok(())
}

/// Removes all roots but the one that has this name or number.
pub(crate) fn keep_root(diagram: &mut Diagram, root: &str) -> Result<(), ConvertError> {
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
