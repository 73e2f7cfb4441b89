//! Robots that explore together.

use serde::{Deserialize, Serialize};

pub(super) const MOST_MEMBERS: usize = 8;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Member {
    pub(super) robot: u32,
    pub(super) target: u32,
}

/// The members of a cluster and where each is heading. All of them hold the same copy.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Cluster {
    members: [Member; MOST_MEMBERS],
    size: u8,
}

impl Cluster {
    pub(super) fn of(member: Member) -> Self {
        Self { members: [member; MOST_MEMBERS], size: 1 }
    }

    pub(super) fn members(&self) -> &[Member] {
        &self.members[..self.size.into()]
    }

    pub(super) fn other_members(&self, robot: u32) -> impl Iterator<Item = &Member> + Clone {
        self.members().iter().filter(move |member| member.robot != robot)
    }

    pub(super) fn contains(&self, robot: u32) -> bool {
        self.members().iter().any(|member| member.robot == robot)
    }

    /// Adds a member, or changes its target.
    pub(super) fn insert(&mut self, member: Member) {
        self.remove(member.robot);
        let place = self.members().partition_point(|other| other.robot < member.robot);
        self.members.copy_within(place..self.size.into(), place + 1);
        self.members[place] = member;
        self.size += 1;
    }

    pub(super) fn remove(&mut self, robot: u32) {
        if let Some(place) = self.members().iter().position(|member| member.robot == robot) {
            self.members.copy_within(place + 1.., place);
            self.size -= 1;
        }
    }
}
