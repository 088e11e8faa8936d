//! The `<actor>`s of deployment files.

use gridloom_text::{Diagnostic, parse_number};

use super::element::Element;
use super::reader::Reader;
use super::schema::Tag;
use crate::Actor;
use crate::units::Quantity;

impl Reader {
    pub(super) fn actor(&mut self, element: Element<'_>) -> Result<(), Diagnostic> {
        self.check(element);
        let mut arguments = Vec::new();
        for argument in element.children_tagged(Tag::Argument) {
            self.check(argument);
            let value = argument.raw("value").map_or_else(|| argument.required("value"), Ok);
            arguments.extend(self.report(argument, value).map(String::from));
        }
        let actor = Actor {
            arguments,
            properties: self.properties(element),
            start_time: self.date(element, "start_time"),
            kill_time: self.date(element, "kill_time"),
            restarts: self
                .choice(element, "on_failure", &[("DIE", false), ("RESTART", true)])
                .unwrap_or(false),
            host: element.required("host")?.into(),
            function: element.required("function")?.into(),
            source: element.source.clone(),
            host_span: element.span("host"),
            function_span: element.span("function"),
        };
        self.builder.data.deployment.actors.push(actor);
        Ok(())
    }

    /// A negative date is SimGrid's way to write "none".
    fn date(&mut self, element: Element<'_>, attribute: &str) -> Option<f64> {
        let parse =
            |text: &str| parse_number(text.trim()).map_or_else(|| Quantity::Time.parse(text), Ok);
        self.parsed(element, attribute, parse).filter(|&date| date > 0.0)
    }
}
