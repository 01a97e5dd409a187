//! Which variable of one diagram is which of the other.

use std::borrow::Cow;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Limits;
use crate::diagram::{Kind, View};
use crate::query::variables::Variables;
use crate::query::{Label, Names, QueryError};

/// The *joint* variables of two diagrams: those of the first by their indices, and then those that
/// only the second declares.
pub(super) struct Matching {
    pub by_name: bool,
    /// The label of each joint variable.
    pub labels: Vec<Label>,
    /// The variables that each diagram declares.
    pub variables: [Variables; 2],
    /// For each diagram, the joint variable of each of its own, by their indices.
    pub joint_of_index: [Vec<usize>; 2],
    /// For each diagram, whether it declares each joint variable.
    pub is_declared: [Vec<bool>; 2],
}

/// One diagram's variables, as far as matching needs them.
struct Declared<'a> {
    variables: Variables,
    names: Cow<'a, Names>,
    /// The name by which each variable can be matched. No two have the same.
    usable_names: Vec<Option<String>>,
    /// Whether every variable that is tested has a usable name.
    has_names: bool,
    tests_any: bool,
}

impl<'a> Declared<'a> {
    fn of(view: View, names: Option<&'a Names>, limits: &Limits) -> Result<Self, QueryError> {
        let variables = Variables::of(view.outline, limits)?;
        let names = match names {
            Some(names) => Cow::Borrowed(names),
            None => Cow::Owned(Names::of(view.outline, limits)?),
        };
        names.require_variables(&variables)?;

        let widths = variables.index_of_level.iter().zip(view.widths());
        let tested =
            Vec::from_iter(widths.filter(|(_, width)| *width > 0).map(|(&index, _)| index));
        // Where variables share a name, a tested one gets it.
        let mut usable_names = vec![None; variables.len()];
        let mut taken = FxHashSet::default();
        for index in tested.iter().copied().chain(0..variables.len()) {
            if let Some(name) = names.name(index)
                && taken.insert(name)
            {
                usable_names[index] = Some(name.to_string());
            }
        }
        let has_names = tested.iter().all(|&index| usable_names[index].is_some());
        Ok(Self { variables, names, usable_names, has_names, tests_any: !tested.is_empty() })
    }

    fn name(&self, index: usize) -> Option<&str> {
        self.usable_names[index].as_deref()
    }

    fn is_fully_named(&self) -> bool {
        !self.usable_names.is_empty() && !self.usable_names.contains(&None)
    }
}

/// The pairs of variables that have been matched so far.
struct Pairs {
    /// For each variable of the first diagram, its partner in the second.
    of_a: Vec<Option<usize>>,
    /// For each variable of the second diagram, its partner in the first.
    of_b: Vec<Option<usize>>,
}

impl Pairs {
    fn add(&mut self, a: usize, b: usize) {
        self.of_a[a] = Some(b);
        self.of_b[b] = Some(a);
    }

    /// Matches the variables that have no partner yet and that have the same key.
    fn add_by_key<K: Hash + Eq>(
        &mut self,
        key_in_a: impl Fn(usize) -> Option<K>,
        key_in_b: impl Fn(usize) -> Option<K>,
    ) {
        let unmatched = (0..self.of_a.len()).filter(|&a| self.of_a[a].is_none());
        let by_key = FxHashMap::from_iter(unmatched.filter_map(|a| Some((key_in_a(a)?, a))));
        for b in 0..self.of_b.len() {
            if self.of_b[b].is_none()
                && let Some(&a) = key_in_b(b).and_then(|key| by_key.get(&key))
            {
                self.add(a, b);
            }
        }
    }
}

impl Matching {
    pub fn new(
        views: [View; 2],
        names: [Option<&Names>; 2],
        limits: &Limits,
    ) -> Result<Self, QueryError> {
        let a = Declared::of(views[0], names[0], limits)?;
        let b = Declared::of(views[1], names[1], limits)?;
        let is_mixed =
            (views[0].outline.kind() == Kind::Zdd) != (views[1].outline.kind() == Kind::Zdd);
        // This is the rule of `Diagram::compare`, so that both give the same verdict.
        let names_any =
            |side: &Declared| (0..side.variables.len()).any(|it| side.name(it).is_some());
        let by_name = if a.tests_any || b.tests_any {
            a.has_names && b.has_names && (!is_mixed || (names_any(&a) && names_any(&b)))
        } else {
            a.is_fully_named() && b.is_fully_named()
        };
        let pairs = pair_variables(&a, &b, by_name, is_mixed);

        let mut labels = a.names.labels();
        let mut joint_of_b = Vec::with_capacity(pairs.of_b.len());
        let mut taken = FxHashSet::from_iter(labels.iter().cloned());
        for (index, partner) in pairs.of_b.iter().enumerate() {
            let joint = partner.unwrap_or(labels.len());
            if partner.is_none() {
                labels.push(Label::Number(b.variables.numbers[index]));
            }
            // B's name serves where A has none, unless A has that name for another variable.
            let label = b.names.label(index);
            if matches!((&labels[joint], &label), (Label::Number(_), Label::Name(_)))
                && taken.insert(label.clone())
            {
                labels[joint] = label;
            }
            joint_of_b.push(joint);
        }
        let joint_of_index = [Vec::from_iter(0..pairs.of_a.len()), joint_of_b];
        let is_declared = joint_of_index.each_ref().map(|joints| {
            let mut is_declared = vec![false; labels.len()];
            for &joint in joints {
                is_declared[joint] = true;
            }
            is_declared
        });
        Ok(Self {
            by_name,
            labels,
            variables: [a.variables, b.variables],
            joint_of_index,
            is_declared,
        })
    }

    /// Returns the variables that only the diagram at this position declares.
    pub fn only_in(&self, position: usize) -> Vec<Label> {
        let labels = self.labels.iter().zip(&self.is_declared[1 - position]);
        labels.filter(|(_, in_other)| !**in_other).map(|(label, _)| label.clone()).collect()
    }
}

fn pair_variables(a: &Declared, b: &Declared, by_name: bool, is_mixed: bool) -> Pairs {
    let mut pairs =
        Pairs { of_a: vec![None; a.variables.len()], of_b: vec![None; b.variables.len()] };
    let number = |side: &Declared, index: usize| Some(side.variables.numbers[index]);
    if !by_name {
        pairs.add_by_key(|index| number(a, index), |index| number(b, index));
        return pairs;
    }
    pairs.add_by_key(|index| a.name(index), |index| b.name(index));

    // Some files name only the variables that they test. An unnamed one is most likely the other
    // diagram's variable of the same number. Between a BDD and a ZDD that guess could change the
    // verdict of `Diagram::compare`, so it is not made there.
    if !is_mixed {
        let if_unnamed =
            |side: &Declared, index| number(side, index).filter(|_| side.name(index).is_none());
        pairs.add_by_key(|index| if_unnamed(a, index), |index| number(b, index));
        pairs.add_by_key(|index| number(a, index), |index| if_unnamed(b, index));
    }
    // No node tests the unnamed variables that are left, so any way of pairing them is as good.
    let left_over = |side: &Declared, partners: &[Option<usize>]| {
        let is_left = |&index: &usize| partners[index].is_none() && side.name(index).is_none();
        Vec::from_iter((0..partners.len()).filter(is_left))
    };
    for (in_a, in_b) in left_over(a, &pairs.of_a).into_iter().zip(left_over(b, &pairs.of_b)) {
        pairs.add(in_a, in_b);
    }
    pairs
}
