"""A batch of messages gives the columns that its messages give one by one."""

from functools import partial

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from kinetree.recordings.formats.bags.batches import in_batches
from kinetree.recordings.formats.bags.messages import Flattener

KINDS = ["bool", "byte", "char", "float32", "float64"]
KINDS += [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
SCALARS = "\n".join(f"{kind} a_{kind}" for kind in KINDS)
ALL = f"string text\n{SCALARS}\nstring[] name\nfloat64[] position\nint16[3] fixed\nMark[] marks"
ALL += "\nTagged[] tagged"


@pytest.fixture(scope="module")
def store():
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg("uint8 id\nfloat64 x\nbool currently_visible", "t/msg/Mark"))
    store.register(get_types_from_msg("uint8[2] uuid", "t/msg/Tag"))
    store.register(get_types_from_msg("Tag id\nint32 name\nfloat64[] q", "t/msg/Tagged"))
    store.register(get_types_from_msg(ALL, "t/msg/All"))
    return store


def message(store, random, varying):
    def number(kind):
        if kind.startswith("float"):
            return random.normal()
        signed = kind.startswith(("int", "byte"))
        return int(random.integers(2) if kind == "bool" else random.integers(255) - 128 * signed)

    def few():
        return int(random.integers(varying))

    names = ["elbow", "wrist", "hip"][few() % 3 :]
    marks = [
        store.types["t/msg/Mark"](few() % 7, random.normal(), few() < 2) for _ in range(few() % 3)
    ]
    tag = store.types["t/msg/Tag"](np.array([1, few() % 2], np.uint8))
    return store.types["t/msg/All"](
        f"frame {few()}",
        *map(number, KINDS),
        names,
        random.normal(size=len(names)),
        random.integers(-99, 99, 3).astype(np.int16),
        marks,
        [store.types["t/msg/Tagged"](tag, 7, random.normal(size=2))],
    )


def columns(store, pairs):
    flattener = Flattener()
    add = flattener.adder(store, "t/msg/All")
    for each, rows in pairs:
        add(each, "/topic", rows)
    return [(n, list(c.rows), list(c.cells)) for n, c in flattener.columns().items()]


def test_a_number_called_name_names_no_joints():
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg("int32 name\nfloat64[] q", "t/msg/All"))
    raws = [
        store.serialize_cdr(store.types["t/msg/All"](n, np.ones(1)), "t/msg/All") for n in range(9)
    ]
    decode = partial(store.deserialize_cdr, typename="t/msg/All")
    found = columns(store, in_batches(raws, decode, store, ros1=False))
    assert [name for name, *_ in found] == ["/topic/name", "/topic/q/0"]


@pytest.mark.slow("writes and reads many files")
@pytest.mark.parametrize("varying", [1, 3, 1000])
@pytest.mark.parametrize("encoding", ["ros1", "cdr", "big-endian"])
def test_batches_give_what_single_messages_do(store, encoding, varying):
    random, ros1 = np.random.default_rng(0), encoding == "ros1"
    messages = [message(store, random, varying) for _ in range(900)]
    raws = [
        store.serialize_ros1(each, "t/msg/All")
        if ros1
        else store.serialize_cdr(each, "t/msg/All", little_endian=encoding == "cdr")
        for each in messages
    ]

    def decode(raw):
        return (store.deserialize_ros1 if ros1 else store.deserialize_cdr)(raw, "t/msg/All")

    batches = list(in_batches(raws, decode, store, ros1=ros1))
    singly = columns(store, ((decode(raw), row) for row, raw in enumerate(raws)))
    assert sorted(columns(store, batches)) == sorted(singly)
    if varying == 1:
        assert len(batches) == (900 if encoding == "big-endian" else 1)
        assert columns(store, batches) == singly
