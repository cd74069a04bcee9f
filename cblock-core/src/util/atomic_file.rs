//! Writing a file so that it appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A file that has no name until it is complete, so that nothing is left if the process is killed.
#[derive(Debug)]
pub struct AtomicFile {
    path: PathBuf,
    unnamed: File,
}

impl AtomicFile {
    /// Starts the file that is to be at `path`.
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        Ok(Self { unnamed: tempfile::tempfile_in(folder_of(&path))?, path })
    }

    /// Where to write.
    pub fn file(&mut self) -> &mut File {
        &mut self.unnamed
    }

    /// Syncs the file to disk, and puts it in the place of any older one, with that one's permissions.
    pub fn commit(mut self) -> io::Result<()> {
        let folder = folder_of(&self.path);
        let mut hidden = tempfile::Builder::new();
        hidden.prefix(".cblock-").suffix(".tmp");
        let older = fs::metadata(&self.path).ok();
        let seal = |file: &File| {
            // Some file systems have no permissions to set.
            older.iter().for_each(|older| _ = file.set_permissions(older.permissions()));
            file.sync_all()
        };
        seal(&self.unnamed)?;
        // A link cannot replace a file, so it gets a hidden name for the moment until the rename.
        match hidden.make_in(folder, |name| link(&self.unnamed, name)) {
            Ok(linked) => linked.persist(&self.path)?,
            Err(_) => {
                let mut copy: NamedTempFile =
                    hidden.make_in(folder, |name| File::create_new(name))?;
                seal(copy.as_file())?;
                self.unnamed.rewind()?;
                io::copy(&mut self.unnamed, copy.as_file_mut())?;
                copy.as_file().sync_all()?;
                copy.persist(&self.path)?;
            }
        }
        // Syncing the folder makes the rename survive a power cut. Not every system can do it.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Names a file that was opened with `O_TMPFILE`.
#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;

    let own = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok(linkat(CWD, own, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Has `write` fill an [`AtomicFile`].
pub(crate) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let mut atomic = AtomicFile::new(path)?;
    write(atomic.file())?;
    atomic.commit()
}
