"""Writing an MCAP file that is readable at every moment, and indexed once it is closed.

The library's own writer takes four times as long to frame a message as it takes to encode one,
cannot end a chunk on request, and keeps its index in memory. So only its records are used.
"""

import shutil
import struct
import tempfile
import zlib
from collections import Counter
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from ...cython_ext.framing import frame

Message = tuple[int, int, bytes]
"""A message's channel id, its time in ns, and its content."""

_INDEX, _INDEX_ENTRY = struct.Struct("<BQHI"), struct.Struct("<QQ")


class McapFile:
    """An MCAP file being written, with channels of JSON messages and one record of metadata."""

    def __init__(self, file: BinaryIO, library: str, metadata: dict[str, str]) -> None:
        self._file, self._offset = file, 0
        self._schemas: dict[str, records.Schema] = {}
        self._channels: list[records.Channel] = []
        self._counts, self._chunks = Counter[int](), 0
        self._span_ns: list[int] = []
        self._chunk_indexes = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115 (until `close`)
        self._compress = zstandard.ZstdCompressor(level=1).compress
        start = self._append(MCAP0_MAGIC + _encoded(records.Header("", library)))
        start = self._append(_encoded(records.Metadata(library, metadata)))
        self._metadata = records.MetadataIndex(start, self._offset - start, library)

    def add_channel(self, topic: str, schema_name: str, schema: bytes) -> int:
        """Declares a topic with its JSON schema, and returns the channel's id."""
        if schema_name not in self._schemas:
            self._schemas[schema_name] = records.Schema(
                id=len(self._schemas) + 1, name=schema_name, encoding="jsonschema", data=schema
            )
            self._append(_encoded(self._schemas[schema_name]))
        number, schema_id = len(self._channels) + 1, self._schemas[schema_name].id
        self._channels.append(
            records.Channel(
                id=number, topic=topic, message_encoding="json", metadata={}, schema_id=schema_id
            )
        )
        self._append(_encoded(self._channels[-1]))
        return number

    def add_chunk(self, messages: list[Message]) -> None:
        """Writes the messages as one compressed chunk with its index, and flushes the file."""
        if messages:
            times_ns = [time_ns for _, time_ns, _ in messages]
            self._write_chunk(*frame(messages), min(times_ns), max(times_ns))
        self._file.flush()

    def close(self) -> None:
        """Adds the summary, without which tools must read the whole file to open it."""
        self._append(_encoded(records.DataEnd(0)))
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=self._chunks,
            message_count=self._counts.total(),
            message_start_time=min(self._span_ns, default=0),
            message_end_time=max(self._span_ns, default=0),
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        groups = {
            Opcode.SCHEMA: _encoded(*self._schemas.values()),
            Opcode.CHANNEL: _encoded(*self._channels),
            Opcode.STATISTICS: _encoded(statistics),
            Opcode.METADATA_INDEX: _encoded(self._metadata),
        }
        offsets = [records.SummaryOffset(k, self._append(v), len(v)) for k, v in groups.items()]
        with self._chunk_indexes as indexes:
            if size := indexes.tell():
                offsets.append(records.SummaryOffset(Opcode.CHUNK_INDEX, self._offset, size))
            indexes.seek(0)
            shutil.copyfileobj(indexes, self._file)
            self._offset += size
        footer = records.Footer(offsets[0].group_start, self._append(_encoded(*offsets)), 0)
        self._append(_encoded(footer) + MCAP0_MAGIC)
        self._file.close()

    def _write_chunk(
        self, content: bytes, entries: dict[int, bytearray], first_ns: int, last_ns: int
    ) -> None:
        shared = {
            "compression": "zstd",
            "message_start_time": first_ns,
            "message_end_time": last_ns,
            "uncompressed_size": len(content),
        }
        packed = self._compress(content)
        chunk = records.Chunk(data=packed, uncompressed_crc=zlib.crc32(content), **shared)  # type: ignore[arg-type]
        start, end = self._append(_encoded(chunk)), self._offset
        offsets = {}
        for channel, own in entries.items():
            head = _INDEX.pack(Opcode.MESSAGE_INDEX, 6 + len(own), channel, len(own))
            offsets[channel] = self._append(head + own)
            self._counts[channel] += len(own) // _INDEX_ENTRY.size
        index = records.ChunkIndex(
            chunk_start_offset=start,
            chunk_length=end - start,
            compressed_size=len(packed),
            message_index_offsets=offsets,
            message_index_length=self._offset - end,
            **shared,  # type: ignore[arg-type]
        )
        self._chunk_indexes.write(_encoded(index))
        self._chunks += 1
        self._span_ns = [min([first_ns, *self._span_ns]), max([last_ns, *self._span_ns])]

    def _append(self, content: bytes) -> int:
        """Writes the bytes, and returns their offset in the file."""
        self._file.write(content)
        self._offset += len(content)
        return self._offset - len(content)


def _encoded(*several: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for record in several:
        record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]
