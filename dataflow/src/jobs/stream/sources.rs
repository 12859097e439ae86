//! A party's rows, and its labels if those come apart: from their feeds into the matcher.

use std::path::{Path, PathBuf};
use std::time::Duration;

use caesar_io::data::{Encoding, ReadOptions};
use caesar_io::diagnostic::Parameter;
use caesar_io::feed::{Feed, FeedError, Source, Subfolders};
use caesar_io::phrase;
use serde::{Deserialize, Serialize};

use super::StreamOptions;
use super::matcher::{Key, Matcher, Pace, Paces};
use super::reader::{BadLines, Bookmark, Row, SourceReader};
use crate::diagnostics::{Cause, Error, Notifier, Warning};
use crate::runtime::ConnectOptions;

/// How far the sources have been read. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Bookmarks {
    pub(super) rows: Bookmark,
    pub(super) labels: Bookmark,
    pub(super) skipped_lines: u64,
    /// The rows' id columns, once a file has shown what they are called.
    pub(super) id_columns: Option<Vec<String>>,
}

/// A party's sources. They outlive a connection, because a pipe cannot be opened again.
pub(super) struct Sources {
    rows: SourceReader,
    labels: Option<SourceReader>,
    has_ids: bool,
    /// As the latest checkpoint had them.
    id_columns: Option<Vec<String>>,
    bad_lines: BadLines,
    notifier: Notifier,
}

/// The paths of those sources that have one.
pub(super) fn paths_of(rows: &Source, labels: Option<&Source>) -> Vec<PathBuf> {
    let path_of = |source: &Source| match source {
        Source::Path(path) | Source::Follow(path) => Some(path.clone()),
        _ => None,
    };
    [rows]
        .into_iter()
        .chain(labels)
        .filter_map(path_of)
        .collect()
}

/// Moves what concerns the labels out of the options for the rows.
fn split_off_label_options(for_rows: &mut ReadOptions) -> ReadOptions {
    let mut for_labels = ReadOptions::default();
    for_labels.label = for_rows.label.take();
    for_labels.positive = for_rows.positive.take();
    for_labels.also_positive = std::mem::take(&mut for_rows.also_positive);
    for_labels.negative = std::mem::take(&mut for_rows.negative);
    let is_of_label =
        |(column, _): &mut (String, String)| Some(&*column) == for_labels.label.as_ref();
    for_labels.missing_in = for_rows.missing_in.extract_if(.., is_of_label).collect();
    for_labels.id = for_rows.id.clone();
    for_labels.fold_ids = for_rows.fold_ids;
    for_labels.skip_incomplete = for_rows.skip_incomplete;
    for_labels.missing = for_rows.missing.clone();
    for_labels.encoding = for_rows.encoding.clone();
    for_labels
}

impl Sources {
    /// `out` is the stream's own folder.
    pub(super) fn open(
        rows: Source,
        labels: Option<Source>,
        out: &Path,
        options: &StreamOptions,
        connect: ConnectOptions,
    ) -> Result<Self, FeedError> {
        // One source's folder may hold the other source, or the stream's output.
        let mut except = paths_of(&rows, labels.as_ref());
        except.push(out.into());
        let subfolders = Subfolders {
            read: options.subfolders,
            except,
        };
        let open = |source, read: &ReadOptions| {
            Feed::open(source, read, &subfolders).map(|feed| SourceReader::new(feed, connect.retry))
        };

        let mut for_rows = options.read.clone();
        let labels = labels.map(|source| (source, split_off_label_options(&mut for_rows)));
        Ok(Self {
            rows: open(rows, &for_rows)?,
            labels: match labels {
                Some((source, for_labels)) => Some(open(source, &for_labels)?),
                None => None,
            },
            has_ids: options.has_ids(),
            id_columns: None,
            bad_lines: BadLines {
                may_skip: options.skip_bad_lines,
                skipped: 0,
                notifier: connect.notifier.clone(),
            },
            notifier: connect.notifier.clone(),
        })
    }

    fn readers(&self) -> impl Iterator<Item = &SourceReader> {
        [&self.rows].into_iter().chain(&self.labels)
    }

    fn readers_mut(&mut self) -> impl Iterator<Item = &mut SourceReader> {
        [&mut self.rows].into_iter().chain(&mut self.labels)
    }

    /// Finds a wrong column or format in what files hold already, before the peer is kept waiting.
    pub(super) fn probe(&mut self) -> Result<(), Error> {
        for reader in self.readers_mut() {
            reader.feed.probe()?;
        }
        Ok(())
    }

    /// The source of the rows, as messages call it.
    pub(super) fn name(&self) -> &str {
        self.rows.feed.name()
    }

    /// The names of all the sources.
    pub(super) fn names(&self) -> Vec<String> {
        self.readers()
            .map(|reader| reader.feed.name().to_owned())
            .collect()
    }

