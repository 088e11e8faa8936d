//! Reaching a NATS server.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_nats::jetstream::{self, Context};
use async_nats::{ConnectOptions, ServerAddr};
use futures_util::TryStreamExt;
use percent_encoding::percent_decode_str;
use tokio::runtime::{Builder, Runtime};

use crate::Error;

/// How long an answer may take, which is also how long a lost request holds things up.
pub(super) const REPLY_TIME: Duration = Duration::from_secs(5);

/// Where a NATS server is, and how to be let in.
#[derive(Clone)]
#[must_use]
pub struct Server {
    urls: String,
    login: Option<(String, Option<String>)>,
    credentials: Option<PathBuf>,
    authority: Option<PathBuf>,
    certificate: Option<(PathBuf, PathBuf)>,
}

impl Server {
    /// Takes a URL, or several of one cluster between commas. `tls://` insists on TLS. A URL may
    /// hold `user:password@` or `token@`.
    pub fn new(urls: impl Into<String>) -> Self {
        Self {
            urls: urls.into(),
            login: None,
            credentials: None,
            authority: None,
            certificate: None,
        }
    }

    /// Logs in as a user, unless the URL names one.
    pub fn user(self, name: String, password: String) -> Self {
        Self { login: Some((name, Some(password))), ..self }
    }

    /// Logs in with a token, unless the URL names a user or a token.
    pub fn token(self, token: String) -> Self {
        Self { login: Some((token, None)), ..self }
    }

    /// Logs in with a `.creds` file, or a file that holds an NKey seed alone.
    pub fn credentials(self, file: PathBuf) -> Self {
        Self { credentials: Some(file), ..self }
    }

    /// Insists on TLS, and trusts the authorities in this PEM file.
    pub fn authority(self, file: PathBuf) -> Self {
        Self { authority: Some(file), ..self }
    }

    /// Insists on TLS, and shows this certificate. Both files are PEM.
    pub fn certificate(self, certificate: PathBuf, key: PathBuf) -> Self {
        Self { certificate: Some((certificate, key)), ..self }
    }

    /// The runtime has a thread of its own, which keeps leases alive while the caller's computes.
    pub(super) fn connect(&self) -> Result<(Runtime, Context), Error> {
        // The text is not repeated in errors, as it may hold a password.
        // One with these characters would be taken in part for the host, and be looked up.
        let login = |url: &'_ str| {
            url.split_once("://")
                .map_or(url, |parts| parts.1)
                .rsplit_once('@')
                .map(|parts| parts.0.contains(['/', '?', '#', '@']))
        };
        let logins: Vec<_> = self.urls.split(',').map(login).collect();
        if logins.contains(&Some(true)) || (logins[0].is_none() && logins.contains(&Some(false))) {
            return Err(Error::Invalid("the login in the NATS URL is not valid\n  help: put it in the first URL, and write @ / ? # and , as %40 %2F %3F %23 and %2C".into()));
        }
        let addresses = self.urls.split(',').map(|url| url.trim().parse());
        let addresses: Vec<ServerAddr> = addresses.collect::<Result<_, _>>().map_err(|_| {
            Error::Invalid("the NATS URL is not valid\n  help: write nats://HOST:PORT".into())
        })?;
        let place = format!("{}:{}", addresses[0].host(), addresses[0].port());
        let options = self.options(&addresses[0])?;
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(unavailable)?;
        let context = runtime.block_on(async {
            let client = options.connect(addresses).await.map_err(|error| {
                Error::Unavailable(format!(
                    "cannot connect to NATS at {place}: {error}\n  \
                     help: check the address and the credentials; `nats-server -js` starts a server"
                ))
            })?;
            let mut context = jetstream::new(client);
            context.set_timeout(REPLY_TIME);
            context.stream_names().try_next().await.map_err(|error| {
                Error::Unavailable(format!(
                    "cannot use JetStream at {place}: {error}\n  \
                     help: start the server with -js, and enable JetStream for this account"
                ))
            })?;
            Ok(context)
        })?;
        Ok((runtime, context))
    }

    fn options(&self, address: &ServerAddr) -> Result<ConnectOptions, Error> {
        let plain = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let in_url = address.username().map(|name| (plain(name), address.password().map(plain)));
        let mut options = match in_url.or_else(|| self.login.clone()) {
            Some((name, Some(password))) => ConnectOptions::with_user_and_password(name, password),
            Some((token, None)) => ConnectOptions::with_token(token),
            None => ConnectOptions::new(),
        };
        if let Some(file) = &self.credentials {
            let text = read(file)?;
            options = match text.split_whitespace().collect::<Vec<_>>()[..] {
                [seed] => options.nkey(seed.to_owned()),
                _ => options.credentials(&text).map_err(|error| {
                    Error::Invalid(format!("{}: not a credentials file: {error}", file.display()))
                })?,
            };
        }
        // These are read here only so that an error names the file.
        if let Some(file) = &self.authority {
            read(file)?;
            options = options.add_root_certificates(file.clone()).require_tls(true);
        }
        if let Some((certificate, key)) = &self.certificate {
            read(certificate).and(read(key))?;
            options = options.add_client_certificate(certificate.clone(), key.clone());
            options = options.require_tls(true);
        }
        Ok(options.name("gridloom").max_reconnects(None))
    }
}

fn read(file: &Path) -> Result<String, Error> {
    gridloom_text::read_to_string(file)
        .map_err(|problem| Error::Invalid(format!("{}: {}", file.display(), problem.message())))
}

/// For a failure that may pass, such as a server that is restarting.
pub(super) fn unavailable(cause: impl Display) -> Error {
    Error::Unavailable(format!("NATS: {cause}"))
}
