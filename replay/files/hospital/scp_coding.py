"""How SCP-ECG packs a lead: as differences, which are then Huffman coded."""

import struct
from typing import NamedTuple

import numpy as np

from dsp.base import Floats

USE_DEFAULT_TABLE = 19999  # in place of the count of tables
DEFAULT_LARGEST = 8  # the default table has a code for each value up to this size
MAX_PREFIX_BITS = 32
_CODE = struct.Struct("<BB?hI")


class Code(NamedTuple):
    value: int  # or the number of the table to go on with
    value_bits: int = 0  # if any, so many follow and hold the value
    switches_table: bool = False


Table = dict[str, Code]  # by its prefix, as a string of bits


def default_table() -> Table:
    table = {"0": Code(0), "1111111110": Code(0, value_bits=8), "1111111111": Code(0, value_bits=16)}
    for size in range(1, DEFAULT_LARGEST + 1):
        table["1" * size + "00"], table["1" * size + "01"] = Code(size), Code(-size)
    return table


def read_tables(section: bytes) -> list[Table]:
    (count,), at = struct.unpack_from("<H", section), 2
    if count == USE_DEFAULT_TABLE:
        return [default_table()]
    tables = []
    for _ in range(count):
        size, table = struct.unpack_from("<H", section, at)[0] * _CODE.size, Table()
        for *sizes, is_value, value, prefix in _CODE.iter_unpack(section[at + 2 :][:size]):
            prefix_bits, all_bits = sorted(sizes)  # some writers exchange them
            first_bit_first = f"{prefix:032b}"[::-1][:prefix_bits]
            table[first_bit_first] = Code(value, all_bits - prefix_bits, not is_value)
        tables.append(table)
        at += 2 + size
    return tables


def decode(packed: bytes, tables: list[Table], differences: int) -> Floats:
    """Every value that the bytes hold. The padding at their end may add a few."""
    stored = _huffman(packed, tables) if tables else np.frombuffer(packed, "<i2", len(packed) // 2)
    values = np.array(stored, np.int64)
    if differences not in (0, 1, 2):
        raise ValueError("its differences are of no known kind")
    if differences == 2 and len(values) > 1:
        values[1] -= 2 * values[0]  # the first two samples are stored as they are
    for _ in range(differences):
        values = np.cumsum(values)
    return values.astype(np.int16).astype(float)  # writers let their 16 bits wrap


def _huffman(packed: bytes, tables: list[Table]) -> list[int]:
    bits, table = "".join(f"{byte:08b}" for byte in packed), tables[0]
    values, start, end = list[int](), 0, 0
    while (end := end + 1) <= len(bits):
        if (code := table.get(bits[start:end])) is None:
            if end - start > MAX_PREFIX_BITS:
                break
            continue
        if code.switches_table:
            table = tables[code.value - 1]
        elif not code.value_bits:
            values.append(code.value)
        elif len(own := bits[end : end + code.value_bits]) == code.value_bits:
            values.append(int(own, 2) - (int(own[0]) << len(own)))
        start = end = end + code.value_bits
    return values
