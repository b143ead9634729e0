//! `--where` on stored values.

use anyhow::Result;
use clap::Args;
use retrodb::formats::Condition;
use retrodb::formats::sieve::Sieve;
use retrodb::formats::text::quoted;

use crate::failure::tell;

#[derive(Args)]
pub struct Where {
    /// Only values that match, as in 'SOG>=20'; if repeated, all must hold
    #[arg(long = "where", id = "where", value_name = "CONDITION")]
    conditions: Vec<Condition>,
}

impl Where {
    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// The conditions, in words.
    pub fn describe(&self) -> String {
        let texts: Vec<_> = self.conditions.iter().map(Condition::to_string).collect();
        format!("where {}", texts.join(" and "))
    }

    /// Runs a query with these conditions, and then names each member that no value had.
    pub fn sifting<T>(&self, query: impl FnOnce(&Sieve) -> Result<T>) -> Result<T> {
        let sieve = Sieve::new(self.conditions.clone());
        let answer = query(&sieve)?;
        for member in sieve.unmet_members() {
            let member = quoted(member.as_bytes());
            tell(&format!(
                "note: no value that was looked at has the member {member} of --where"
            ));
        }
        Ok(answer)
    }
}
