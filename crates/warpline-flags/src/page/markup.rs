//! Building HTML so that text cannot become markup: only a template's own literal goes in as it is.

use crate::text::printable;

/// Like `format!`, but it escapes every argument that is not [`Html`] already.
macro_rules! html {
    ($template:literal $(, $argument:expr)* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::page::markup::Content;
        // With `concat!`, the template cannot capture a variable, which would go unescaped.
        $crate::page::markup::Html::trusted(
            format!(concat!($template) $(, $argument.markup())*)
        )
    }};
}
pub(super) use html;

#[derive(Default)]
pub(super) struct Html(String);

impl Html {
    pub(super) fn trusted(markup: String) -> Self {
        Self(markup)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl From<Html> for String {
    fn from(html: Html) -> Self {
        html.0
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(String::from).collect())
    }
}

/// What can stand in an element or in a quoted attribute.
pub(super) trait Content {
    fn markup(&self) -> String;
}

impl Content for Html {
    fn markup(&self) -> String {
        self.0.clone()
    }
}

/// A coordinate or a length.
impl Content for f64 {
    fn markup(&self) -> String {
        format!("{self:.2}")
    }
}

impl Content for str {
    fn markup(&self) -> String {
        let escapes =
            [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
        escapes.iter().fold(printable(self), |text, (raw, entity)| text.replace(*raw, entity))
    }
}
