//! Moves rows and labels from their feeds into the matcher, as far as it has room.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use caesar_io::data::{DataError, Encoding, ReadOptions, Record};
use caesar_io::feed::{Feed, FeedError, Item, Position, Source, Subfolders};
use serde::{Deserialize, Serialize};

use super::StreamOptions;
use super::matcher::{Key, Matcher, Pace, Paces};
use crate::diagnostics::error::{Cause, Error};
use crate::{Event, Observer};

/// The most lines taken from a source in one tick, which bounds the time until the next.
const LINES_PER_TICK: usize = 2048;
/// After this many, bad lines are reported only when their number has doubled.
const BAD_LINES_SHOWN: u64 = 10;

/// A row is shared by the matcher and a checkpoint that is being written.
pub(super) type Row = Rc<Record>;

/// How far the sources have been read.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Bookmarks {
    /// For the rows and then the labels: the position, and the lines with a row or a mistake before it.
    pub(super) places: [(Position, u64); 2],
    pub(super) skipped: u64,
    /// The rows' id columns, once a file has shown what they are called.
    pub(super) id_columns: Option<Vec<String>>,
}

/// One source.
struct Inlet {
    feed: Feed,
    lines: u64,
    /// What a pipe has yielded since the latest checkpoint, with the count of lines after each, if a retry may need it.
    journal: Option<VecDeque<(u64, Row)>>,
    /// How much of the journal is to be yielded again.
    replays: usize,
}

impl Inlet {
    fn open(
        source: Source,
        options: &ReadOptions,
        subfolders: &Subfolders,
        retries: bool,
    ) -> Result<Self, FeedError> {
        let feed = Feed::open(source, options, subfolders)?;
        let journal = (retries && !feed.can_seek()).then(VecDeque::new);
        Ok(Self {
            feed,
            lines: 0,
            journal,
            replays: 0,
        })
    }

    fn seek(&mut self, (position, lines): (Position, u64)) {
        self.feed.seek(position);
        self.lines = if self.feed.can_seek() {
            lines
        } else {
            self.lines.max(lines)
        };
        self.replays = self
            .journal
            .iter()
            .flatten()
            .filter(|&&(after, _)| after > lines)
            .count();
    }

    fn replay(&mut self) -> Option<Row> {
        let journal = self.journal.as_ref()?;
        let (_, row) = journal.get(journal.len() - self.replays)?;
        self.replays -= 1;
        Some(Rc::clone(row))
    }

    fn bookmark(&self) -> (Position, u64) {
        let unplayed = self
            .journal
            .as_ref()
            .and_then(|journal| journal.get(journal.len() - self.replays));
        (
            self.feed.position(),
            unplayed.map_or(self.lines, |(after, _)| after - 1),
        )
    }

    /// Hands rows to `put`, unless the matcher has no `room`.
    fn read(
        &mut self,
        room: Result<usize, Pace>,
        triage: &mut Triage,
        check: impl Fn(&str, &Record) -> Result<(), DataError>,
        mut put: impl FnMut(Row),
    ) -> Result<Pace, Error> {
        let mut pace = Pace::Idle;
        for _ in 0..room.unwrap_or(1).min(LINES_PER_TICK) {
            if let Some(row) = room.ok().and_then(|_| self.replay()) {
                put(row);
                pace = Pace::Reading;
                continue;
            } else if self.replays > 0 {
                break;
            }
            let parsed = match self.feed.poll()? {
                Item::Record(record) => check(self.feed.file(), &record).map(|()| record),
                Item::Malformed(error) => Err(error),
                Item::Notice(text) => {
                    (triage.observer)(Event::Warning(text.to_string()));
                    break;
                }
                Item::Pending => break,
                Item::End if pace == Pace::Idle => return Ok(Pace::Ended),
                Item::End => break,
            };
            if let Err(full) = room {
                self.feed.unread();
                return Ok(full);
            }
            pace = Pace::Reading;
            let record = parsed
                .map(Some)
                .or_else(|error| triage.skip(error).map(|()| None));
            let record = record.inspect_err(|_| self.feed.unread())?;
            self.lines += 1;
            if let Some(mut record) = record {
                // Without an id column, rows match by position.
                if record.id.is_empty() {
                    record.id = self.lines.to_string();
                }
                let row = Rc::new(record);
                self.journal
                    .iter_mut()
                    .for_each(|journal| journal.push_back((self.lines, Rc::clone(&row))));
                put(row);
            }
        }
        Ok(if pace == Pace::Idle {
            room.err().unwrap_or(pace)
        } else {
            pace
        })
    }
}

