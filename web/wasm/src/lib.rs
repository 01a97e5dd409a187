//! The portable part of bddarc as a WebAssembly module, for the npm package in `../package`.
//!
//! The module has one function, which takes a request in JSON and gives a reply in JSON. Files and
//! diagrams stay inside the module. A request has the name of a `call`, and the `id` of the file or
//! the diagram that it is about. The package chooses those ids.

mod container;
mod error;
mod facts;
mod host;
mod loaded;
mod lone;
mod request;

use std::cell::RefCell;

use bddarc::Limits;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use container::{Container, EntryName};
use error::{Code, Error};
use host::Source;
use loaded::Loaded;
use request::Request;

type Handle = u64;

#[derive(Default)]
struct State {
    files: FxHashMap<Handle, Container>,
    diagrams: FxHashMap<Handle, Loaded>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

fn answer(request: &[u8]) -> String {
    let request = serde_json::from_slice(request).unwrap_or_default();
    let reply = match STATE.with_borrow_mut(|state| state.handle(Request(&request))) {
        Ok(answer) => json!({"answer": answer}),
        Err(error) => json!({"error": error}),
    };
    reply.to_string()
}

fn closed() -> Error {
    Error::new(Code::InvalidArgument, "it has been closed")
}

impl State {
    fn diagram(&self, handle: Handle) -> Result<&Loaded, Error> {
        self.diagrams.get(&handle).ok_or_else(closed)
    }

    fn handle(&mut self, request: Request) -> Result<Value, Error> {
        let id = request.number("id")?;
        match request.text("call")? {
            "open" => {
                let limits =
                    Limits::default().with_threads(1).with_memory(request.number("memory")?);
                let source = Source { length: request.number("length")? };
                let container = Container::open(request.text("name")?, source, limits)?;
                let answer = container.reply(container.kind().into());
                self.files.insert(id, container);
                Ok(answer)
            }
            "close" => {
                self.files.remove(&id);
                self.diagrams.remove(&id);
                Ok(Value::Null)
            }
            call if self.files.contains_key(&id) => self.handle_file(id, call, request),
            call => self.handle_diagram(id, call, request),
        }
    }

    /// `entries` and `read` send their result as output.
    fn handle_file(&mut self, id: Handle, call: &str, request: Request) -> Result<Value, Error> {
        let container = &self.files[&id];
        let entry = EntryName::of(request)?;
        let value = match call {
            "entries" => container
                .send_entries(request.flag("allVersions"), request.flag("allTypes"))?
                .into(),
            "versions" => container.versions(&entry)?.into(),
            "entry" => container.entry(&entry)?,
            "read" => container.send_file(&entry)?.into(),
            "load" => {
                let loaded = container.load(&entry, request.kind()?, request.flag("findNames"))?;
                let warnings = loaded.parsed.warnings.clone();
                self.diagrams.insert(request.number("diagram")?, loaded);
                warnings.into()
            }
            _ => return Err(Request::invalid("call", "known")),
        };
        Ok(container.reply(value))
    }

    fn handle_diagram(&mut self, id: Handle, call: &str, request: Request) -> Result<Value, Error> {
        if call == "diff" {
            return self.diagram(id)?.diff(self.diagram(request.number("other")?)?, request);
        }
        let loaded = self.diagrams.get_mut(&id).ok_or_else(closed)?;
        match call {
            // The host's source is a file of names here.
            "name" => Ok(loaded.read_names(Source { length: request.number("length")? })?.into()),
            "facts" => Ok(facts::facts(loaded)),
            "levels" => Ok(facts::levels(loaded)),
            "graph" => Ok(facts::graph(loaded)),
            "variables" => facts::variables(loaded),
            "convert" => loaded.send_converted(request),
            query => loaded.ask(query, request),
        }
    }
}
