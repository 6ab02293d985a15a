//! `operator`: who may use the page and the API.

use std::io::{self, IsTerminal, Write};

use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};
use serde_json::json;

use crate::{
    cli::{Common, Failure, print, print_json, table, tell},
    input::Refusal,
    server::Operators,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give somebody a login for the page, or a new password; asks for it, or reads a line of
    /// standard input
    Add(Grant),
    /// Print a new token for scripts, in place of any that the name had
    Token(Grant),
    /// Take a login and a token away; open pages are logged out
    Remove {
        name: String,
        /// Only the token
        #[arg(long)]
        token: bool,
    },
    /// List who has a login or a token
    List,
}

#[derive(clap::Args)]
pub struct Grant {
    /// The name that the record will show
    name: String,
    /// Allow no commands, as for a wall display or Prometheus
    #[arg(long)]
    view_only: bool,
}

pub fn run(command: Command, common: &Common) -> Result<(), Failure> {
    let (data, operators) = (common.data(), Operators::new(&common.data()));
    let (name, token, done) = match command {
        Command::List => return list(&operators, common),
        Command::Add(Grant { name, view_only }) => {
            Operators::check_name(&name)?;
            operators.set_login(&name, &password()?, view_only)?;
            (name, None, "can now log in to the page")
        }
        Command::Token(Grant { name, view_only }) => {
            let token = operators.new_token(&name, view_only)?;
            (name, Some(token), "has this token, which cannot be shown again, for the API")
        }
        Command::Remove { name, token } => {
            operators.remove(&name, token)?;
            (
                name,
                None,
                if token {
                    "has no token now for the API"
                } else {
                    "has no login or token now for the page"
                },
            )
        }
    };
    tell(format_args!("{name} {done} of the daemon in {}.", data.display()));
    match token {
        _ if common.json => print_json(&json!({ "operator": name, "token": token })),
        Some(token) => print(token),
        None => Ok(()),
    }
}

fn list(operators: &Operators, common: &Common) -> Result<(), Failure> {
    let rows = operators.all()?.into_iter().map(|(name, operator)| {
        let rights = [operator.login, operator.token];
        (name, rights.map(|own| own.map(|own| if own.view_only { "view" } else { "command" })))
    });
    if common.json {
        let rows = rows.map(
            |(name, [login, token])| json!({ "operator": name, "login": login, "token": token }),
        );
        return print_json(&rows.collect::<Vec<_>>());
    }
    if rows.len() == 0 {
        return print("Nobody has a login or a token yet; see `piperig operator add NAME`.");
    }
    let cells = rows.map(|(name, rights)| {
        [name].into_iter().chain(rights.map(|right| right.unwrap_or("–").into())).collect()
    });
    print(table(&["operator", "login", "token"], cells))
}

/// Never an argument, which other users could read in the list of processes.
fn password() -> Result<String, Failure> {
    let stdin = io::stdin();
    let line = || io::stdin().lines().next().unwrap_or(Ok(String::new()));
    if !stdin.is_terminal() {
        return Ok(line()?);
    }
    let usual = tcgetattr(&stdin).map_err(io::Error::from)?;
    let mut hidden = usual.clone();
    hidden.local_modes = usual.local_modes.difference(LocalModes::ECHO) | LocalModes::ECHONL;
    tcsetattr(&stdin, OptionalActions::Flush, &hidden).map_err(io::Error::from)?;
    let answers = ["Password: ", "Once more: "]
        .map(|prompt| write!(io::stderr(), "{prompt}").and_then(|()| line()));
    tcsetattr(&stdin, OptionalActions::Now, &usual).map_err(io::Error::from)?;
    let [first, second] = answers;
    let first = first?;
    if first != second? {
        return Err(
            Refusal::new("the two passwords differ", "nothing has changed; try again").into()
        );
    }
    Ok(first)
}
