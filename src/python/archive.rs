//! An open archive, which follows commits, with the files that wait for its own next one.

use std::io::Read;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::diagram::Diagram;
use super::fault::Fault;
use super::job::run;
use super::notes::Notes;
use super::settings::Settings;
use super::streams::{Feed, Pieces};
use super::upkeep::warn_of_undated;
use crate::archive::extract::Plan;
use crate::archive::internal::Listing;
use crate::archive::location;
use crate::archive::{
    self, ArchiveError, At, Doing, Entry, Metadata, Name, RECENT, ReadOptions, Revision, Selection,
    Staged, Writer, without_dot_slash,
};
use crate::lock::LockExt;
use crate::names_file::NamesFile;
use crate::tasks::{Batcher, Extraction, Report, Sources, Stager, count_solutions, warn_of};
use crate::{Limits, system};

struct Opened {
    path: PathBuf,
    limits: Limits,
    coding_limits: Limits,
    latest: Mutex<Option<Arc<archive::Archive>>>,
    writing: Option<(Writer, Mutex<Batcher>)>,
    notes: Notes,
}

impl Opened {
    fn warner(&self) -> impl Fn(&str) + Send + Sync + use<> {
        self.notes.observer(location::shown(&self.path).display().to_string())
    }

    fn open(&self) -> Result<archive::Archive, ArchiveError> {
        let options = ReadOptions::default().with_limits(self.limits);
        let mut archive = archive::Archive::open_recent(&self.path, options, RECENT)?;
        archive.on_warning(self.warner());
        Ok(archive)
    }

    /// Returns the archive without the files that wait for a commit.
    fn committed(&self) -> Result<Arc<archive::Archive>, ArchiveError> {
        let mut latest = self.latest.lock_ignoring_poison();
        match &*latest {
            Some(archive) if archive.was_current(RECENT) => Ok(archive.clone()),
            _ => Ok(latest.insert(self.open()?.into()).clone()),
        }
    }

    fn commit(&self) -> Result<(), ArchiveError> {
        let batcher = self.writing.as_ref().map(|(_, batcher)| batcher.lock_ignoring_poison());
        batcher.filter(|it| !it.is_empty()).map_or(Ok(()), |mut it| it.commit(false).map(drop))
    }

    /// Commits the files that wait, and returns the archive with them.
    fn whole(&self) -> Result<Arc<archive::Archive>, ArchiveError> {
        self.commit().and_then(|()| self.committed())
    }

    fn writing(&self) -> Result<&(Writer, Mutex<Batcher>), Fault> {
        self.writing
            .as_ref()
            .ok_or(Fault::usage(r#"the archive is open for reading; open it with "a""#))
    }

    fn write(
        &self,
        name: Vec<u8>,
        file: impl Read,
        settings: &Settings,
        notes: &Notes,
    ) -> Result<(), Fault> {
        let ((writer, batcher), name) = (self.writing()?, name_of(name)?);
        let mut metadata = Metadata::now(name.clone());
        metadata.tags = settings.tags.clone();
        metadata.mode = settings.mode.unwrap_or_else(system::mode_of_new_files);
        settings.mtime.inspect(|&time| (metadata.mtime, metadata.mtime_nanos) = time);
        let staged = writer.stage_with(metadata, file, &settings.intake(self.coding_limits))?;
        warn_of(&staged, &name, notes);
        Ok(take(batcher, settings.dater()?(staged))?)
    }
}

fn take(batcher: &Mutex<Batcher>, file: Staged) -> Result<(), ArchiveError> {
    let mut batcher = batcher.lock_ignoring_poison();
    if batcher.push(file)? { batcher.commit(false).map(drop) } else { Ok(()) }
}

fn name_of(bytes: Vec<u8>) -> Result<Name, Fault> {
    Name::new(without_dot_slash(&bytes)).map_err(Fault::usage)
}

fn listing(entries: &[Entry]) -> Result<String, Fault> {
    serde_json::to_string(&Listing(entries)).map_err(Fault::other)
}

#[pyclass(frozen, module = "bddarc._native")]
#[derive(Clone)]
pub struct Archive(Arc<Opened>);

impl Archive {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Opened, &Notes) -> Result<T, Fault> + Send + 'static,
    ) -> PyResult<T> {
        let opened = self.0.clone();
        let outcome = run(py, move |notes| work(&opened, notes));
        self.0.notes.deliver(py).and(outcome)
    }
}

