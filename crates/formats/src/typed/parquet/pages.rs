//! The limits on a column's pages.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::ParquetError;

use crate::limits;

/// Holds a column's pages to the limits, whatever the file's directory said of them.
pub(super) struct CheckedPages {
    pub pages: Box<dyn PageReader>,
    /// The bytes of all pages so far.
    pub unpacked: Arc<AtomicU64>,
    pub packed: usize,
}

impl Iterator for CheckedPages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        let Some(page) = self.pages.get_next_page()? else { return Ok(None) };
        let bytes = page.buffer().len() as u64;
        let total = self.unpacked.fetch_add(bytes, Ordering::Relaxed) + bytes;
        limits::expansion(total, self.packed)
            .map_err(|limit| ParquetError::General(limit.to_string()))?;
        // The library makes room for a dictionary before it reads one.
        if page.is_dictionary_page() && u64::from(page.num_values()) > 8 * bytes {
            return Err(ParquetError::General("a dictionary is shorter than it says".into()));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.pages.skip_next_page()
    }
}
