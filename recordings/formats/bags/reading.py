"""ROS 1 and ROS 2 bags, read without ROS."""

import contextlib
import shutil
import tempfile
from array import array
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinition, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ....model import RecordingError
from ...columns.grippers import GRIPPING
from ...tables.mapping import SETTINGS, Mapping
from ...tables.names import listed, says, words
from ...tables.table import Rows, Table
from ..signatures import STORAGES, ZSTD
from .batches import in_batches
from .messages import Flattener, is_bulk, is_measurement

BLOCK_BYTES = 2**20
_DESCRIPTION = "/robot_description"
_REPAIRS = {
    ".bag": "`rosbag reindex`",
    ".mcap": "`mcap recover`",
    ".db3": "`sqlite3 FILE .recover`",
}


def read_bag(files: list[Path], source: str, mapping: Mapping) -> Table:
    """One table of all of a bag's files. Only topics that can hold a channel, or that the mapping
    names, are decoded."""
    bag = _Bag(mapping)
    for file in files:
        with _plain(file) as plain:
            try:
                bag.take_in(plain)
            except RecordingError as error:
                raise RecordingError(f"{file}: {error}") from None
            # Damage surfaces from any depth of the reader, its decompressors and its parsers.
            except Exception as error:
                cause = str(error).replace(str(plain), file.name).rstrip(".") or repr(error)
                raise RecordingError(
                    f"{file} cannot be read as a bag: {cause}. If its recorder was killed, "
                    f"{_REPAIRS[plain.suffix]} may mend it."
                ) from None
    return bag.table(source)


def span_s(file: Path) -> tuple[float, float] | None:
    """The times in s of a bag's first and last message, or None if it cannot be read."""
    try:
        with _plain(file) as plain, _reader(plain) as reader:
            return reader.start_time * 1e-9, reader.end_time * 1e-9
    except Exception:  # `read_bag` reports what is wrong.
        return None


class _Bag:
    """Collects the messages of a bag's files, as the rows of one table."""

    def __init__(self, mapping: Mapping) -> None:
        self._named = [
            words(name)
            for key, value in mapping.items()
            if key not in SETTINGS or key == "joints"
            for name in value.split(",")
        ]
        self._own_types = _types_in(Path(mapping["messages"])) if "messages" in mapping else None
        self._fields, self._arrivals_ns = Flattener(), array("q")
        self._topics: dict[str, str] = {}
        self._undefined: dict[str, str] = {}

    def take_in(self, file: Path) -> None:
        """Decodes the wanted topics of one unpacked file, and appends their messages."""
        with _reader(file) as reader:
            stores = {each.id: self._store_if_wanted(each) for each in reader.connections}
            readers = {
                each.id: self._topic_reader(each, store, ros1=file.suffix == ".bag")
                for each in reader.connections
                if (store := stores[each.id]) is not None
            }
            wanted = [each for each in reader.connections if each.id in readers]
            for ids, arrivals_ns, raws in _blocks(reader.messages(wanted)) if wanted else ():
                for number in np.unique(ids).tolist():
                    own = np.flatnonzero(ids == number)
                    readers[number]([raws[i] for i in own.tolist()], len(self._arrivals_ns) + own)
                self._arrivals_ns.fromlist(arrivals_ns)

    def _topic_reader(
        self, connection: Connection, store: Typestore, *, ros1: bool
    ) -> Callable[[list[bytes], Rows], None]:
        """A function that takes in serialised messages of a connection, and their (n,) rows."""
        deserialise = store.deserialize_ros1 if ros1 else store.deserialize_cdr
        decode = partial(deserialise, typename=connection.msgtype)
        add, topic = self._fields.adder(store, connection.msgtype), _topic(connection)

        def read(raws: list[bytes], rows: Rows) -> None:
            if not ros1 and raws[0][:4] == ZSTD:
                unpacker = zstandard.ZstdDecompressor()
                raws = [unpacker.decompressobj().decompress(raw) for raw in raws]
            for message, which in in_batches(raws, decode, store, ros1=ros1):
                add(message, topic, int(rows[which]) if isinstance(which, int) else rows[which])

        return read

    def table(self, source: str) -> Table:
        arrival_s = np.asarray(self._arrivals_ns) * 1e-9
        topics = listed([f"{topic} ({kind})" for topic, kind in self._topics.items()], 40)
        table = Table(
            source,
            self._fields.columns(),
            len(arrival_s),
            lambda row: f"the message at {arrival_s[row] - arrival_s.min():.3f} s",
            arrival_s,
            f"Its topics are {topics}." if topics else "It has no messages.",
        )
        descriptions = [name for name in table.columns if name.endswith(f"{_DESCRIPTION}/data")]
        texts = {table.columns.pop(name).cells[-1] for name in descriptions}
        table.urdf = next((text for text in texts if str(text).lstrip().startswith("<")), "")
        if self._undefined:
            table.warnings.append(
                f"The bag does not define the type of {listed(list(self._undefined))}, so that is "
                "not read. --map messages=FOLDER gives the folder with your .msg files."
            )
        return table

    def _store_if_wanted(self, connection: Connection) -> Typestore | None:
        """The type definitions to decode a connection with, or None if its topic is not read."""
        topic, msgtype = _topic(connection), connection.msgtype
        if not connection.msgcount:
            return None
        self._topics[topic] = msgtype.replace("/msg/", "/")
        if is_bulk(msgtype):
            return None
        if connection.msgdef.format != MessageDefinitionFormat.NONE and connection.msgdef.data:
            store = _embedded_types(msgtype, connection.msgdef)
        else:
            store = self._own_types or get_typestore(Stores.LATEST)
        try:
            measurement = is_measurement(store, msgtype)
        except KeyError:
            self._undefined[topic] = msgtype
            return None
        named = any(name[: len(words(topic))] == words(topic) for name in self._named)
        named |= topic.endswith(_DESCRIPTION)
        return store if measurement or named or says(topic, GRIPPING) else None


