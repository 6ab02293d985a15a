//! Secrets and certificates. They are read for each attempt, so a new one needs no restart.

use std::{
    env,
    path::{Path, PathBuf},
};

use rustls::pki_types::{CertificateDer, pem::PemObject};

use crate::input::read_text;

const LARGEST: u64 = 1 << 20;

/// A systemd credential of this name, or else the file as seen from the rig file's folder.
fn find(folder: &Path, name: &Path) -> PathBuf {
    let credential = env::var_os("CREDENTIALS_DIRECTORY").map(|all| Path::new(&all).join(name));
    credential.filter(|path| path.exists()).unwrap_or_else(|| folder.join(name))
}

fn read(path: &Path) -> Result<String, String> {
    read_text(path, LARGEST).map_err(|refusal| refusal.0.replace("\n  = help: ", "; "))
}

/// The one line of a file. No error quotes it.
pub fn secret(folder: &Path, name: &Path) -> Result<String, String> {
    let path = find(folder, name);
    let text = read(&path)?;
    match text.lines().filter(|line| !line.trim().is_empty()).collect::<Vec<_>>()[..] {
        [line] => Ok(line.to_owned()),
        [] => Err(format!("{} is empty; put the secret into it", path.display())),
        _ => Err(format!("{} has several lines; keep only the secret", path.display())),
    }
}

/// The certificates of a `ca_file`; none if there is no such key.
pub fn certificates(
    folder: &Path,
    name: Option<&Path>,
) -> Result<Vec<CertificateDer<'static>>, String> {
    let Some(path) = name.map(|name| find(folder, name)) else { return Ok(Vec::new()) };
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(read(&path)?.as_bytes()).collect();
    all.ok().filter(|all| !all.is_empty()).ok_or_else(|| {
        format!("{} holds no certificate; `ca_file` must be in PEM form", path.display())
    })
}
