//! `bddarc vars`.

use std::path::PathBuf;

use super::common::{Context, Failure, Table, print, print_json};
use super::query::{QueryArgs, Question};

/// Show which variables are forced, and the share of the solutions in which each is true
#[derive(clap::Args)]
#[command(
    after_help = "If the assumptions leave no solution, the exit status is 1, and the message \
    names a minimal set of them that conflict.\n\n\
    Example:\n  bddarc vars models.bdda:car.bdd --assume Engine=diesel"
)]
pub struct Args {
    /// FILE or ARCHIVE:NAME[@VERSION]
    subject: PathBuf,
    #[command(flatten)]
    query: QueryArgs,
    /// Print a JSON array, with an object for each variable
    #[arg(long)]
    json: bool,
}

/// What is known of one variable, with the keys of the JSON output.
#[derive(serde::Serialize)]
struct Row<'a> {
    variable: u32,
    name: Option<&'a str>,
    forced: Option<bool>,
    share: f64,
    /// The option that it is a bit of, and the values which that option can still take.
    #[serde(skip_serializing_if = "Option::is_none")]
    option: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<&'a [&'a str]>,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let question = Question::load(&args.subject, &args.query, context)?;
    let Question { model, names, assumptions, .. } = &question;
    let forced = model.forced(assumptions).map_err(|error| question.failure(error))?;
    let shares = model.shares(assumptions).map_err(|error| question.failure(error))?;
    let possible = question.possible_values()?;

    let mut rows = Vec::new();
    for (index, &variable) in model.variables().iter().enumerate() {
        rows.push(Row {
            variable,
            name: names.name(index),
            forced: forced[index],
            share: shares[index],
            option: None,
            values: None,
        });
    }
    let mut options = vec![vec!["option".into(), "possible values".into()]];
    for (option, values) in names.options().iter().zip(&possible) {
        for &index in option.indices() {
            rows[index].option = Some(option.name());
            rows[index].values = Some(values);
        }
        options.push(vec![option.name().into(), values.join(", ")]);
    }
    if args.json {
        return print_json(&rows);
    }

    // People are shown an option's values in place of its bits.
    rows.retain(|row| row.option.is_none());
    let mut tables = Vec::new();
    if !possible.is_empty() {
        tables.push(Table { right_aligned: 0..0, rows: options }.to_string());
    }
    if !rows.is_empty() || possible.is_empty() {
        tables.push(table_of_variables(&rows).to_string());
    }
    print(tables.join("\n"))
}

fn table_of_variables(rows: &[Row]) -> Table {
    let mut cells = vec![["variable", "name", "forced", "share"].map(String::from).to_vec()];
    for row in rows {
        cells.push(vec![
            row.variable.to_string(),
            row.name.unwrap_or("-").into(),
            row.forced.map_or("-".into(), |value| value.to_string()),
            share_for_people(row),
        ]);
    }
    Table { right_aligned: 0..1, rows: cells }
}

/// Only a forced variable is shown with a share of 0 or 1.
fn share_for_people(row: &Row) -> String {
    match row.forced {
        Some(value) => u8::from(value).to_string(),
        None if row.share > 0.9999 => ">0.9999".into(),
        None if row.share < 1e-300 => "<1e-300".into(),
        None if row.share < 0.001 => format!("{:.1e}", row.share),
        None => format!("{:.4}", row.share),
    }
}
