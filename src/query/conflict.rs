//! Minimal sets of assumptions that explain a conflict or a forced value.

use super::error::check_cancelled;
use super::model::Restricted;
use super::{Assumption, Model, QueryError};

impl Model {
    /// Returns `None` if some solution satisfies all the assumptions. Otherwise it returns the
    /// positions of a minimal set of them that leaves no solution: without any one of its members,
    /// there is a solution again. The set is empty if the model has no solution at all.
    ///
    /// Where there are several such sets, it prefers earlier assumptions. For a set of `m` among
    /// `k` assumptions, it takes about `m log k` passes over the nodes.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about a variable that the diagram does not declare.
    pub fn conflict(&self, assumptions: &[Assumption]) -> Result<Option<Vec<usize>>, QueryError> {
        self.minimal_conflict(assumptions, &[None])
    }

    /// Returns the positions of a minimal set of the assumptions that forces the variable with this
    /// number, or `None` if they leave it open. The set is empty if the model alone forces it.
    ///
    /// # Errors
    ///
    /// It fails if a variable is unknown, or if the assumptions leave no solution.
    pub fn forcing(
        &self,
        assumptions: &[Assumption],
        variable: u32,
    ) -> Result<Option<Vec<usize>>, QueryError> {
        let index =
            self.variables.index_of(variable).ok_or(QueryError::UnknownVariable(variable))?;
        match self.forced(assumptions)?[index] {
            Some(value) => self.excluding(assumptions, &Assumption::new(variable, !value)),
            None => Ok(None),
        }
    }

    /// Returns the positions of a minimal set of the assumptions that rules out `choice`, or `None`
    /// if `choice` can be added to them. This explains why an option cannot have some value.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about a variable that the diagram does not declare.
    pub fn excluding(
        &self,
        assumptions: &[Assumption],
        choice: &Assumption,
    ) -> Result<Option<Vec<usize>>, QueryError> {
        self.minimal_conflict(assumptions, &[Some(choice)])
    }

    /// Returns the positions of a minimal set of the assumptions that rules out each of `choices`,
    /// or `None` if one of the choices can be added to them. Given all values of an option but one,
    /// this explains why the option must have that value.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about a variable that the diagram does not declare.
    pub fn excluding_all(
        &self,
        assumptions: &[Assumption],
        choices: &[Assumption],
    ) -> Result<Option<Vec<usize>>, QueryError> {
        self.minimal_conflict(assumptions, &Vec::from_iter(choices.iter().map(Some)))
    }

    /// Runs a query that needs a solution, and that returns `None` if it finds none.
    pub(super) fn with_solutions<'a, T>(
        &'a self,
        assumptions: &[Assumption],
        query: impl FnOnce(Restricted<'a>) -> Option<T>,
    ) -> Result<T, QueryError> {
        if let Some(answer) = self.restricted(assumptions)?.and_then(query) {
            return Ok(answer);
        }
        let positions = self.conflict(assumptions)?.unwrap_or_default();
        let conflict =
            positions.into_iter().map(|position| assumptions[position].clone()).collect();
        Err(QueryError::NoSolution { conflict })
    }

    /// A solution counts only if it satisfies one of the `alternatives`, where `None` stands for no
    /// further condition. They are no members of the set.
    fn minimal_conflict(
        &self,
        assumptions: &[Assumption],
        alternatives: &[Option<&Assumption>],
    ) -> Result<Option<Vec<usize>>, QueryError> {
        let has_solution = |members: &[usize], prefix: usize| -> Result<bool, QueryError> {
            for &alternative in alternatives {
                check_cancelled()?;
                let members = members.iter().map(|&position| &assumptions[position]);
                let all = members.chain(&assumptions[..prefix]).chain(alternative);
                if self.restricted(all)?.is_some_and(|it| it.satisfiable_nodes()[it.root()]) {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        let mut members = Vec::new();
        let mut prefix = assumptions.len();
        if has_solution(&members, prefix)? {
            return Ok(None);
        }
        // The members always conflict with the first `prefix` assumptions. A binary search finds
        // the shortest such prefix. Its last assumption is then needed, and becomes a member.
        while has_solution(&members, 0)? {
            let mut consistent = 0;
            while consistent + 1 < prefix {
                let middle = consistent.midpoint(prefix);
                if has_solution(&members, middle)? {
                    consistent = middle;
                } else {
                    prefix = middle;
                }
            }
            prefix -= 1;
            members.push(prefix);
        }
        members.reverse();
        Ok(Some(members))
    }
}
