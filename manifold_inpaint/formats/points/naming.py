"""What the names of columns tell: which are coordinates, and which belong together."""

import re
from collections.abc import Container, Sequence

_UNIT = r"([\W_]+(deg(rees?)?|dd|wgs ?84|east|north|coord(inate)?|k?m|[cmµu]m|ft|[en]))*[\W_]*"
_LONGITUDE = r"(decimal|gps)?[\W_]?(lon|long|lng|longitude)"
_LATITUDE = r"(decimal|gps)?[\W_]?(lat|latitude)"
_SYSTEMS = [
    (_LONGITUDE, _LATITUDE),
    (r"(//)?x", "y", "z"),  # CloudCompare starts its header with //
    ("(utm.?)?(easting|east)", "(utm.?)?(northing|north)"),
    ("points.0", "points.1", "points.2"),  # ParaView
]
_VECTORS = {
    "normals": [("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z")],
    "colors": [("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue")],
}
_TENSOR = ("xx", "xy", "xz", "yy", "yz", "zz")
_ENDINGS = [_TENSOR, ("w", "x", "y", "z"), ("x", "y", "z"), ("x", "y")]
_TIME = re.compile(
    r"(.*[\W_])?((date)?time(stamp)?|date|datum|zeit|tijd|fecha|epoch)([\W_].*)?"
    r"|t|(years?|months?|weeks?|days?|doy|hours?|minutes?|seconds?)([\W_].*)?"
)
_SERIES = re.compile(r"(stations?|site|sensor|logger|buoy|series|track|mast|device)([\W_]?(id|name|code|no))?")
_RAW_BYTE = r"\\x[89a-f][0-9a-f]"  # as `text.readable` spells one that is not UTF-8


def coordinates(names: Sequence[str]) -> list[str]:
    """The first system of which at least the first two are there."""
    for system in _SYSTEMS:
        found = [_named(pattern, names) for pattern in system]
        if found[0] and found[1]:
            return list(filter(None, found))
    return []


def longitude_and_latitude(names: Sequence[str]) -> list[str]:
    """Both, in this order, or neither."""
    found = list(filter(None, [_named(_LONGITUDE, names), _named(_LATITUDE, names)]))
    return found if len(found) == 2 else []


def vectors(names: Sequence[str]) -> dict[str, list[str]]:
    """Columns that make up a point: normals, colours, and a stem with endings such as x, y, z or _0, _1, _2."""
    free = {name.lower(): name for name in names}
    found: dict[str, list[str]] = {}

    def take(title: str, parts: Sequence[str]) -> None:
        if title and title not in found and title not in names and all(part in free for part in parts):
            found[title] = [free.pop(part) for part in parts]

    for title, spellings in _VECTORS.items():
        for parts in spellings:
            take(title, parts)
    for endings in _ENDINGS:
        for name in [name for name in free if name.endswith(endings[0])]:
            stem = name.removesuffix(endings[0])
            take(free.get(name, "")[: len(stem)].rstrip("_:. "), [stem + ending for ending in endings])
    for name in [name for name in free if re.search("[_:]0$", name)]:
        count = next(count for count in range(1, len(names) + 1) if f"{name[:-1]}{count}" not in free)
        if count > 1:
            take(free[name][:-2], [f"{name[:-1]}{part}" for part in range(count)])
    return found


def components(name: str, count: int) -> list[str]:
    """The names of an array's columns, as ParaView gives them."""
    return [name] if count == 1 else [f"{name}:{part}" for part in range(count)]


def is_tensor(columns: Sequence[str]) -> bool:
    """Whether their names end in xx, xy, xz, yy, yz and zz."""
    return tuple(name[-2:].lower() for name in columns) == _TENSOR


def unit_in(name: str) -> str | None:
    """That in a column's name such as `depth (m)`, `dir [deg]` or `azimuth_deg`."""
    found = re.search(r"\(([^()]{1,20})\)$|\[([^\[\]]{1,20})\]$|[_ ](deg|degrees|rad)$", name.replace("\\xb0", "°"))
    return next(filter(None, found.groups())).strip() if found else None


def is_time(name: str) -> bool:
    """Whether a column holds times, by its name. A capital T is a temperature."""
    return bool(_TIME.fullmatch(name[:60].lower())) and name != "T"


def is_year(name: str) -> bool:
    return bool(re.fullmatch("years?|yy(yy)?|yr|jahr", name.lower()))


def is_series(name: str) -> bool:
    """Whether a column says whose reading a row is."""
    return bool(_SERIES.fullmatch(name.lower()))


def unused(name: str, taken: Container[str]) -> str:
    """The name, with underscores after it until it is not `taken`."""
    while name in taken:
        name += "_"
    return name


def has_raw_bytes(name: str) -> bool:
    return bool(re.search(_RAW_BYTE, name))


def is_spelled(name: str, wanted: str) -> bool:
    """Case and spaces do not count, and a code page's byte stands for any letter beyond ASCII."""
    wanted = " ".join(wanted.split())
    if not has_raw_bytes(name):
        return " ".join(name.split()).casefold() == wanted.casefold()
    pattern = r"[^\x00-\x7f]".join(map(re.escape, re.split(_RAW_BYTE, name)))
    return bool(re.fullmatch(pattern, wanted, re.IGNORECASE))


def _named(pattern: str, names: Sequence[str]) -> str | None:
    return next((name for name in names if re.fullmatch(f"({pattern}){_UNIT}", _plain(name), re.IGNORECASE)), None)


def _plain(name: str) -> str:
    return re.sub(_RAW_BYTE, " ", name[:60])
