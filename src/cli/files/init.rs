//! `init`: the files to start from.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use crate::{
    cli::{Common, Failure, print, print_json},
    programme::EXAMPLES,
    rig::RP5,
};

pub fn run(folder: &Path, common: &Common) -> Result<(), Failure> {
    let failed = |error: io::Error| {
        Failure::new(
            format!("cannot write to {}: {error}", folder.display()),
            "name a folder that you may write to",
        )
    };
    fs::create_dir_all(folder).map_err(failed)?;
    let (mut written, mut kept) = (Vec::new(), Vec::new());
    for (name, text) in [("rig.toml", RP5)].into_iter().chain(EXAMPLES) {
        match File::create_new(folder.join(name))
            .and_then(|mut file| file.write_all(text.as_bytes()))
        {
            Ok(()) => written.push(name),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => kept.push(name),
            Err(error) => return Err(failed(error)),
        }
    }
    if common.json {
        return print_json(&serde_json::json!({ "written": written, "kept": kept }));
    }
    let place = folder.display();
    for (names, what) in [(written, "Written to"), (kept, "Left as they were in")] {
        if !names.is_empty() {
            print(format_args!("{what} {place}:\n  {}", names.join("\n  ")))?;
        }
    }
    print(
        "\nIn that folder, try:\n  piperig check fatigue.toml\n  piperig run fatigue.toml --sim --fast\n\
         For a real rig, fit rig.toml to its PLC, and test that with `piperig probe`.",
    )
}
