//! DDDMP 1.0, 2.0 and 3.0, as CUDD, OxiDD, `dd` and SCOTS write it.
//!
//! A level's position is its variable's rank in the support, which is what the records hold.

mod binary;
mod body;
mod compose;
mod header;
mod labels;
mod lines;
mod meaning;

use super::Format;
use super::assembler::Assembler;
use super::document::Document;
use super::error::Fault;
use super::output::{Output, RenderError};
use super::stream::{Body, BoxedBody};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Spelling};
use super::window::Window;
use crate::Diagram;
use crate::spill::Table;
use body::DddmpBody;
use header::Header;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dddmp {
    Text,
    Binary,
}

const FIRST_ID: u64 = 1;
const END: &[u8] = b".end";

/// This is the dictionary for the coder of text. Stored frames depend on it, so it must never
/// change.
const PRIMER: &[u8] = b".ver DDDMP-3.0\n.add\n.mode B\n.varinfo 4\n.dd \n.varnames \n.auxids 0\n.rootnames f\n\
    \x01 F 0 0\n\0\x01 T 0 0\n\0.ver DDDMP-2.0\n.mode A\n.varinfo 0\n.nnodes 1\n.nvars 1\n.nsuppvars 1\n\
    .suppvarnames DUMMY0 x0\n.orderedvarnames \n.ids \n.permids \n.nroots 1\n.rootids 1\n.nodes\n\
    .end\n\x01 \x02 \x04 \x03\n\0\x01 T 1 0 0\n\0";

impl Dddmp {
    fn format(self) -> Format {
        if self == Self::Text { Format::Dddmp } else { Format::DddmpBinary }
    }
}

impl Syntax for Dddmp {
    fn recognises(&self, start: &[u8]) -> bool {
        header::mode(start) == Some(*self)
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = DddmpBody::new(*self, Header::read(bytes)?, Table::in_memory());
        let mut assembler = Assembler::read(self.format(), &mut body, bytes, max_nodes)?;
        let roots = body.header.roots.iter().cloned();
        assembler.layout.head = text::blank_roots(&assembler.layout.head, roots)?;
        let mut document = assembler.finish()?;
        body.describe(&[], &mut document.layout);
        Ok(document)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let head = &document.layout.head;
        let ids = document.ids();
        let header = Header::read(head).map_err(|_| RenderError::Inconsistent)?;
        Spelling::new(&ids, &[]).head(document, head, header.roots.iter().cloned(), output)?;
        let body = if *self == Self::Text { lines::render } else { binary::render };
        body(document, &header, &ids, output)
    }

    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        match self {
            Self::Text => window.render_text(text::Notation::Signed, output),
            Self::Binary => binary::render_window(window, output),
        }
    }

    fn body<'a>(&self, start: &'a [u8], memory: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(DddmpBody::new(*self, Header::read(start).ok()?, Table::new(memory))))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        meaning::of(document, &Header::read(&document.layout.head).map_err(|fault| fault.cause)?)
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        Some(compose::document(*self, diagram))
    }

    fn conventions(&self) -> Conventions {
        let template: &[u8] = if *self == Self::Text { b"\x01 \x05 \x02 \x04 \x03\n" } else { b"" };
        Conventions {
            first_id: FIRST_ID,
            high_first: true,
            template,
            primer: PRIMER,
            renders_in_one_pass: *self == Self::Text,
            ..Conventions::default()
        }
    }
}
