"""A value for each row, kept so that work is done once for each distinct value."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from itertools import count, pairwise
from operator import is_
from typing import Any, Generic, TypeVar

import numpy as np

from yard_env.core.arrays import Ints, Mask

Value = TypeVar("Value")
Result = TypeVar("Result")


def numbering() -> dict[Any, int]:
    """Return a mapping that gives each new key the next number from 0."""
    return defaultdict(count().__next__)


def codes_of(values: Iterable[Hashable], numbers: dict[Any, int]) -> Ints:
    return np.fromiter(map(numbers.__getitem__, values), np.int32)


class Values(Generic[Value]):
    """The `distinct` values in the order of their first rows, and each row's index among them."""

    def __init__(self, distinct: list[Value], codes: Ints) -> None:
        self.distinct = distinct
        self.codes = codes

    @staticmethod
    def of(values: Iterable[Result]) -> "Values[Result]":
        numbers = numbering()
        codes = codes_of(values, numbers)
        return Values(list(numbers), codes)

    @staticmethod
    def same(value: Result, rows: int) -> "Values[Result]":
        return Values([value] if rows else [], np.zeros(rows, np.int32))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Value:
        value: Value = self.distinct[self.codes[row]]
        return value

    def __iter__(self) -> Iterator[Value]:
        return map(self.distinct.__getitem__, self.codes.tolist())

    def map(self, read: Callable[[Value], Result]) -> "Values[Result]":
        results = list(map(read, self.distinct))
        if all(map(is_, results, self.distinct)):
            return Values(results, self.codes)
        merged = Values.of(results)
        return Values(merged.distinct, merged.codes[self.codes])

    def array(self, read: Callable[[Value], Any] | None = None, dtype: Any = object) -> Any:
        """Return an entry for each row: its value, or what `read` makes of that."""
        results = self.distinct if read is None else map(read, self.distinct)
        return np.fromiter(results, dtype, len(self.distinct))[self.codes]

    def at(self, rows: Any) -> Any:
        """Return an array of the values in these rows, however many others there are."""
        return np.fromiter(map(self.distinct.__getitem__, self.codes[rows].tolist()), object)

    def mask(self, test: Callable[[Value], object] = bool) -> Mask:
        rows: Mask = self.array(test, bool)
        return rows

    def among(self, values: Container[Any]) -> Mask:
        return self.mask(values.__contains__)

    def rows(self, test: Callable[[Value], object] = bool) -> list[int]:
        return rows_in(self.mask(test))

    def take(self, rows: Any) -> "Values[Value]":
        """Return the values of these rows, which a mask, a slice or indices choose."""
        kept = Values.of(self.codes[rows].tolist())
        return Values([self.distinct[code] for code in kept.distinct], kept.codes)

    def counts(self) -> Counter[Value]:
        return Counter(dict(zip(self.distinct, np.bincount(self.codes).tolist(), strict=True)))

    def first_row(self, value: Value) -> int:
        return int((self.codes == self.distinct.index(value)).argmax())


def rows_in(mask: Any) -> list[int]:
    rows: list[int] = np.flatnonzero(mask).tolist()
    return rows


def zipped(*columns: Iterable[Any]) -> Values[tuple[Any, ...]]:
    return Values.of(zip(*columns, strict=True))


def groups_of(values: Values[Any], rows: Ints | None = None) -> list[list[int]]:
    """Return the rows of each distinct value. They count from 0, unless `rows` numbers them."""
    order = np.argsort(values.codes, kind="stable")
    ordered = (order if rows is None else rows[order]).tolist()
    ends = np.bincount(values.codes).cumsum().tolist()
    return [ordered[start:end] for start, end in pairwise([0, *ends])]
