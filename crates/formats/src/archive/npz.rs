//! NumPy's `.npz`: a zip archive of `.npy` files.

use std::path::Path;

use super::{locate, pick, shorten, sparse, zip};
use crate::contents::Contents;
use crate::{Input, ReadError, npy};

/// Members that show an archive to be something else.
const OTHER_ARCHIVES: [(&str, &str); 4] = [
    ("xl/workbook.xml", "an Excel workbook (.xlsx), which needs the Cargo feature `xlsx`"),
    ("xl/workbook.bin", "an Excel workbook (.xlsb)"),
    ("content.xml", "an OpenDocument file, such as .ods"),
    ("/data.pkl", "a PyTorch file of pickled objects"),
];

pub(crate) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub(crate) fn read(file: Contents, path: &Path, name: Option<&str>) -> Result<Input, ReadError> {
    let unsupported = |kind| Err(ReadError::Unsupported { path: path.into(), kind });
    let mut members = zip::members(&file).map_err(locate(path))?;
    let is_array = |name: &str| name.ends_with(".npy") && !name.starts_with("__MACOSX/");
    if !members.is_empty() && !members.iter().any(|it| is_array(&it.0)) {
        let known = OTHER_ARCHIVES.iter().find(|it| members.iter().any(|m| m.0.ends_with(it.0)));
        return unsupported(known.map_or("a zip archive with no .npy in it", |it| it.1));
    }
    members.retain(|it| is_array(&it.0));
    for (name, _) in &mut members {
        name.truncate(name.len() - ".npy".len());
    }
    let has = |name: &str| members.iter().any(|it| it.0 == name);
    if name.is_none() && ["format", "shape", "data"].into_iter().all(has) {
        return sparse::read(&file, &members, path);
    }
    let name = name.map(|it| it.strip_suffix(".npy").filter(|_| !has(it)).unwrap_or(it));
    let (name, member) = pick(&members, name).map_err(locate(path))?;
    let contents = member.extract(file).map_err(locate(path))?;
    if !contents.starts_with(npy::MAGIC) {
        return Err(locate(path)(super::damaged("a member is not .npy")));
    }
    npy::read(contents, &format!(".npz array {:?}", shorten(name))).map_err(ReadError::npy(path))
}
