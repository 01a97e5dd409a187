//! Converting a diagram to another format, and warning about what the result lacks.

use std::fmt::Display;

use super::Report;
use crate::Diagram;
use crate::convert::{ConvertError, ConvertOptions, Target, convert};
use crate::diagram::Kind;
use crate::format::Parsed;

/// A conversion that can be applied to many files.
pub struct Conversion {
    pub target: Target,
    pub options: ConvertOptions,
    /// The kind of diagram that the user has stated, for files whose format does not say.
    pub stated: Option<Kind>,
}

impl Conversion {
    /// Converts a parsed file, and also passes on the warnings of its parser.
    ///
    /// # Errors
    ///
    /// Fails as [`of_diagram`](Self::of_diagram) does.
    pub fn of_file(
        &self,
        subject: &dyn Display,
        file: Parsed,
        report: &dyn Report,
    ) -> Result<Vec<u8>, ConvertError> {
        let file = file.with_kind(self.stated);
        for warning in &file.warnings {
            report.warn(subject, warning);
        }
        self.of_diagram(subject, &file.diagram, report)
    }

    /// Returns the diagram's bytes in the target format. It tells `report`, under the name
    /// `subject`, what was lost and which variables were renumbered.
    ///
    /// # Errors
    ///
    /// Fails if the diagram cannot be converted to the target with these options.
    pub fn of_diagram(
        &self,
        subject: &dyn Display,
        diagram: &Diagram,
        report: &dyn Report,
    ) -> Result<Vec<u8>, ConvertError> {
        let converted = convert(diagram, self.target, &self.options)?;
        for warning in &converted.warnings {
            report.warn(subject, warning);
        }
        for (old, new) in converted.renumbered {
            report.explain(subject, &format!("variable {old} -> {new}"));
        }
        Ok(converted.bytes)
    }
}
