//! Converting a diagram, and telling what the result lacks.

use std::fmt::Display;

use super::Report;
use crate::Diagram;
use crate::convert::{ConvertError, ConvertOptions, Target, convert};
use crate::diagram::Kind;
use crate::format::Parsed;

pub struct Conversion {
    pub target: Target,
    pub options: ConvertOptions,
    /// What a file holds whose format does not say.
    pub stated: Option<Kind>,
}

impl Conversion {
    pub fn of_file(
        &self,
        subject: &dyn Display,
        file: Parsed,
        report: &dyn Report,
    ) -> Result<Vec<u8>, ConvertError> {
        let file = file.with_kind(self.stated);
        file.warnings.iter().for_each(|warning| report.warn(subject, warning));
        self.of_diagram(subject, &file.diagram, report)
    }

    pub fn of_diagram(
        &self,
        subject: &dyn Display,
        diagram: &Diagram,
        report: &dyn Report,
    ) -> Result<Vec<u8>, ConvertError> {
        let converted = convert(diagram, self.target, &self.options)?;
        converted.warnings.iter().for_each(|warning| report.warn(subject, warning));
        for (old, new) in converted.renumbered {
            report.explain(subject, &format!("variable {old} -> {new}"));
        }
        Ok(converted.bytes)
    }
}
