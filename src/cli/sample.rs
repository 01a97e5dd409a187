//! `bddarc sample`.

use std::path::PathBuf;

use super::common::{Context, Failure, Output};
use super::query::{QueryArgs, Question, value_name};
use crate::archive::Escaped;
use crate::query::{Column, Label, Names};

/// Rows are gathered until they fill this many bytes, and are then written together.
const BUFFER_LENGTH: usize = 64 << 10;

/// Draw solutions uniformly at random, with replacement
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bddarc sample models.bdda:car.bdd --count 1000 --seed 1 > cars.csv"
)]
pub struct Args {
    /// FILE or ARCHIVE:NAME[@VERSION]
    subject: PathBuf,
    /// Draw this many solutions
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1)]
    count: u64,
    /// Seed the random numbers, so that the same rows come again [default: a random seed, which is
    /// printed]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Write the rows in this format
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "csv")]
    output_format: Format,
    #[command(flatten)]
    query: QueryArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// A header, and then a column for each variable or option
    Csv,
    /// A line of literals for each solution, counted from 1 and ended by 0
    Dimacs,
    /// An array with an object for each solution
    Json,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let question = Question::load(&args.subject, &args.query, context)?;
    let seed = match args.seed {
        Some(seed) => seed,
        None => getrandom::u64().map_err(|error| Failure::of("cannot choose a seed", error))?,
    };
    let sampler = question.model.sampler(&question.assumptions, seed);
    let mut sampler = sampler.map_err(|error| question.failure(error))?;
    // This is asked for its warning about numbers that are no value of their option.
    question.possible_values()?;
    if args.seed.is_none() {
        context.note(format!("--seed {seed} draws these rows again"));
    }

    let layout = Layout::new(args.output_format, &question.names);
    let mut output = Output::stdout()?;
    let mut buffer = layout.header.clone().into_bytes();
    for number in 0..args.count {
        layout.write_row(sampler.next_row(), number == 0, &mut buffer);
        if buffer.len() >= BUFFER_LENGTH {
            output.write(&buffer)?;
            buffer.clear();
        }
    }
    if args.output_format == Format::Json {
        buffer.extend(b"\n]\n");
    }
    output.write(&buffer)
}

/// The text of a table of solutions, prepared so that writing a row only copies bytes.
struct Layout<'a> {
    format: Format,
    names: &'a Names,
    header: String,
    cells: Vec<Cell>,
}

/// One column of the output.
struct Cell {
    column: Column,
    /// What stands before the value: a separator, and in JSON the key.
    prefix: String,
    /// The whole text for each value of the column, prefix included.
    texts: Vec<String>,
}

impl<'a> Layout<'a> {
    fn new(format: Format, names: &'a Names) -> Self {
        let columns = match format {
            Format::Dimacs => (0..names.variables().len()).map(Column::Variable).collect(),
            Format::Csv | Format::Json => names.columns(),
        };
        let labels = Vec::from_iter(columns.iter().map(|&column| names.column_label(column)));
        let titles = Label::distinct_texts(&labels);
        let mut cells = Vec::new();
        for (&column, title) in columns.iter().zip(&titles) {
            let mut prefix = String::from(if cells.is_empty() { "" } else { "," });
            if format == Format::Json {
                prefix += &format!("{}:", format.quote(title));
            }
            let texts = match (column, format) {
                (Column::Option(position), _) => {
                    let values = names.options()[position].values().iter();
                    values.map(|value| format!("{prefix}{}", format.quote(value))).collect()
                }
                (Column::Variable(index), Format::Dimacs) => {
                    let literal = u64::from(names.variables()[index]) + 1;
                    vec![format!("-{literal} "), format!("{literal} ")]
                }
                (_, Format::Csv) => vec![format!("{prefix}0"), format!("{prefix}1")],
                (_, Format::Json) => vec![format!("{prefix}false"), format!("{prefix}true")],
            };
            cells.push(Cell { column, prefix, texts });
        }
        let header = match format {
            Format::Csv => Vec::from_iter(titles.iter().map(|it| csv_field(it))).join(",") + "\n",
            Format::Dimacs => String::new(),
            Format::Json => "[".into(),
        };
        Self { format, names, header, cells }
    }

    fn write_row(&self, row: &[bool], is_first: bool, buffer: &mut Vec<u8>) {
        let (start, end) = match self.format {
            Format::Csv => ("", "\n"),
            Format::Dimacs => ("", "0\n"),
            Format::Json => (if is_first { "\n{" } else { ",\n{" }, "}"),
        };
        buffer.extend(start.as_bytes());
        for cell in &self.cells {
            match cell.column {
                Column::Variable(index) => {
                    buffer.extend(cell.texts[usize::from(row[index])].as_bytes());
                }
                Column::Option(position) => {
                    let option = &self.names.options()[position];
                    let code = option.code(row);
                    if let Some(text) = cell.texts.get(code as usize) {
                        buffer.extend(text.as_bytes());
                    } else {
                        buffer.extend(cell.prefix.as_bytes());
                        buffer.extend(self.format.quote(&value_name(option, code)).as_bytes());
                    }
                }
            }
        }
        buffer.extend(end.as_bytes());
    }
}

impl Format {
    /// Returns a name or a value as this format writes text.
    fn quote(self, text: &str) -> String {
        if self == Self::Json {
            serde_json::Value::from(text).to_string()
        } else if text.parse::<f64>().is_ok_and(f64::is_finite) {
            // A value such as -5 is no formula, and should stay a number.
            text.into()
        } else {
            csv_field(text)
        }
    }
}

/// Returns a field that a spreadsheet takes as text. Control characters are escaped, and what would
/// start a formula gets an apostrophe in front. Semicolons are quoted too, because spreadsheets in
/// many countries split at them.
fn csv_field(text: &str) -> String {
    let mut field = Escaped(text.as_bytes()).to_string();
    if field.trim_start().starts_with(['=', '+', '-', '@']) {
        field.insert(0, '\'');
    }
    if field.is_empty() || field.contains([',', ';', '"']) {
        field = format!("\"{}\"", field.replace('"', "\"\""));
    }
    field
}
