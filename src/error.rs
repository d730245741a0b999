//! The one error type.

use std::any::Any;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

/// A result whose error is [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The one error type of this crate. It says what went wrong, where, and what to do about it.
///
/// The message is complete. If another error caused it, [`source`](std::error::Error::source) gives
/// that one too. Two errors are equal if their kinds and messages are.
///
/// ```
/// use autofit::ErrorKind;
/// use autofit::prelude::*;
///
/// let error = Model::<Gaussian>::new().set("center", 5.0).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Model);
/// assert!(error.to_string().contains("centre"));
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    is_no_finite_point: bool,
    /// It is only ever read, so a panic cannot leave it broken.
    source: Option<Arc<AssertUnwindSafe<Cause>>>,
}

/// Any error, or a plain message.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The broad cause of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A prior, tie, assertion or path is wrong.
    Model,
    /// A dataset is malformed or ambiguous.
    Data,
    /// An option or argument is out of range.
    Setting,
    /// The likelihood panicked, returned +∞, or allowed no point.
    Likelihood,
    /// A figure cannot be drawn.
    Plot,
    /// A stored fit is damaged, in use, out of date or of a newer format.
    Store,
    /// The operating system refused to read or write a file.
    Io,
    /// Made by [`Error::other`], in an analysis or its hooks.
    Other,
    /// The stop button or Ctrl-C came before there was any result to return.
    Interrupted,
}

impl Error {
    /// An error of your own, for [`Analysis::check`](crate::Analysis::check) or a hook to return.
    ///
    /// `.map_err(Error::other)` converts another crate's error.
    pub fn other(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Other, message.to_string())
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), is_no_finite_point: false, source: None }
    }

    /// Keeps the error that caused this one, as its [`source`](std::error::Error::source).
    #[must_use]
    pub fn with_source(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(cause.into()))), ..self }
    }

    pub(crate) fn model(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Model, message)
    }

    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    pub(crate) fn setting(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Setting, message)
    }

    pub(crate) fn likelihood(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Likelihood, message)
    }

    pub(crate) fn plot(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Plot, message)
    }

    pub(crate) fn store(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Store, message)
    }

    /// `action` is a verb: "read", "write".
    pub(crate) fn io(action: &str, path: &Path, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()))
            .with_source(cause)
    }

    /// Puts the place where it happened in front of the message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Whether a fit failed only because it found no point with a finite likelihood.
    pub(crate) fn is_no_finite_point(&self) -> bool {
        self.is_no_finite_point
    }

    pub(crate) fn with_no_finite_point(self, is_no_finite_point: bool) -> Self {
        Self { is_no_finite_point, ..self }
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

// `?` in `main` and `unwrap` print this form, so it is the sentence too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.message) == (other.kind, &other.message)
    }
}

impl Eq for Error {}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}

/// Lets a hook use `?` on its own files.
impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, cause.to_string()).with_source(cause)
    }
}

pub(crate) fn panic_message(panic: &dyn Any) -> &str {
    let owned = || panic.downcast_ref::<String>().map(String::as_str);
    panic.downcast_ref::<&str>().copied().or_else(owned).unwrap_or("no message")
}