/// What becomes of lines that cannot be used.
struct Triage {
    skips: bool,
    skipped: u64,
    observer: Observer,
}

impl Triage {
    fn skip(&mut self, error: DataError) -> Result<(), Error> {
        if !self.skips {
            return Err(Cause::BadLine(error).into());
        }
        self.skipped += 1;
        if self.skipped <= BAD_LINES_SHOWN || self.skipped.is_power_of_two() {
            (self.observer)(Event::Warning(format!(
                "skipped a line ({} so far): {error}",
                self.skipped
            )));
        }
        Ok(())
    }
}

/// The path of a source that has one.
pub(super) fn path_of(source: &Source) -> Option<&Path> {
    match source {
        Source::Path(path) | Source::Follow(path) => Some(path),
        _ => None,
    }
}

/// A party's sources. They outlive a connection, because a pipe cannot be opened again.
pub(super) struct Intake {
    rows: Inlet,
    labels: Option<Inlet>,
    has_ids: bool,
    /// As the latest checkpoint had them.
    id_columns: Option<Vec<String>>,
    triage: Triage,
}

impl Intake {
    /// `out` is the stream's own folder.
    pub(super) fn open(
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
        retries: bool,
        observer: Observer,
    ) -> Result<Self, FeedError> {
        // One source's folder may hold the other's.
        let sources = [Some(&rows), labels.as_ref()]
            .into_iter()
            .flatten()
            .filter_map(path_of);
        let subfolders = Subfolders {
            read: options.subfolders,
            except: sources.chain([out]).map(PathBuf::from).collect(),
        };
        let mut for_rows = options.read.clone();
        let mut for_labels = ReadOptions::default();
        if labels.is_some() {
            for_labels.label = for_rows.label.take();
            for_labels.positive = for_rows.positive.take();
            for_labels.id = for_rows.id.clone();
            for_labels.missing = for_rows.missing.clone();
            for_labels.encoding = for_rows.encoding.clone();
        }
        Ok(Self {
            rows: Inlet::open(rows, &for_rows, &subfolders, retries)?,
            labels: labels
                .map(|labels| Inlet::open(labels, &for_labels, &subfolders, retries))
                .transpose()?,
            has_ids: !options.read.id.is_empty(),
            id_columns: None,
            triage: Triage {
                skips: options.skip_bad_lines,
                skipped: 0,
                observer,
            },
        })
    }

    /// Finds a wrong column or format in what files hold already, before the peer is kept waiting.
    pub(super) fn probe(&mut self) -> Result<(), Error> {
        Ok(self.inlets().try_for_each(|inlet| inlet.feed.probe())?)
    }

    /// The source of the rows, as messages call it.
    pub(super) fn name(&self) -> &str {
        self.rows.feed.name()
    }

    /// The names of all the sources.
    pub(super) fn names(&self) -> Vec<String> {
        [&self.rows]
            .into_iter()
            .chain(&self.labels)
            .map(|inlet| inlet.feed.name().to_owned())
            .collect()
    }

    /// The rows' id columns, as a model remembers them.
    pub(super) fn id_columns(&self) -> Option<Vec<String>> {
        self.rows
            .feed
            .id_columns()
            .map(Vec::from)
            .or_else(|| self.id_columns.clone())
    }

    /// Warns of rotations that are older than a stream that starts now.
    pub(super) fn warn_of_old_rotations(&mut self) {
        let observer = self.triage.observer.clone();
        for Inlet { feed, .. } in self.inlets().filter(|inlet| inlet.feed.passed_over() > 0) {
            let name = feed.name();
            let count = feed.passed_over();
            observer(Event::Warning(format!(
                "the stream starts with {name} as it is now, and does not read its earlier rotations ({count}); to \
                 train on those too, keep the files in a folder of their own and name the folder"
            )));
        }
    }

