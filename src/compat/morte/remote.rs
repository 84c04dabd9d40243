//! Terms that are imported by URL.

use std::cell::OnceCell;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use ureq::tls::{Certificate, TlsConfig};
use ureq::{Agent, Error, ResponseExt};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding;
use crate::base::source::Source;

const MOST_REDIRECTS: u32 = 10;
/// These bound all the requests of one run together, since a server can make up new imports without end.
const MOST_REQUESTS: usize = 10_000;
const MOST_BYTES: u64 = 32 << 20;

/// What Morte takes in a path and a URL does not. Letters beyond ASCII are escaped too.
const ESCAPED: &AsciiSet = &CONTROLS
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// With no `.` or `..` in its path, so that one term has one URL.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Url {
    server: String,
    segments: Vec<String>,
    /// With its `?`, if there is one.
    query: String,
}

impl Url {
    pub fn parse(text: &str) -> Option<Self> {
        let rest = text.strip_prefix("http://").or(text.strip_prefix("https://"))?;
        let (server, path) =
            text.split_at(text.len() - rest.len() + rest.find(['/', '?']).unwrap_or(rest.len()));
        Some(Self { server: server.into(), segments: Vec::new(), query: String::new() }.join(path))
    }

    /// Where a relative path may lead from this term: as for a file `@`, what lies beside its folder is in reach too.
    pub fn neighbours(&self, path: &str) -> Vec<Self> {
        let outer = self.is_folder_term().then(|| self.join("../..").join(path));
        [self.join("..").join(path)].into_iter().chain(outer).collect()
    }

    /// The term that stands for this as a folder.
    pub fn folder_term(&self) -> Option<Self> {
        (!self.is_folder_term()).then(|| Self { query: self.query.clone(), ..self.join("@") })
    }

    fn is_folder_term(&self) -> bool {
        self.segments.last().is_some_and(|last| last == "@")
    }

    fn join(&self, path: &str) -> Self {
        let (path, query) = path.split_at(path.find('?').unwrap_or(path.len()));
        let mut segments = self.segments.clone();
        for segment in path.split('/').filter(|segment| !matches!(*segment, "" | ".")) {
            if segment == ".." { _ = segments.pop() } else { segments.push(segment.into()) }
        }
        Self { server: self.server.clone(), segments, query: query.into() }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}{}", self.server, self.segments.join("/"), self.query)
    }
}

pub enum Answer {
    /// The text, and where any redirects have led, from which its own imports start.
    Found(Url, Arc<Source>),
    /// The server has answered with a status other than success.
    Refused(Diagnostic),
}

/// Where the redirects have led, if there were any, and what was found there.
type Body = (Option<Url>, Vec<u8>);

pub struct Client {
    agent: OnceCell<Agent>,
    timeout: Duration,
    waited: Duration,
    requests: usize,
    bytes: u64,
}

impl Client {
    pub fn new(timeout: Duration) -> Self {
        Self { agent: OnceCell::new(), timeout, waited: Duration::ZERO, requests: 0, bytes: 0 }
    }

    pub fn get(&mut self, url: &Url) -> Result<Answer> {
        self.requests += 1;
        if self.requests > MOST_REQUESTS {
            return Err(Diagnostic::limit(format!(
                "cannot fetch {url}: there are over {MOST_REQUESTS} requests"
            )));
        }
        let start = Instant::now();
        let outcome = self.request(url);
        self.waited += start.elapsed();
        let (place, bytes) = match outcome {
            Ok(Ok(found)) => found,
            Ok(Err(status)) => {
                return Ok(Answer::Refused(Diagnostic::rejected(format!(
                    "cannot fetch {url}: status {status}"
                ))));
            }
            Err(error) => return Err(self.explain(url, error)),
        };
        self.bytes += bytes.len() as u64;
        let place = place.unwrap_or_else(|| url.clone());
        Ok(Answer::Found(place.clone(), encoding::read(&bytes[..], &place.to_string())?))
    }

    fn request(&self, url: &Url) -> Result<Result<Body, ureq::http::StatusCode>, Error> {
        let text = url.to_string();
        let address = format!("{}{}", url.server, utf8_percent_encode(&text[url.server.len()..], ESCAPED));
        let request = self.agent.get_or_init(agent).get(&address).config();
        // What was asked for in secret is not redirected into the open.
        let request = request.https_only(address.starts_with("https:"));
        let mut response =
            request.timeout_global(Some(self.timeout.saturating_sub(self.waited))).build().call()?;
        if !response.status().is_success() {
            return Ok(Err(response.status()));
        }
        let reached = response.get_uri();
        let moved = (*reached != *address).then(|| Url::parse(&reached.to_string())).flatten();
        Ok(Ok((moved, response.body_mut().with_config().limit(MOST_BYTES - self.bytes).read_to_vec()?)))
    }

    fn explain(&self, url: &Url, error: Error) -> Diagnostic {
        let because = |reason: String| format!("cannot fetch {url}: {reason}");
        match error {
            Error::Timeout(_) => {
                Diagnostic::limit(because(format!("{} s have passed", self.timeout.as_secs())))
                    .note("`--timeout SECONDS` allows more")
            }
            Error::BodyExceedsLimit(_) => Diagnostic::limit(because(format!(
                "the fetched terms are larger than {} MiB",
                MOST_BYTES >> 20
            ))),
            Error::TooManyRedirects => {
                Diagnostic::limit(because(format!("it has over {MOST_REDIRECTS} redirects")))
            }
            Error::Http(_) | Error::BadUri(_) => Diagnostic::rejected(because(error.to_string())),
            _ => Diagnostic::environment(because(error.to_string())),
        }
    }
}

/// It trusts the system's certificates, or those of `SSL_CERT_FILE`.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but aws-lc takes far longer to build")]
fn agent() -> Agent {
    let trusted = rustls_native_certs::load_native_certs().certs;
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(trusted.iter().map(|der| Certificate::from_der(der).to_owned()).into());
    let config = Agent::config_builder().tls_config(tls.build()).http_status_as_error(false);
    config
        .max_redirects(MOST_REDIRECTS)
        .user_agent(concat!("henk/", env!("CARGO_PKG_VERSION")))
        .build()
        .into()
}
