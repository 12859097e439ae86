//! Finds the rows that both parties have, showing neither an id that only the other holds.

use std::collections::HashSet;

use caesar_crypto::psi::{Blinded, Token};
use caesar_io::data::{Ids, Table};
use caesar_operators::Lane;
use rand::seq::SliceRandom;

use crate::diagnostics::error::{Cause, Error};
use crate::runtime::cluster::Crew;
use crate::session::{Meeting, Task};
use crate::{Event, Phase, Session};

/// Ids in one message. The link carries one while the workers blind the next.
const SLAB: usize = 8192;
/// Sharing less than this part of the smaller side's ids usually means a mistake.
const SUSPICIOUS_OVERLAP: f64 = 0.1;

/// This party's rows that the peer has too, in an order common to both.
pub(crate) struct Alignment {
    pub(crate) rows: Vec<u32>,
    pub(crate) peer_rows: usize,
    pub(crate) warning: Option<String>,
}

impl Session {
    /// The positions, in rising order, of the table's rows whose ids the peer has too.
    pub fn align(&self, table: &Table) -> Result<Vec<usize>, Error> {
        table.ids().ok_or(Cause::Needs("align", "--id"))?;
        self.run(Task::Align, None, |meeting| {
            let crew = meeting.launch(None)?;
            let mut rows: Vec<usize> = align(meeting, &crew, table)?
                .rows
                .into_iter()
                .map(|row| row as usize)
                .collect();
            rows.sort_unstable();
            crew.finish().map(|()| rows)
        })
    }
}

/// Matches rows by their ids if both parties have some, and by position if neither has. Some rows must match.
pub(crate) fn align(meeting: &Meeting, crew: &Crew, table: &Table) -> Result<Alignment, Error> {
    meeting.both_or_neither("--id", table.ids().is_some())?;
    let alignment = align_by(meeting, crew, table, table.ids())?;
    if alignment.rows.is_empty() {
        return Err(no_overlap(table, &alignment).into());
    }
    Ok(alignment)
}

/// Matches rows by `ids`, or by position without them. The peer must do the same.
pub(crate) fn align_by(
    meeting: &Meeting,
    crew: &Crew,
    table: &Table,
    ids: Option<&Ids>,
) -> Result<Alignment, Error> {
    let own = table.rows();
    let peer = meeting.swap(&(table.rows() as u32))? as usize;
    let Some(ids) = ids else {
        let by_position = Alignment {
            rows: (0..own as u32).collect(),
            peer_rows: peer,
            warning: None,
        };
        return if own == peer {
            Ok(by_position)
        } else {
            Err(Cause::RowCounts { own, peer }.into())
        };
    };

    let mut rows = meeting.phase(Phase::Matching, Some(own + peer), || {
        intersect(meeting, crew, ids, peer)
    })?;
    // Both know the shared ids now, so their order is common, and the same in every run.
    rows.sort_unstable_by_key(|&row| ids.get(row as usize));
    let shared = rows.len();
    meeting.require(meeting.swap(&shared)? == shared)?;
    if shared == 0 {
        return Ok(Alignment {
            rows,
            peer_rows: peer,
            warning: None,
        });
    }

    let overlap = format!("{shared} of this side's {own} ids are among the peer's {peer}");
    let is_suspicious = (shared as f64) < SUSPICIOUS_OVERLAP * own.min(peer) as f64;
    let warning = is_suspicious.then(|| format!("only {overlap}{}", hints(table)));
    meeting.tell(warning.clone().map_or(Event::Note(overlap), Event::Warning));
    Ok(Alignment {
        rows,
        peer_rows: peer,
        warning,
    })
}

/// What to say when no row of `table` has matched.
pub(crate) fn no_overlap(table: &Table, alignment: &Alignment) -> Cause {
    Cause::NoOverlap {
        own: table.rows(),
        peer: alignment.peer_rows,
        hints: hints(table),
    }
}

fn hints(table: &Table) -> String {
    table
        .id_hints()
        .iter()
        .map(|hint| format!("; {hint}"))
        .collect()
}

fn intersect(
    meeting: &Meeting,
    crew: &Crew,
    ids: &Ids,
    peer_count: usize,
) -> Result<Vec<u32>, Error> {
    // Shuffled, so that the peer does not learn where in the file the shared ids stand.
    let mut order: Vec<u32> = (0..ids.len() as u32).collect();
    order.shuffle(&mut rand::rng());
    let link = &meeting.link;
    let step = meeting.next_tag(Lane::Blinded).step;
    let mut peer_tokens = HashSet::<Token>::new();
    let mut done = 0;
    let size = |count: usize, slab: usize| count.saturating_sub(slab * SLAB).min(SLAB);

    // The peer's slabs are taken one behind this side's, so that neither waits for the link.
    for slab in 0..=ids.len().max(peer_count).div_ceil(SLAB) {
        if let Some(rows) = order.chunks(SLAB).nth(slab) {
            // With the step in them, tokens cannot be held against those of another matching on this connection.
            let named: Vec<String> = rows
                .iter()
                .map(|&row| format!("{step} {}", ids.get(row as usize)))
                .collect();
            let points = crew.blind(&named)?;
            link.send_message(Lane::Blinded.tag(step, slab as u32), &points)?;
            done += rows.len();
        }
        if let Some(slab) = slab
            .checked_sub(1)
            .filter(|&slab| size(peer_count, slab) > 0)
        {
            let points: Vec<Blinded> =
                link.receive_message(Lane::Blinded.tag(step, slab as u32))?;
            meeting.require(points.len() == size(peer_count, slab))?;
            let tokens = crew.reblind(&points)?;
            link.send_message(Lane::Tokens.tag(step, slab as u32), &tokens)?;
            done += tokens.len();
            peer_tokens.extend(tokens);
        }
        meeting.advance(done);
    }

    let mut shared = Vec::new();
    for (slab, rows) in order.chunks(SLAB).enumerate() {
        let tokens: Vec<Token> = link.receive_message(Lane::Tokens.tag(step, slab as u32))?;
        meeting.require(tokens.len() == rows.len())?;
        shared.extend(
            rows.iter()
                .zip(tokens)
                .filter(|(_, token)| peer_tokens.contains(token))
                .map(|(&row, _)| row),
        );
    }
    Ok(shared)
}
