"""Between what users hold and the plain columns of the native module. pandas is never imported."""

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Path: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
Columns: TypeAlias = dict[str, Any]


class DataFrame(Protocol):
    """A table that gives a column by its name."""

    def __getitem__(self, name: str, /) -> Any: ...


Data: TypeAlias = Path | Mapping[str, ArrayLike] | DataFrame | ArrayLike


class Column(NamedTuple):
    """Dates are nanoseconds since 1970. Coded values are places in `texts`, or -1 for none."""

    name: str
    kind: Literal["numbers", "integers", "dates", "coded"]
    values: NDArray[Any]
    # What it takes to give labels back as they came.
    dtype: Any
    texts: tuple[str, ...] = ()
    originals: tuple[object, ...] = ()


class Input(NamedTuple):
    """Data, and what messages call it."""

    name: str
    data: str | list[Column] | Floats


def floats(values: ArrayLike, name: str) -> Floats:
    """Give real numbers of any type and layout as doubles in C order. Masked ones become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"they are {array.dtype}")
        return _plain(np.ma.filled(array.astype(np.float64, copy=False), np.nan), np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be real numbers: {error}") from None


def _plain(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    return np.require(np.asarray(values), dtype, ["C_CONTIGUOUS", "ALIGNED"])


def to_input(data: Data, name: str) -> Input:
    """Take a path, a table or an array."""
    if isinstance(data, str | os.PathLike):
        return Input(os.fsdecode(data), os.fsdecode(data))
    columns = _named_columns(data)
    if columns is None:
        wanted = f"{name}, unless it is a path, a DataFrame or a dict of columns,"
        return Input(name, floats(data, wanted))  # type: ignore[arg-type]
    return Input(name, [_column(str(label), values, name) for label, values in columns])


def to_input_if_any(data: Data | None, name: str) -> Input | None:
    return None if data is None else to_input(data, name)


def _is_pandas(data: object, *classes: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, own) for own in classes))


def _named_columns(data: Any) -> Iterable[tuple[object, Any]] | None:
    if _is_pandas(data, "DataFrame"):
        return [*_index_columns(data), *data.items()]
    if isinstance(data, Mapping):
        return data.items()
    if isinstance(data, np.ndarray):
        names = data.dtype.names
    else:
        # Arrow, and then Polars.
        names = getattr(data, "column_names", None) or getattr(data, "columns", None)
    return None if names is None else [(name, data[name]) for name in names]


def _index_columns(frame: Any) -> Iterable[tuple[object, Any]]:
    """Give the levels of an index that have a name or hold times."""
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        label = "time" if name is None and values.dtype.kind in "mM" else name
        if label is not None and label not in frame.columns:
            yield label, values


def _column(name: str, given: Any, table: str) -> Column:
    place, dtype = f"{table}: the column `{name}`", getattr(given, "dtype", None)
    if _is_pandas(given, "Series", "Index", "Categorical") and not isinstance(dtype, np.dtype):
        if given.dtype.kind not in "fmM":
            codes, originals = given.factorize()
            return _coded(name, codes, originals, dtype)
        plain = {"f": "float64", "m": "timedelta64[ns]", "M": "datetime64[ns]"}[given.dtype.kind]
        given = given.to_numpy(plain)
    values = np.asanyarray(given)
    if values.ndim != 1:
        raise ValueError(f"{place} must have one axis, not the shape {values.shape}")
    dtype = dtype if _is_pandas(dtype, "DatetimeTZDtype") else values.dtype
    kind, is_masked = values.dtype.kind, np.ma.is_masked(values)
    if kind == "M":
        return Column(name, "dates", _nanoseconds(values, place), dtype)
    if kind == "m":
        return Column(name, "numbers", floats(values / np.timedelta64(1, "s"), place), dtype)
    if kind in "iub" and not is_masked and values.max(initial=0) <= np.iinfo(np.int64).max:
        return Column(name, "integers", _plain(values, np.int64), dtype)
    if kind in "fc":
        return Column(name, "numbers", floats(values, place), dtype)
    known: dict[object, int] = {}
    codes = [known.setdefault(value, len(known)) for value in values.tolist()]
    return _coded(name, codes, known, dtype)


def _nanoseconds(dates: NDArray[Any], place: str) -> NDArray[np.int64]:
    dates = np.ma.filled(dates, np.datetime64("NaT"))
    days = dates.astype("datetime64[D]")
    if ((days < np.datetime64("1678-01-01")) | (days >= np.datetime64("2262-01-01"))).any():
        raise ValueError(f"{place} has a date outside the years 1678 to 2261")
    return _plain(dates, "datetime64[ns]").view(np.int64)


def _coded(name: str, codes: ArrayLike, originals: Iterable[object], dtype: Any) -> Column:
    originals = tuple(originals)
    texts = tuple(map(_text, originals))
    return Column(name, "coded", _plain(codes, np.int64), dtype, texts, originals)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    text = str(value)
    if value is None or text in ("nan", "NaT", "<NA>"):
        return ""
    return text.removesuffix(".0") if isinstance(value, float) else text


def from_native(table: Columns, sources: Mapping[str, Column] | None = None) -> Columns:
    """Finish the native columns. Those with `sources` get their types back."""
    columns = {}
    for name, values in table.items():
        # The heading of a time may state its unit.
        source = (sources or {}).get("time" if name.startswith("time (") else name)
        if isinstance(values, tuple):
            codes, texts = values
            columns[name] = _labels(texts, source, name in ("run", "tag"))[codes]
        else:
            columns[name] = values if source is None else _times(values, source)
    return columns


def _labels(texts: list[str], source: Column | None, may_count: bool) -> NDArray[Any]:
    if source is not None and source.kind == "coded":
        originals = dict(zip(map(str.strip, source.texts), source.originals, strict=True))
        labels = np.fromiter((originals.get(text, text) for text in texts), object, len(texts))
        are_whole = all(isinstance(label, int | np.integer) for label in labels)
        return np.array(labels.tolist()) if are_whole else labels
    if source is not None and source.kind in ("integers", "numbers"):
        return np.array(
            [(int if source.kind == "integers" else float)(x) for x in texts], source.dtype
        )
    if may_count and all(
        text.isdecimal() and len(text) < 19 and str(int(text)) == text for text in texts
    ):
        return np.array(list(map(int, texts)), np.int64)
    return np.array([text or None for text in texts], object)


def _times(values: NDArray[Any], source: Column) -> Any:
    if _is_pandas(source.dtype, "DatetimeTZDtype"):
        zoned = sys.modules["pandas"].DatetimeIndex(values, tz="UTC").tz_convert(source.dtype.tz)
        narrow = zoned.astype(source.dtype)
        return (narrow if (narrow == zoned).all() else zoned).array
    if source.kind == "coded":
        return values
    if source.dtype.kind == "m":
        values = np.round(values * 1e9).astype("timedelta64[ns]")
    # Ticks may fall between the values that the log's type can hold.
    with np.errstate(invalid="ignore", over="ignore"):
        narrow = values.astype(source.dtype)
    return narrow if (narrow == values).all() else values
