//! The daemon's folder of programmes. Nothing outside it is read or written.

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::{Component, Path, PathBuf},
};

use axum::http::StatusCode;

use crate::{
    daemon::Handle,
    input::{Refusal, Source, read_text},
    programme::{Bundle, EXAMPLES},
    server::fault::{Answer, Fault},
};

const LARGEST_PROGRAMME: u64 = 1 << 20;
const LARGEST_HISTORY: u64 = 16 << 20;
const LONGEST_NAME: usize = 60;
const MOST_NAMESAKES: usize = 1000;

pub struct Folder(PathBuf);

/// A text as a file's name: `Hold, 2 MN` gives `hold-2-mn`.
pub fn slug(text: &str) -> String {
    let text = text.to_lowercase();
    let words =
        text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|w| !w.is_empty());
    let joined: String = words.collect::<Vec<_>>().join("-").chars().take(LONGEST_NAME).collect();
    if joined.is_empty() { "programme".into() } else { joined }
}

fn is_programme(name: &str) -> bool {
    name.to_lowercase().ends_with(".toml") && !name.starts_with('.') && !name.contains('/')
}

impl Folder {
    /// A folder that cannot be made is no reason to leave the rig without its daemon.
    pub fn new(named: Option<PathBuf>, handle: &Handle) -> Self {
        let seed = named.is_none() && !handle.status().listening;
        let path = named.unwrap_or_else(|| handle.data().join("programmes"));
        if seed && !path.exists() {
            let write = |(name, text): &(&str, &str)| fs::write(path.join(name), text);
            let made = fs::create_dir(&path).and_then(|()| EXAMPLES.iter().try_for_each(write));
            if let Err(error) = made {
                tracing::warn!("cannot write the examples to {}: {error}", path.display());
            }
        }
        Self(path)
    }

    pub fn names(&self) -> Answer<Vec<String>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.map_err(|error| self.failed(&error))?,
        };
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        let mut names: Vec<String> = names.filter(|name| is_programme(name)).collect();
        names.sort();
        Ok(names)
    }

    pub fn programme(&self, name: &str) -> Result<Source, Refusal> {
        if !is_programme(name) {
            return Err(absent(name));
        }
        Ok(Source::new(name, self.read(name, LARGEST_PROGRAMME)?))
    }

    /// A programme with the load histories that it plays.
    pub fn bundle(&self, source: Source, values: &[(String, String)]) -> Result<Bundle, Refusal> {
        Bundle::gather(source, values, |name| self.read(name, LARGEST_HISTORY))
    }

    /// A link that leads out of the folder counts as absent, and so does a pipe or a device.
    fn read(&self, name: &str, largest: u64) -> Result<String, Refusal> {
        let find = || {
            let downward = |part| matches!(part, Component::Normal(_) | Component::CurDir);
            let root = self
                .0
                .canonicalize()
                .ok()
                .filter(|_| Path::new(name).components().all(downward))?;
            root.join(name).canonicalize().ok().filter(|p| p.starts_with(&root) && p.is_file())
        };
        read_text(&find().ok_or_else(|| absent(name))?, largest)
    }

    /// Gives the name that it went under. No file is ever overwritten; its twin is reused.
    pub fn save(&self, source: &Source) -> Answer<String> {
        let stem = source.name.trim_end_matches(".toml");
        let write = || {
            fs::create_dir_all(&self.0)?;
            let mut builder = tempfile::Builder::new();
            let mut draft =
                builder.permissions(fs::Permissions::from_mode(0o666)).tempfile_in(&self.0)?;
            draft.write_all(source.text.as_bytes())?;
            draft.as_file().sync_all()?;
            let later = (2..MOST_NAMESAKES).map(|number| format!("{stem}-{number}.toml"));
            for name in [source.name.clone()].into_iter().chain(later) {
                if self.programme(&name).is_ok_and(|old| old.text == source.text) {
                    return Ok(name);
                }
                match draft.persist_noclobber(self.0.join(&name)) {
                    Ok(_) => return Ok(name),
                    Err(e) if e.error.kind() == io::ErrorKind::AlreadyExists => draft = e.file,
                    Err(other) => return Err(other.error),
                }
            }
            Err(io::Error::other("too many programmes have this name"))
        };
        write().map_err(|error| self.failed(&error))
    }

    fn failed(&self, error: &io::Error) -> Fault {
        let message = format!("cannot use the folder {}: {error}", self.0.display());
        let help = "check its permissions and the disk, or name another with --programmes";
        Fault::new(StatusCode::INTERNAL_SERVER_ERROR, message, help)
    }
}

fn absent(name: &str) -> Refusal {
    let message = format!("there is no file `{name}` in the daemon's folder of programmes");
    Refusal::new(message, "copy it there, and give its name without a path")
}
