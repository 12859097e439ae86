//! Tells which kind of workbook a ZIP archive is, and checks that it is safe to open.

use std::io::{self, BufReader, Cursor, Read};

use zip::ZipArchive;

use super::allowance::Allowance;
use super::{ods, unreadable};
use crate::data::problem::ContainerProblem;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The part that has all sheets of an ods file.
const ODS_CONTENT: &str = "content.xml";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ZippedKind {
    /// Or xlsm, which differs only in having macros.
    Xlsx,
    Xlsb,
    Ods,
}

pub(super) fn check(file: &[u8], allowance: Allowance) -> Result<ZippedKind, ContainerProblem> {
    let mut archive = ZipArchive::new(Cursor::new(file)).map_err(unreadable)?;
    let kind = kind_of(&archive)?;
    check_parts(&mut archive, allowance)?;
    if kind == ZippedKind::Ods {
        let content = archive.by_name(ODS_CONTENT).map_err(unreadable)?;
        ods::check_size(BufReader::new(content), allowance)?;
    }
    Ok(kind)
}

fn kind_of(archive: &Archive<'_>) -> Result<ZippedKind, ContainerProblem> {
    let names: Vec<_> = archive
        .file_names_raw()
        .map(<[u8]>::to_ascii_lowercase)
        .collect();
    let has = |part: &str| names.iter().any(|name| name == part.as_bytes());
    // Writers differ in the folder, the slashes and even the name of the main part.
    let is_of_xlsx = |name: &Vec<u8>| name.starts_with(b"xl/") || name.ends_with(b"workbook.xml");
    if has("xl/workbook.bin") {
        Ok(ZippedKind::Xlsb)
    } else if has("[content_types].xml") && names.iter().any(is_of_xlsx) {
        Ok(ZippedKind::Xlsx)
    } else if has("mimetype") && has(ODS_CONTENT) {
        Ok(ZippedKind::Ods)
    } else if has("mimetype") && has("encrypted-package") {
        Err(ContainerProblem::EncryptedWorkbook)
    } else if has("[content_types].xml") {
        Err(ContainerProblem::ForeignFormat(
            "an Office document, but no workbook",
        ))
    } else {
        Err(ContainerProblem::ZipArchive)
    }
}

/// Unpacks every part once without keeping it, which holds it to its stated size and its checksum.
/// `calamine` stops reading a sheet at its last row, and so never comes to the checksum.
fn check_parts(archive: &mut Archive<'_>, allowance: Allowance) -> Result<(), ContainerProblem> {
    let mut unpacked: u64 = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let stated = part.size();
        unpacked = unpacked.saturating_add(stated);
        allowance.check_bytes(unpacked)?;
        let found = io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(unreadable)?;
        if found != stated {
            return Err(unreadable("a part is not of its stated size"));
        }
    }
    Ok(())
}