    /// The rows' id columns, as a model remembers them.
    pub(super) fn id_columns(&self) -> Option<Vec<String>> {
        match self.rows.feed.id_columns() {
            Some(columns) => Some(columns.to_vec()),
            None => self.id_columns.clone(),
        }
    }

    /// Warns of rotations that are older than a stream that starts now.
    pub(super) fn warn_of_old_rotations(&self) {
        for reader in self.readers() {
            let count = reader.feed.passed_over();
            if count > 0 {
                let source = reader.feed.name().to_owned();
                self.notifier.warn(Warning::OldRotations { source, count });
            }
        }
    }

    /// How many rows have come through pipes that no checkpoint holds.
    pub(super) fn unsaved_pipe_rows(&self) -> usize {
        self.readers().map(SourceReader::journaled_rows).sum()
    }

    pub(super) fn has_label_source(&self) -> bool {
        self.labels.is_some()
    }

    pub(super) fn skipped_lines(&self) -> u64 {
        self.bad_lines.skipped
    }

    pub(super) fn bookmarks(&self) -> Bookmarks {
        Bookmarks {
            rows: self.rows.bookmark(),
            labels: self
                .labels
                .as_ref()
                .map(SourceReader::bookmark)
                .unwrap_or_default(),
            skipped_lines: self.bad_lines.skipped,
            id_columns: self.id_columns(),
        }
    }

    /// Goes back to where a checkpoint was taken, as far as each source can.
    pub(super) fn seek(&mut self, bookmarks: Bookmarks) -> Result<(), Error> {
        self.bad_lines.skipped = bookmarks.skipped_lines;
        self.id_columns = bookmarks.id_columns;
        let readers = [&mut self.rows].into_iter().chain(&mut self.labels);
        for (reader, bookmark) in readers.zip([bookmarks.rows, bookmarks.labels]) {
            if reader.is_pipe_behind(&bookmark) {
                // Nothing says where the producer has taken up its output, so positions are lost.
                if !self.has_ids {
                    let remedy = phrase!(
                        "{}, or else {} to start anew",
                        Parameter::Id,
                        Parameter::Overwrite
                    );
                    return Err(Cause::needs("resuming from a pipe", remedy).into());
                }
                self.notifier.note(format!(
                    "{} is read from where it is now; the checkpoint has {} rows of it",
                    reader.feed.name(),
                    bookmark.lines
                ));
            }
            reader.seek(bookmark);
        }
        Ok(())
    }

    /// Forgets what no retry will need, now that both parties have a checkpoint of the present.
    pub(super) fn commit(&mut self) {
        self.readers_mut().for_each(SourceReader::commit);
    }

    /// Reads what has arrived. Once the warm-up is over, rows must fit its `encoding`.
    pub(super) fn read(
        &mut self,
        matcher: &mut Matcher<Row>,
        encoding: Option<&Encoding>,
        now: Duration,
    ) -> Result<Paces, Error> {
        let rows_have_labels = !self.has_label_source();
        let room = matcher.room_for_rows();
        let rows = self.rows.read(room, encoding, &mut self.bad_lines, |row| {
            let key = Key::of(row.id.as_bytes());
            let label = row.label;
            if row.deleted {
                matcher.delete_row(key);
                return;
            }
            matcher.put_row(key, row, now);
            if rows_have_labels {
                set_label(matcher, key, label, now);
            }
        })?;

        let mut labels = Pace::Ended;
        if let Some(reader) = &mut self.labels {
            let room = matcher.room_for_labels();
            labels = reader.read(room, None, &mut self.bad_lines, |row| {
                set_label(matcher, Key::of(row.id.as_bytes()), row.label, now);
            })?;
        }
        Ok(Paces { rows, labels })
    }

    /// Deletes the rows that came during the warm-up and turn out not to fit its `encoding`.
    pub(super) fn delete_unfit_rows(
        &mut self,
        matcher: &mut Matcher<Row>,
        encoding: &Encoding,
    ) -> Result<(), Error> {
        let mut keys = Vec::new();
        let mut mistakes = Vec::new();
        for (key, row) in matcher.rows() {
            if let Err(mistake) = encoding.accepts_record(self.name(), row) {
                keys.push(key);
                mistakes.push(mistake);
            }
        }
        // All go, even if the first ends the stream: its last batches are still trained on.
        for key in keys {
            matcher.delete_row(key);
        }
        for mistake in mistakes {
            self.bad_lines.skip(mistake)?;
        }
        Ok(())
    }
}

/// An empty label withdraws an earlier one.
fn set_label(matcher: &mut Matcher<Row>, key: Key, label: Option<bool>, now: Duration) {
    match label {
        Some(label) => matcher.put_label(key, label, now),
        None => {
            matcher.delete_label(key);
        }
    }
}
