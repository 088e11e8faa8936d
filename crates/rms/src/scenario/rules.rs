//! `[[rule]]`: an event, a condition and an action.

use gridloom_scenario::{Entry, Table};
use gridloom_text::{Diagnostic, quoted};

use super::systems::Families;
use super::{Scenario, items, name, optional, resolved};
use crate::policy::{Compiler, Event, Rule};
use crate::{Result, named};

impl Scenario {
    pub(super) fn read_rules(&mut self, top: &Table<'_>, families: &Families) -> Result {
        let mut compiler = None;
        for table in top.sections("rule")? {
            table.allow(&["name", "domain", "system", "on", "when", "then"])?;
            let domain =
                resolved(&table.require("domain", "\"hpc1\"")?, |name| self.find_domain(name))?;
            let systems = optional(&table, "system", |address| {
                let systems = families.find(self, address)?;
                if self.systems[systems.start as usize].domain != domain {
                    return Err(Diagnostic::error(format!(
                        "{} is in another domain",
                        quoted(address)
                    ))
                    .help("a rule governs only the systems of its own domain"));
                }
                Ok(systems)
            })?;
            table.require("on", "\"submit\"")?;
            let event =
                |entry: &Entry<'_>| resolved(entry, |name| named(&Event::NAMES, name, "event"));
            let compiler = compiler.get_or_insert_with(Compiler::new);
            let rule = Rule {
                name: resolved(&table.require("name", "\"no-large-jobs\"")?, name)?,
                systems,
                events: items(&table, "on").iter().map(event).collect::<Result<_>>()?,
                condition: table.get("when").map(|entry| compiler.compile(&entry)).transpose()?,
                action: compiler.compile(&table.require("then", "\"deny()\"")?)?,
            };
            self.domains[domain].push(rule);
        }
        Ok(())
    }
}
