"""CODA in a process of its own, since it links another HDF5 library than h5py.

It answers pickled requests on standard input. It imports nothing of codabind.
"""

import ctypes
import os
import pickle
import sys
import time

import numpy as np

ctypes.CDLL("libcoda.so.15", ctypes.RTLD_GLOBAL)
sys.path.append("/usr/lib/python3/dist-packages")
import coda  # noqa: E402

coda.set_encoding("latin-1")
NUMBERS = (coda.coda_integer_class, coda.coda_real_class)


def attempt(action, *arguments):
    try:
        return action(*arguments)
    except (coda.Error, coda.CodacError) as error:
        return ValueError(str(error))


def value(cursor):
    """Records as dicts, arrays as (shape, flat list) or numpy arrays, errors as ValueError."""
    kind = coda.cursor_get_type_class(cursor)
    type_ = coda.cursor_get_type(cursor)
    if kind == coda.coda_record_class:
        return {
            coda.type_get_record_field_name(type_, index): attempt(field, cursor, index)
            for index in range(coda.type_get_num_record_fields(type_))
            if not coda.type_get_record_field_hidden_status(type_, index)
        }
    if kind == coda.coda_array_class:
        shape = tuple(coda.cursor_get_array_dim(cursor))
        count = coda.cursor_get_num_elements(cursor)
        if count > 1000 and coda.cursor_get_format(cursor) == coda.coda_format_binary:
            size = coda.get_product_file_size(coda.cursor_get_product_file(cursor))
            if coda.cursor_get_byte_size(cursor) > size:
                return ValueError("the file ends inside this array")
        if count and coda.type_get_class(coda.type_get_array_base_type(type_)) in NUMBERS:
            return np.asarray(coda.fetch(cursor)).reshape(shape)
        items = []
        for index in range(count):
            if index:
                coda.cursor_goto_next_array_element(cursor)
            else:
                coda.cursor_goto_first_array_element(cursor)
            items.append(guarded(cursor))
        if count:
            coda.cursor_goto_parent(cursor)
        return shape, items
    if kind == coda.coda_raw_class:
        size = coda.cursor_get_bit_size(cursor)
        return bytes(coda.cursor_read_bits(cursor, 0, size)) if size else b""
    return coda.fetch(cursor)


def guarded(cursor):
    depth = coda.cursor_get_depth(cursor)
    result = attempt(value, cursor)
    while coda.cursor_get_depth(cursor) > depth:
        coda.cursor_goto_parent(cursor)
    return result


def field(cursor, index):
    if not coda.cursor_get_record_field_available_status(cursor, index):
        return None
    coda.cursor_goto_record_field_by_index(cursor, index)
    result = guarded(cursor)
    coda.cursor_goto_parent(cursor)
    return result


def read(path, product=None):
    with coda.open_as(path, *product) if product else coda.open(path) as opened:
        cursor = coda.Cursor(opened)
        return guarded(cursor)


def recognise(path):
    return tuple(coda.recognize_file(path)[3:])


def evaluate(text, path):
    with coda.open(path) as opened:
        return coda.Expression(text).eval(coda.Cursor(opened))


def sizes(path, product):
    """The bit size of every type in a definition, depth first; -1 where it varies."""

    def walk(type_):
        yield coda.type_get_bit_size(type_)
        kind = coda.type_get_class(type_)
        if kind == coda.coda_array_class:
            yield from walk(coda.type_get_array_base_type(type_))
        elif kind == coda.coda_record_class:
            for index in range(coda.type_get_num_record_fields(type_)):
                yield from walk(coda.type_get_record_field_type(type_, index))

    with coda.open_as(path, *product) as opened:
        return [max(size, -1) for size in walk(coda.get_product_root_type(opened))]


def timed_fetch(path, names, repeats=1):
    """Open and fetch as a user would, and how long one go took."""
    start = time.perf_counter()
    for _ in range(repeats):
        with coda.open(path) as opened:
            for name in names:
                coda.fetch(opened, name)
    return (time.perf_counter() - start) / repeats


def main():
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        try:
            name, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        pickle.dump(attempt(globals()[name], *arguments), answers)
        answers.flush()


if __name__ == "__main__":
    main()
