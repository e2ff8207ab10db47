"""How large a Parquet file's table will be, found without making it."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tsval.reader import limits


def check_parquet(content: bytes, metadata: pq.FileMetaData) -> None:
    """Runs, dictionaries, shared prefixes and compression all make a table larger than its file."""
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    n_values = unpacked = text = 0
    for i in range(metadata.num_columns):
        column, chunks = metadata.schema.column(i), [group.column(i) for group in groups]
        count = sum(chunk.num_values for chunk in chunks)  # a list has many in one cell
        n_values += count
        unpacked += sum(chunk.total_uncompressed_size for chunk in chunks)
        limits.check_size("the table", n_values, limits.MAX_CELLS, "cells")
        limits.check_size("the unpacked Parquet file", unpacked, limits.MAX_UNPACKED, "bytes")
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            text += count * column.length
            limits.check_text(text)
        elif column.physical_type == "BYTE_ARRAY" and count:
            for part in _compact_parts(content, column.path, chunks):
                text += _text_size(part)
                limits.check_text(text)


def _compact_parts(
    content: bytes, path: str, chunks: list[pq.ColumnChunkMetaData]
) -> Iterator[pa.Array]:
    """A column of text, in parts that take little memory however often a text is repeated."""
    if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
        # These cannot be read as a dictionary. No text is longer than the chunk that holds it.
        longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
        file = pq.ParquetFile(pa.BufferReader(content))
        for batch in file.iter_batches(max(1, limits.MAX_TEXT // longest), columns=[path]):
            yield from batch.columns
    else:
        # An extension type, such as JSON, would have the texts written out again.
        file = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=[path], arrow_extensions_enabled=False
        )
        for group in range(len(chunks)):
            for column in file.read_row_group(group, [path]).columns:
                yield from column.chunks


def _text_size(array: pa.Array) -> int:
    if isinstance(array, pa.DictionaryArray):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if isinstance(array, pa.StructArray):
        return sum(map(_text_size, array.flatten()))
    return _text_size(array.values) if pa.types.is_nested(array.type) else array.nbytes