#[pymethods]
impl Archive {
    #[new]
    fn new(py: Python, path: PathBuf, writes: bool, settings: Settings) -> PyResult<Self> {
        let opened = run(py, move |_| {
            let mut opened = Opened {
                path: location::absolute(&path).doing("open").at(&path)?,
                limits: settings.limits(),
                coding_limits: settings.limits_for_coding(),
                latest: Mutex::default(),
                writing: None,
                notes: Notes::default(),
            };
            if writes {
                let writer = Writer::open_or_create_as(&opened.path, 0o666, settings.parity)?;
                let writer =
                    writer.on_warning(opened.warner()).with_settings(None, settings.series);
                let writer = writer.with_limits(opened.limits);
                settings.parity.map_or(Ok(()), |_| writer.cover())?;
                opened.writing =
                    Some((writer.clone(), Batcher::new(writer, &opened.limits).into()));
            }
            opened.committed()?;
            Ok(opened)
        })?;
        opened.notes.deliver(py).map(|()| Self(opened.into()))
    }

    #[getter]
    fn path(&self) -> &std::ffi::OsStr {
        self.0.path.as_os_str()
    }

    /// Returns the address without a password or a query.
    #[getter]
    fn shown(&self) -> String {
        location::shown(&self.0.path).display().to_string()
    }

    fn commit(&self, py: Python) -> PyResult<()> {
        self.run(py, |opened, _| Ok(opened.commit()?))
    }

    #[pyo3(signature = (paths, base, name, settings))]
    fn add(
        &self,
        py: Python,
        paths: Vec<PathBuf>,
        base: PathBuf,
        name: Option<Vec<u8>>,
        settings: Settings,
    ) -> PyResult<()> {
        self.run(py, move |opened, report| {
            let ((writer, batcher), name) = (opened.writing()?, name.map(name_of).transpose()?);
            let sources = Sources {
                base,
                paths,
                name,
                exclude: settings.exclude.clone(),
                ..Sources::default()
            };
            let wanted = &sources.gather(&opened.path, report).map_err(Fault::usage)?;
            let (archive, intake) = (&*opened.committed()?, settings.intake(opened.coding_limits));
            let stager = Stager { wanted, writer, archive, tags: &settings.tags, intake, report };
            let dated = settings.dater()?;
            Ok(stager.run(&|_, _| {}, |_, staged| take(batcher, dated(staged)))?)
        })
    }

    fn write(
        &self,
        py: Python,
        name: Vec<u8>,
        data: PyBackedBytes,
        settings: Settings,
    ) -> PyResult<()> {
        self.run(py, move |opened, notes| opened.write(name, &data[..], &settings, notes))
    }

    fn feed(&self, name: Vec<u8>, settings: Settings) -> PyResult<Feed> {
        let opened = self.0.clone();
        opened.writing().and_then(|_| name_of(name.clone()))?;
        Ok(Feed::start(move |file, notes| opened.write(name, file, &settings, notes))?)
    }

    fn remove(&self, py: Python, patterns: Vec<Vec<u8>>, settings: Settings) -> PyResult<String> {
        self.run(py, move |opened, _| {
            let (writer, _) = opened.writing()?;
            let selection = Selection { all_types: true, ..settings.selection(patterns)? };
            opened.commit()?;
            listing(&match selection.version.is_none() && selection.tags.is_empty() {
                true => writer.remove(&selection)?,
                false => writer.remove_versions(&selection.with_all_versions(true))?,
            })
        })
    }

    fn tag(&self, py: Python, patterns: Vec<Vec<u8>>, settings: Settings) -> PyResult<String> {
        self.run(py, move |opened, _| {
            let (writer, _) = opened.writing()?;
            let mut selection = Selection { all_types: true, ..settings.selection(patterns)? };
            selection.all_versions |= !selection.tags.is_empty();
            opened.commit()?;
            listing(&writer.tag(&selection, &settings.tag_change())?.changed)
        })
    }

