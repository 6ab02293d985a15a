//! Who may command the rig over HTTP: a file of names and hashes in the data folder.

use std::{
    collections::BTreeMap,
    fs::{self, File, Permissions},
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use argon2::{
    Argon2, Params,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::{daemon::Denial, input::Refusal};

const FILE: &str = "operators.json";
const LONGEST_NAME: usize = 64;
const PASSWORD: std::ops::RangeInclusive<usize> = 8..=256;
/// With one pass, one of OWASP's settings. A block above 32 MiB also always goes back to the
/// system when it is freed, where a smaller one would stay with the daemon.
const MEMORY_KIB: u32 = 46 << 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Credential {
    /// Argon2id of a password. SHA-256 of a token, which is too long to be guessed.
    pub hash: String,
    pub view_only: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Operator {
    pub login: Option<Credential>,
    pub token: Option<Credential>,
}

type Everybody = BTreeMap<String, Operator>;

/// The file is read for each request, so that a change holds at once.
#[derive(Clone, Debug)]
pub struct Operators {
    data: PathBuf,
}

/// 256 random bits, as text.
pub fn secret() -> Result<String, Denial> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| Denial::Failed(error.to_string()))?;
    Ok(format!("piperig_{}", URL_SAFE_NO_PAD.encode(bytes)))
}

pub fn digest(text: &str) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(text))
}

fn hash(password: &str) -> Result<String, Denial> {
    let failed = |error: &dyn std::fmt::Display| Denial::Failed(error.to_string());
    let argon2 = Argon2::from(Params::new(MEMORY_KIB, 1, 1, None).map_err(|e| failed(&e))?);
    Ok(argon2.hash_password(password.as_bytes()).map_err(|e| failed(&e))?.to_string())
}

/// A name as it is stored. A phone's keyboard changes the case of its first letter.
fn spelling(everybody: &Everybody, name: &str) -> String {
    let (name, small) = (name.trim(), name.trim().to_lowercase());
    everybody.keys().find(|known| known.to_lowercase() == small).map_or(name, |known| known).into()
}

impl Operators {
    pub fn new(data: &Path) -> Self {
        Self { data: data.into() }
    }

    pub fn all(&self) -> Result<Everybody, Denial> {
        match fs::read(self.data.join(FILE)) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| {
                self.failed(error, "restore it from a backup, or delete it and add everybody again")
            }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Everybody::new()),
            Err(error) => Err(self.failed(error, "check its owner and its permissions")),
        }
    }

    pub fn check_name(name: &str) -> Result<(), Refusal> {
        let fits = |letter: char| letter.is_alphanumeric() || " .-_@'".contains(letter);
        if (1..=LONGEST_NAME).contains(&name.trim().chars().count()) && name.chars().all(fits) {
            return Ok(());
        }
        let help = format!("use up to {LONGEST_NAME} letters, digits, spaces and . - _ @ '");
        Err(Refusal::new("this cannot be an operator's name", help))
    }

    /// Gives an operator a login, in place of any earlier one.
    pub fn set_login(&self, name: &str, password: &str, view_only: bool) -> Result<(), Denial> {
        Self::check_name(name)?;
        if !PASSWORD.contains(&password.chars().count()) {
            let help = format!("use from {} to {} characters", PASSWORD.start(), PASSWORD.end());
            return Err(Refusal::new("the password is too short or too long", help).into());
        }
        let login = Some(Credential { hash: hash(password)?, view_only });
        self.change(name, |operator| Ok(Operator { login, ..operator }))
    }

    /// Gives an operator a token, in place of any earlier one. It cannot be shown again.
    pub fn new_token(&self, name: &str, view_only: bool) -> Result<String, Denial> {
        Self::check_name(name)?;
        let secret = secret()?;
        let token = Some(Credential { hash: digest(&secret), view_only });
        self.change(name, |operator| Ok(Operator { token, ..operator })).map(|()| secret)
    }

    pub fn remove(&self, name: &str, token_only: bool) -> Result<(), Denial> {
        self.change(name, |Operator { login, token }| {
            if token.is_none() && (token_only || login.is_none()) {
                let what = if token_only { "token" } else { "login or token" };
                let message = format!("`{name}` has no {what}");
                return Err(Refusal::new(message, "see `piperig operator list`"));
            }
            Ok(Operator { login: login.filter(|_| token_only), token: None })
        })
    }

    /// The name and the login that a password opens. An unknown name takes just as long.
    pub fn by_password(
        &self,
        name: &str,
        password: &str,
    ) -> Result<Option<(String, Credential)>, Denial> {
        let mut everybody = self.all()?;
        let name = spelling(&everybody, name);
        let Some(login) = everybody.remove(&name).and_then(|operator| operator.login) else {
            return hash(password).map(|_| None);
        };
        let opens = PasswordHash::new(&login.hash).is_ok_and(|hash| {
            Argon2::default().verify_password(password.as_bytes(), &hash).is_ok()
        });
        Ok(opens.then_some((name, login)))
    }

    pub fn by_token(&self, token: &str) -> Result<Option<(String, Credential)>, Denial> {
        let wanted = digest(token);
        let mut tokens = self.all()?.into_iter().filter_map(|(name, o)| Some((name, o.token?)));
        Ok(tokens.find(|(_, token)| token.hash.as_bytes().ct_eq(wanted.as_bytes()).into()))
    }

    fn change(
        &self,
        name: &str,
        change: impl FnOnce(Operator) -> Result<Operator, Refusal>,
    ) -> Result<(), Denial> {
        let help = "run this as the daemon's user, or as a member of its group";
        let folder = fs::create_dir_all(&self.data).and_then(|()| File::open(&self.data));
        // Two changes at once must not lose one.
        let folder = folder.and_then(|folder| folder.lock().map(|()| folder));
        let folder = folder.map_err(|error| self.failed(error, help))?;
        let mut everybody = self.all()?;
        let name = spelling(&everybody, name);
        let operator = change(everybody.remove(&name).unwrap_or_default())?;
        if operator.login.is_some() || operator.token.is_some() {
            everybody.insert(name, operator);
        }
        let write = || {
            let mut draft = tempfile::NamedTempFile::new_in(&self.data)?;
            draft.write_all(&serde_json::to_vec_pretty(&everybody)?)?;
            // The group may command the daemon through its socket in any case.
            draft.as_file().set_permissions(Permissions::from_mode(0o660))?;
            draft.as_file().sync_all()?;
            draft.persist(self.data.join(FILE))?;
            folder.sync_all()
        };
        write().map_err(|error| self.failed(error, help))
    }

    fn failed(&self, error: impl std::fmt::Display, help: &str) -> Denial {
        let path = self.data.join(FILE);
        Denial::Failed(format!("cannot use {}: {error}\n  = help: {help}", path.display()))
    }
}