def _blocks(
    messages: Iterator[tuple[Connection, int, bytes]],
) -> Iterator[tuple[Rows, list[int], list[bytes]]]:
    """The messages about a megabyte at a time: their connections' ids, arrival times and bytes."""
    while True:
        ids, arrivals_ns, raws, size = [], [], [], 0
        for connection, arrival_ns, raw in messages:
            ids.append(connection.id)
            arrivals_ns.append(arrival_ns)
            raws.append(raw)
            if (size := size + len(raw)) > BLOCK_BYTES:
                break
        if not ids:
            return
        yield np.array(ids), arrivals_ns, raws


def _reader(file: Path) -> rosbag1.Reader | rosbag2.Reader:
    return rosbag1.Reader(file) if file.suffix == ".bag" else rosbag2.Reader(file)


def _topic(connection: Connection) -> str:
    """The connection's topic. Transforms go under /tf or /tf_static, whatever their namespace."""
    if connection.msgtype.lower().endswith("/tfmessage"):
        return "/tf_static" if "static" in connection.topic else "/tf"
    return "/" + connection.topic.strip("/")


@lru_cache(maxsize=256)
def _embedded_types(msgtype: str, definition: MessageDefinition) -> Typestore:
    """The types that a topic's own definition declares.

    Each topic has its own store, so that one odd definition cannot spoil the others.
    """
    types: dict[str, Any] = {}
    if definition.format == MessageDefinitionFormat.MSG:
        types = get_types_from_msg(definition.data, msgtype)
    else:
        for section in filter(str.strip, definition.data.split("=" * 80 + "\n")):
            titled = section.startswith("IDL: ")
            types |= get_types_from_idl(section.partition("\n")[2] if titled else section)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _types_in(folder: Path) -> Typestore:
    """The standard types, and those of every PACKAGE/msg/NAME.msg below `folder`."""
    store, files = get_typestore(Stores.LATEST), sorted(folder.resolve().rglob("*.msg"))
    if not files:
        raise RecordingError(f"{folder} holds no .msg files. Give the folder of your ROS package.")
    for file in files:
        if (name := f"{file.parents[1].name}/msg/{file.stem}") not in store.fielddefs:
            try:
                store.register(get_types_from_msg(file.read_text(errors="replace"), name))
            except Exception as error:
                raise RecordingError(f"{file} defines no message: {error}") from None
    return store


@contextlib.contextmanager
def _plain(file: Path) -> Iterator[Path]:
    """A temporary path to the unpacked file, whose suffix tells the readers its format."""
    with tempfile.TemporaryDirectory(prefix="kinetree-") as scratch, file.open("rb") as opened:
        content = Path(scratch, "content")
        if opened.read(4) == ZSTD:
            opened.seek(0)
            try:
                with content.open("wb") as unpacked:
                    shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(opened), unpacked)
            except (zstandard.ZstdError, OSError) as error:
                raise RecordingError(
                    f"{file} cannot be unpacked into {scratch}: {error}. "
                    "Restore it, or set TMPDIR to a folder with more room."
                ) from None
        else:
            try:
                content.symlink_to(file.resolve())
            except OSError:  # On Windows, a link takes a privilege that most users lack.
                shutil.copyfile(file, content)
        with content.open("rb") as unpacked:
            start = unpacked.read(16)
        suffix = next((name for magic, name in STORAGES.items() if start.startswith(magic)), None)
        if suffix is None:
            raise RecordingError(f"{file} holds no bag. If it is a packed table, unpack it.")
        yield content.rename(content.with_suffix(suffix))
