//! The pages of one row group.
//!
//! The crate's own zstd needs a C compiler, so those pages are taken as they lie and unpacked here.

use std::fs::File;
use std::sync::Arc;

use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use ruzstd::decoding::StreamingDecoder;

pub struct RowGroup<'a> {
    file: &'a Arc<File>,
    file_bytes: u64,
    metadata: &'a ParquetMetaData,
    group: &'a RowGroupMetaData,
}

impl<'a> RowGroup<'a> {
    pub fn new(
        file: &'a Arc<File>,
        file_bytes: u64,
        metadata: &'a ParquetMetaData,
        index: usize,
    ) -> Self {
        Self {
            file,
            file_bytes,
            metadata,
            group: metadata.row_group(index),
        }
    }
}

impl RowGroups for RowGroup<'_> {
    fn num_rows(&self) -> usize {
        self.group.num_rows() as usize
    }

    fn column_chunks(&self, column: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.group.column(column);
        let (start, length) = chunk.byte_range();
        if start.saturating_add(length) > self.file_bytes {
            return Err(ParquetError::EOF("a column ends after the file".into()));
        }
        let open =
            |chunk| SerializedPageReader::new(self.file.clone(), chunk, self.num_rows(), None);
        let pages: Box<dyn PageReader> = if let Compression::ZSTD(_) = chunk.compression() {
            let packed = chunk.clone().into_builder();
            let packed = packed.set_compression(Compression::UNCOMPRESSED).build()?;
            Box::new(Zstd(open(&packed)?))
        } else {
            Box::new(open(chunk)?)
        };
        Ok(Box::new(OneChunk(Some(pages))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.group))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}

struct Zstd(SerializedPageReader<File>);

impl PageReader for Zstd {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.0.get_next_page()?;
        let (bytes, level_bytes) = match &mut page {
            Some(Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. }) => (buf, 0),
            Some(Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                is_compressed: true,
                ..
            }) => (
                buf,
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
            ),
            _ => return Ok(page),
        };
        let Some((levels, mut frames)) = bytes.split_at_checked(level_bytes) else {
            return Err(ParquetError::EOF("a page ends in its levels".into()));
        };
        let mut unpacked = levels.to_vec();
        while !frames.is_empty() {
            let mut frame = StreamingDecoder::new(&mut frames)
                .map_err(|error| ParquetError::General(error.to_string()))?;
            std::io::Read::read_to_end(&mut frame, &mut unpacked)?;
        }
        *bytes = unpacked.into();
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.0.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.0.at_record_boundary()
    }
}

impl Iterator for Zstd {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
