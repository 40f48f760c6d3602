//! Who may read a new file: nobody who could not read the file that it was made from.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use xattr::FileExt;

use crate::system;

/// Linux keeps it only if it says more than the mode does.
const ACL: &str = "system.posix_acl_access";
const OWNER_ONLY: u32 = 0o700;

/// What is left out is as the umask and the folder give it.
#[derive(Default)]
pub struct Access {
    mode: Option<u32>,
    owner: Option<u32>,
    group: Option<u32>,
    acl: Option<Vec<u8>>,
}

impl Access {
    pub const PRIVATE: Self = Self { mode: Some(0o600), owner: None, group: None, acl: None };

    /// For a file that takes the place of `old`.
    pub fn same_as(old: &File) -> io::Result<Self> {
        let (file, acl) = (old.metadata()?, old.get_xattr(ACL).unwrap_or(None));
        let [mode, owner, group] = [file.mode() & 0o777, file.uid(), file.gid()].map(Some);
        Ok(Self { mode, owner, group, acl })
    }

    /// For one more shard of a set, which belongs to the same people.
    pub fn of_sibling(sibling: &File) -> io::Result<Self> {
        let same = Self::same_as(sibling)?;
        Ok(Self { mode: same.mode.map(|mode| (mode & 0o666 | 0o600) & !*system::UMASK), ..same })
    }

    /// For a file of the user's own with the content of `source`. A pipe has nothing to pass on.
    pub fn derived_from(source: &File) -> io::Result<Self> {
        if !source.metadata()?.is_file() {
            return Ok(Self::default());
        }
        let Self { mode, group, acl, .. } = Self::of_sibling(source)?;
        let group_matters = acl.is_some() || mode.is_some_and(|mode| (mode >> 3 ^ mode) & 0o7 != 0);
        Ok(Self { mode, owner: None, group: group.filter(|_| group_matters), acl })
    }

    /// The mode with which to create the file. It opens up only once its group is right.
    pub fn first_mode(&self) -> u32 {
        if self.mode.is_some() { 0o600 } else { 0o666 }
    }

    /// Does what the system allows: only root may give a file away, and some file systems have
    /// neither owners nor modes. What it refuses leaves the file less open, never more.
    pub fn grant(&self, file: &File) {
        let Self { mode: Some(mode), owner, group, ref acl } = *self else { return };
        // A list that the folder hands down could let in someone whom the source keeps out.
        let _ = file.remove_xattr(ACL);
        let _ = fchown(file, owner, group).or_else(|_| fchown(file, None, group));
        let has_group = group.is_none_or(|id| file.metadata().is_ok_and(|new| new.gid() == id));
        let mode = match acl {
            Some(acl) if has_group && file.set_xattr(ACL, acl).is_ok() => mode,
            Some(_) => mode & OWNER_ONLY,
            None if has_group => mode,
            // Anyone may now be in the group or out of it, so both get what both had.
            None => mode & OWNER_ONLY | ((mode >> 3 & mode & 0o7) * 0o11),
        };
        let _ = file.set_permissions(Permissions::from_mode(mode));
    }
}
