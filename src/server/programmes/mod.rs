//! Choosing, making and rehearsing a programme.

mod folder;
mod form;

use axum::{Json, extract::State, http::StatusCode};
pub use folder::{Folder, slug};
use form::Form;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    App,
    access::{Commander, digest},
    fault::{Answer, Body, Fault},
    history::plot::Curve,
};
use crate::{
    daemon::{self, Rehearsal},
    input::{Refusal, Source},
    programme::{Bundle, Programme},
    strength::Group,
    units::Dimension,
};

/// One of `programme`, `text` and `form`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    /// The name of a file in the daemon's folder.
    programme: Option<String>,
    /// A whole programme file.
    text: Option<String>,
    form: Option<Form>,
    /// As `--set` gives them: `peak`, or `specimen.id`. A form takes none.
    #[serde(default)]
    parameters: IndexMap<String, String>,
    /// From `check`. With it, a programme that has changed since is refused.
    digest: Option<String>,
}

/// A file in the daemon's folder, with its parameters at their defaults.
#[derive(Default, Serialize, ToSchema)]
pub struct Listed {
    file: String,
    name: Option<String>,
    duration_s: Option<f64>,
    cycles: Option<u64>,
    parameters: IndexMap<String, String>,
    /// The keys of its `[specimen]` that are text.
    specimen: IndexMap<String, String>,
    /// Why this rig cannot run it as it stands.
    error: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Checked {
    /// All that `piperig check --json` prints.
    #[serde(flatten)]
    #[schema(value_type = Object)]
    found: Rehearsal,
    specimen_id: String,
    mount: Option<String>,
    /// The figures of strength as text: groups with a `title`, and `rows` of label and value.
    #[schema(value_type = Vec<Object>)]
    figures: Vec<Group>,
    /// The rehearsal's measurements and setpoints against time.
    curves: Vec<Curve>,
    text: String,
    /// For `start`.
    digest: String,
}

fn fingerprint(bundle: &Bundle) -> String {
    digest(&serde_json::json!(bundle).to_string())
}

impl Choice {
    fn build(&self, app: &App) -> Answer<Programme> {
        let source = match (&self.programme, &self.text, &self.form) {
            (Some(name), None, None) => {
                app.folder.programme(name).map_err(|refusal| Fault::from(refusal).missing())?
            }
            (None, Some(text), None) => Source::new("programme.toml", text),
            (None, None, Some(form)) if self.parameters.is_empty() => {
                return form.build(app.handle.rig());
            }
            _ => {
                let why = "give `programme` or `text`, with any `parameters`, or else `form`";
                return Err(Fault::malformed(why));
            }
        };
        let parameters: Vec<_> = self.parameters.clone().into_iter().collect();
        Ok(Programme::build(app.folder.bundle(source, &parameters)?, app.handle.rig())?)
    }

    /// What is to be started, once a form has been saved.
    pub fn settle(&self, app: &App) -> Answer<Bundle> {
        let mut bundle = self.build(app)?.bundle;
        if self.digest.as_ref().is_some_and(|seen| *seen != fingerprint(&bundle)) {
            let message = "the programme has changed since it was rehearsed";
            return Err(Fault::new(StatusCode::CONFLICT, message, "rehearse it again"));
        }
        if self.form.is_some() {
            bundle.programme.name = app.folder.save(&bundle.programme)?;
        }
        Ok(bundle)
    }
}

impl Listed {
    fn read(file: String, app: &App) -> Self {
        let mut listed = Self { file, ..Self::default() };
        listed.error = listed.fill(app).err().map(|refusal| refusal.0);
        listed
    }

    fn fill(&mut self, app: &App) -> Result<(), Refusal> {
        let source = app.folder.programme(&self.file)?;
        let tree: toml::Table = source.parse().map_err(|problem| source.refuse(problem))?;
        let entries = |name| tree.get(name).and_then(toml::Value::as_table).into_iter().flatten();
        let text = |value: &toml::Value| value.as_str().map(str::to_owned);
        self.parameters = entries("parameters")
            .map(|(name, value)| (name.clone(), text(value).unwrap_or_else(|| value.to_string())))
            .collect();
        self.specimen =
            entries("specimen").filter_map(|(key, v)| Some((key.clone(), text(v)?))).collect();
        let programme = Programme::build(app.folder.bundle(source, &[])?, app.handle.rig())?;
        (self.duration_s, self.cycles) = (Some(programme.duration()), Some(programme.plan.cycles));
        self.name = Some(programme.name);
        Ok(())
    }
}

/// The programmes in the daemon's folder
#[utoipa::path(get, path = "/api/v1/programmes", tag = "Programmes",
    responses((status = 200, description = "By file name", body = Vec<Listed>)))]
pub async fn list(State(app): State<App>) -> Answer<Json<Vec<Listed>>> {
    let own = app.clone();
    let job = move |_| {
        Ok(Json(own.folder.names()?.into_iter().map(|file| Listed::read(file, &own)).collect()))
    };
    app.lanes.views.run(job).await
}

/// Save a form as a programme file
#[utoipa::path(post, path = "/api/v1/programmes", tag = "Programmes", request_body = Form,
    responses((status = 200, description = "The file", body = Listed)))]
pub async fn save(
    State(app): State<App>,
    _: Commander,
    Body(form): Body<Form>,
) -> Answer<Json<Listed>> {
    let own = app.clone();
    let job = move |_| {
        let file = own.folder.save(&form.build(own.handle.rig())?.bundle.programme)?;
        Ok(Json(Listed::read(file, &own)))
    };
    app.lanes.views.run(job).await
}

/// Check and rehearse a programme; touches no hardware and saves nothing
#[utoipa::path(post, path = "/api/v1/check", tag = "Programmes", request_body = Choice,
    responses((status = 200, description = "What it will do", body = Checked)))]
pub async fn check(
    State(app): State<App>,
    _: Commander,
    Body(choice): Body<Choice>,
) -> Answer<Json<Checked>> {
    let own = app.clone();
    let job = move |_| {
        let (programme, rig) = (choice.build(&own)?, own.handle.rig());
        let found = daemon::rehearse(rig, &programme, own.handle.data());
        let curves = found.rehearsal.curves.iter().map(|(name, dimension, points)| {
            Curve::new(name, (Dimension::Time.into(), (*dimension).into()), points)
        });
        Ok(Json(Checked {
            curves: curves.collect(),
            specimen_id: programme.specimen.id.to_string(),
            mount: programme.mount(rig).map(|mount| mount.name.clone()),
            figures: found.strength.rows(),
            digest: fingerprint(&programme.bundle),
            text: programme.bundle.programme.text,
            found,
        }))
    };
    app.lanes.rehearsals.run(job).await
}
