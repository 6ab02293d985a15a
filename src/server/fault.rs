//! Answers that say no, and the extractors that give them in the same shape.

use std::{io, time::Duration};

use axum::{
    Json,
    extract::{self, FromRequest, FromRequestParts, Request},
    http::{HeaderValue, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};
use utoipa::ToSchema;

use crate::{daemon::Denial, input::Refusal, store};

const LARGEST_BODY: usize = 128 << 10;
const BODY_PATIENCE: Duration = Duration::from_secs(10);

pub type Answer<T> = Result<T, Fault>;

#[derive(Debug, Serialize, ToSchema)]
pub struct Fault {
    #[serde(skip)]
    pub status: StatusCode,
    /// The cause, and after `= help:` the next step.
    pub error: String,
    /// The field of a form that is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
}

impl Fault {
    pub fn new(status: StatusCode, message: impl AsRef<str>, help: impl AsRef<str>) -> Self {
        Self { status, ..Refusal::new(message, help).into() }
    }

    pub fn malformed(why: impl std::fmt::Display) -> Self {
        let help = "/api/v1/openapi.json says what each route takes";
        Self::new(StatusCode::BAD_REQUEST, format!("the request is not understood: {why}"), help)
    }

    pub fn busy(with: &str) -> Self {
        let message = format!("piperig is busy with other {with}");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message, "try again in a minute")
    }

    /// For a refusal that means that there is no such thing.
    pub fn missing(self) -> Self {
        match self.status {
            StatusCode::UNPROCESSABLE_ENTITY => Self { status: StatusCode::NOT_FOUND, ..self },
            _ => self,
        }
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        let extra = match self.status {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                Some((header::RETRY_AFTER, "60"))
            }
            _ => None,
        };
        let mut response = (self.status, Json(self)).into_response();
        response.headers_mut().extend(extra.map(|(k, v)| (k, HeaderValue::from_static(v))));
        response
    }
}

impl From<Refusal> for Fault {
    fn from(Refusal(error): Refusal) -> Self {
        Self { status: StatusCode::UNPROCESSABLE_ENTITY, error, field: None }
    }
}

impl From<Denial> for Fault {
    fn from(denial: Denial) -> Self {
        let (status, error) = match denial {
            Denial::Refused(error) => (StatusCode::CONFLICT, error),
            Denial::Failed(error) => (StatusCode::INTERNAL_SERVER_ERROR, error),
        };
        Self { status, error, field: None }
    }
}

impl From<store::Error> for Fault {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Refused(refusal) => refusal.into(),
            other => Denial::from(other).into(),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Denial::from(error).into()
    }
}

/// A JSON body of bounded size, whatever type it claims.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequest<S> for Body<T> {
    type Rejection = Fault;

    async fn from_request(request: Request, _: &S) -> Answer<Self> {
        let read = axum::body::to_bytes(request.into_body(), LARGEST_BODY);
        let bytes = tokio::time::timeout(BODY_PATIENCE, read).await.map_err(|_| {
            Fault::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive", "send it again")
        })?;
        serde_json::from_slice(&bytes.map_err(|_| too_large())?).map(Self).map_err(Fault::malformed)
    }
}

/// Refuses a body by the length that it announces, also on routes that would not read it.
pub fn check_length(request: &Request) -> Answer<()> {
    let length = request.headers().get(header::CONTENT_LENGTH);
    let length = length.and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if length.is_some_and(|length| length > LARGEST_BODY as u64) {
        Err(too_large())
    } else {
        Ok(())
    }
}

fn too_large() -> Fault {
    Fault::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the body is larger than {} KiB", LARGEST_BODY >> 10),
        "put a long programme into the daemon's folder, and name it",
    )
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Self> {
        let query = extract::Query::try_from_uri(&parts.uri);
        query.map(|query| Self(query.0)).map_err(Fault::malformed)
    }
}
