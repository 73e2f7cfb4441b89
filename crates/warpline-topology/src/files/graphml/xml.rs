//! A checked stream of XML elements and text, with line numbers.
//!
//! Nothing here recurses, expands a declared entity or opens another file.

use std::borrow::Cow;
use std::fmt::Display;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::files::diagnostics::ReadError;
use crate::limits::NESTING_LIMIT;
use crate::message::quote;
use crate::problem::FileProblem;

pub(super) enum Item<'a> {
    Open(Element<'a>),
    Close,
    /// A piece of text: entities and CDATA sections come as pieces of their own.
    Text(Cow<'a, str>),
}

pub(super) struct Element<'a> {
    tag: BytesStart<'a>,
    pub line: usize,
}

impl Element<'_> {
    /// The name without its namespace prefix.
    pub fn name(&self) -> &str {
        self.tag.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Result<Option<String>, ReadError> {
        let mut found = None;
        // Going on past a match is what detects a repeated or broken attribute.
        for attribute in self.tag.attributes() {
            let attribute = attribute.map_err(|error| malformed(error, self.line))?;
            if attribute.key.into_inner() == name {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                found = Some(value.map_err(|error| malformed(error, self.line))?.trim().to_owned());
            }
        }
        Ok(found.filter(|value| !value.is_empty()))
    }

    pub fn required(
        &self,
        element: &'static str,
        attribute: &'static str,
    ) -> Result<String, ReadError> {
        let missing = || FileProblem::MissingAttribute { element, attribute }.at(self.line);
        self.attribute(attribute)?.ok_or_else(missing)
    }
}

pub(super) struct Xml<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    /// The line on which each open element starts.
    open: Vec<usize>,
    /// The line that holds the byte at `counted`.
    line: usize,
    /// The offset up to which line ends have been counted.
    counted: usize,
}

impl<'a> Xml<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, open: Vec::new(), line: 1, counted: 0 }
    }

    pub fn next(&mut self) -> Result<Option<Item<'a>>, ReadError> {
        loop {
            let line = self.advance_to(self.reader.buffer_position());
            let event = self.reader.read_event();
            let event = event
                .map_err(|error| malformed(error, self.advance_to(self.reader.error_position())))?;
            return Ok(Some(match event {
                Event::Start(_) if self.open.len() == NESTING_LIMIT => {
                    return Err(FileProblem::TooDeep.at(line));
                }
                Event::Start(tag) => {
                    self.open.push(line);
                    Item::Open(Element { tag, line })
                }
                Event::End(_) => {
                    self.open.pop();
                    Item::Close
                }
                Event::Text(text) => Item::Text(text.into_inner()),
                Event::CData(text) => Item::Text(text.into_inner()),
                Event::GeneralRef(reference) => Item::Text(resolve(&reference, line)?),
                Event::DocType(doctype) if doctype.contains("<!ENTITY") => {
                    return Err(FileProblem::Unsupported("entity declarations in a DTD").at(line));
                }
                Event::Eof => {
                    let Some(opened) = self.open.last() else { return Ok(None) };
                    let cause = format!("the file ends inside the element opened on line {opened}");
                    return Err(malformed(cause, line));
                }
                _ => continue,
            }));
        }
    }

    /// Counts lines up to the byte at `offset`, and returns that byte's line.
    fn advance_to(&mut self, offset: u64) -> usize {
        if let Some(passed) = self.text.as_bytes().get(self.counted..offset as usize) {
            self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
            self.counted = offset as usize;
        }
        self.line
    }
}

fn resolve(reference: &BytesRef, line: usize) -> Result<Cow<'static, str>, ReadError> {
    if let Some(character) = reference.resolve_char_ref().map_err(|error| malformed(error, line))? {
        return Ok(character.to_string().into());
    }
    resolve_xml_entity(reference).map(Cow::from).ok_or_else(|| {
        malformed(format!("unknown entity {}", quote(&format!("&{};", &**reference))), line)
    })
}

/// The error for XML that is not well formed. `cause` may quote input, so it is cut to one short line.
pub(super) fn malformed(cause: impl Display, line: usize) -> ReadError {
    let cause = cause.to_string().chars().take(200).collect::<String>();
    FileProblem::MalformedXml(cause.replace(char::is_control, " ")).at(line)
}