    /// How many rows have come through pipes that no checkpoint holds.
    pub(super) fn unsaved_from_pipes(&mut self) -> usize {
        self.inlets()
            .flat_map(|inlet| &inlet.journal)
            .map(VecDeque::len)
            .sum()
    }

    pub(super) fn has_label_source(&self) -> bool {
        self.labels.is_some()
    }

    pub(super) fn skipped(&self) -> u64 {
        self.triage.skipped
    }

    fn inlets(&mut self) -> impl Iterator<Item = &mut Inlet> {
        [&mut self.rows].into_iter().chain(&mut self.labels)
    }

    pub(super) fn bookmarks(&self) -> Bookmarks {
        let places = [
            self.rows.bookmark(),
            self.labels
                .as_ref()
                .map(Inlet::bookmark)
                .unwrap_or_default(),
        ];
        Bookmarks {
            places,
            skipped: self.triage.skipped,
            id_columns: self.id_columns(),
        }
    }

    pub(super) fn seek(&mut self, bookmarks: Bookmarks) -> Result<(), Error> {
        let has_ids = self.has_ids;
        let observer = self.triage.observer.clone();
        self.triage.skipped = bookmarks.skipped;
        self.id_columns = bookmarks.id_columns;
        for (inlet, place) in self.inlets().zip(bookmarks.places) {
            if !inlet.feed.can_seek() && inlet.lines < place.1 {
                if !has_ids {
                    return Err(Cause::Needs(
                        "resuming from a pipe",
                        "--id, or else --overwrite to start anew",
                    )
                    .into());
                }
                let name = inlet.feed.name();
                let rows = place.1;
                observer(Event::Note(format!(
                    "{name} is read from where it is now; the checkpoint has {rows} rows of it"
                )));
            }
            inlet.seek(place);
        }
        Ok(())
    }

    /// Forgets what no retry will need, now that both parties have a checkpoint of the present state.
    pub(super) fn commit(&mut self) {
        for Inlet {
            feed,
            journal,
            replays,
            ..
        } in self.inlets()
        {
            feed.commit();
            journal
                .iter_mut()
                .for_each(|journal| drop(journal.drain(..journal.len() - *replays)));
        }
    }

    /// Reads what has arrived. After an error the sources stand just before its line.
    pub(super) fn read(
        &mut self,
        matcher: &mut Matcher<Row>,
        encoding: Option<&Encoding>,
        now: Duration,
    ) -> Result<Paces, Error> {
        let set_label = |matcher: &mut Matcher<Row>, key, label| match label {
            Some(label) => matcher.put_label(key, label, now),
            None => _ = matcher.delete_label(key),
        };
        let has_label_source = self.has_label_source();
        let check = |source: &str, record: &Record| {
            encoding
                .filter(|_| !record.deleted)
                .map_or(Ok(()), |encoding| encoding.accepts_record(source, record))
        };
        let rows = self
            .rows
            .read(matcher.room_for_rows(), &mut self.triage, check, |row| {
                let key = Key::of(row.id.as_bytes());
                let label = row.label;
                if row.deleted {
                    return matcher.delete_row(key);
                }
                matcher.put_row(key, row, now);
                if !has_label_source {
                    set_label(matcher, key, label);
                }
            })?;
        let Some(labels) = &mut self.labels else {
            return Ok(Paces {
                rows,
                labels: Pace::Ended,
            });
        };
        let room = matcher.room_for_labels();
        let put = |row: Row| set_label(matcher, Key::of(row.id.as_bytes()), row.label);
        Ok(Paces {
            rows,
            labels: labels.read(room, &mut self.triage, |_, _| Ok(()), put)?,
        })
    }

    /// Deletes the rows that were taken in during the warm-up and turn out not to fit its `encoding`.
    pub(super) fn weed(
        &mut self,
        matcher: &mut Matcher<Row>,
        encoding: &Encoding,
    ) -> Result<(), Error> {
        let unfit =
            |(key, row): (Key, &Row)| Some((key, encoding.accepts_record(self.name(), row).err()?));
        let unfit: Vec<_> = matcher.rows().filter_map(unfit).collect();
        unfit.iter().for_each(|&(key, _)| matcher.delete_row(key));
        unfit
            .into_iter()
            .try_for_each(|(_, error)| self.triage.skip(error))
    }
}