    fn entries(&self, py: Python, patterns: Vec<Vec<u8>>, settings: Settings) -> PyResult<String> {
        let selection = Selection { allow_unmatched: true, ..settings.selection(patterns)? };
        self.run(py, move |opened, notes| {
            let entries = opened.whole()?.list(&selection)?;
            warn_of_undated(notes, &opened.path, entries.notes.undated);
            listing(&entries.iter().collect::<Result<Vec<_>, _>>()?)
        })
    }

    fn log(&self, py: Python, patterns: Vec<Vec<u8>>, settings: Settings) -> PyResult<String> {
        self.run(py, move |opened, notes| {
            let mut archive = opened.commit().and_then(|()| opened.open())?;
            let log = archive.log(&settings.selection(patterns)?)?;
            let mut lines = Vec::from_iter(log.iter().map(|line| line.to_json()));
            if settings.solutions {
                let entries = Vec::from_iter(log.iter().map(|line| &line.entry));
                let counts = count_solutions(&mut archive, &entries, &|_, _| {}, notes);
                for (line, counts) in lines.iter_mut().zip(counts) {
                    line["solutions"] = counts.into();
                }
            }
            Ok(serde_json::Value::from(lines).to_string())
        })
    }

    fn count(&self, py: Python) -> PyResult<usize> {
        self.run(py, |opened, _| Ok(opened.whole()?.entries()?.len()))
    }

    fn has(&self, py: Python, name: Vec<u8>) -> PyResult<bool> {
        self.run(py, move |opened, _| {
            Ok(opened.whole()?.find(without_dot_slash(&name), None)?.is_some())
        })
    }

    fn find(&self, py: Python, name: Vec<u8>, settings: Settings) -> PyResult<Found> {
        let owner = self.clone();
        self.run(py, move |opened, notes| {
            let archive = opened.whole()?;
            let revision = settings.revision()?;
            let entry = archive.entry_at(without_dot_slash(&name), &revision)?;
            let is_undated =
                matches!(revision, Revision::AsOf(_)) && entry.metadata.added.is_none();
            warn_of_undated(notes, &opened.path, is_undated.into());
            Ok(Found { owner, archive, entry })
        })
    }

    fn extract(
        &self,
        py: Python,
        directory: PathBuf,
        patterns: Vec<Vec<u8>>,
        settings: Settings,
    ) -> PyResult<usize> {
        self.run(py, move |opened, report| {
            let archive = opened.commit().and_then(|()| opened.open())?;
            let plan = Plan::new(&archive, &settings.selection(patterns)?)?;
            warn_of_undated(report, &opened.path, plan.notes.undated);
            if plan.notes.superseded > 0 {
                let warning = "some files have those tags only in an older version, and are left \
                    out; any_version=True takes those too";
                report.warn(&location::shown(&opened.path).display(), &warning);
            }
            let conversion = settings.conversion(&opened.limits);
            let extraction = Extraction {
                directory: &directory,
                replace: settings.force,
                conversion,
                report,
                on_restored: &|_| {},
            };
            Ok(extraction.run(archive, plan, &|_, _| {})?)
        })
    }
}

/// An entry, in the state of the archive in which it was found.
#[pyclass(frozen, module = "bddarc._native")]
pub struct Found {
    owner: Archive,
    archive: Arc<archive::Archive>,
    entry: Entry,
}

#[pymethods]
impl Found {
    fn listing(&self) -> PyResult<String> {
        Ok(listing(std::slice::from_ref(&self.entry))?)
    }

    fn read(&self, py: Python) -> PyResult<Vec<u8>> {
        let (archive, entry) = (self.archive.clone(), self.entry.clone());
        self.owner.run(py, move |_, _| Ok(archive.read(&entry)?))
    }

    fn pieces(&self) -> PyResult<Pieces> {
        let (archive, entry) = (self.archive.clone(), self.entry.clone());
        Ok(Pieces::start(self.owner.0.notes.clone(), move |outlet| {
            Ok(archive.write_to(&entry, outlet)?)
        })?)
    }

    fn diagram(&self, py: Python, settings: Settings) -> PyResult<Diagram> {
        let (archive, entry) = (self.archive.clone(), self.entry.clone());
        self.owner.run(py, move |opened, notes| {
            let file = archive.diagram(&entry)?.with_kind(settings.kind);
            let diagram = Diagram::of_file(entry.name().to_string(), file, opened.limits, notes);
            Ok(diagram.with_names_found(NamesFile::beside_entry(&archive, &entry)))
        })
    }
}
