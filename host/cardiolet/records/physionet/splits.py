"""The customary split of mitdb by patient (de Chazal et al., 2004), and folds by record."""

import re
from collections.abc import Iterable


def named(database: str, records: str) -> tuple[str, ...]:
    return tuple(f"{database}/{record}" for record in records.split())


DS1 = named(
    "mitdb", "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
)
DS2 = named(
    "mitdb", "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
)
PACED = named("mitdb", "102 104 107 217")
SVDB_20 = named("svdb", "800 804 808 812 823 827 841 845 849 853 857 861 865 869 873 877 881 885 889 893")
FOLD_COUNT = 5
_BEDSIDE_RANGE = 25  # records with neighbouring numbers can be of one patient

# Records that hold another record's patient. Training on one is training on the other.
SAME_PATIENT = {
    "mitdb/202": "mitdb/201",
    **dict.fromkeys(named("nstdb", "118e24 118e18 118e12 118e06 118e00 118e_6"), "mitdb/118"),
    **dict.fromkeys(named("nstdb", "119e24 119e18 119e12 119e06 119e00 119e_6"), "mitdb/119"),
}


def patient(record: str) -> str:
    if number := re.fullmatch(r"challenge-2015/[a-z](\d{3})[ls]", record):
        return f"challenge-2015/{int(number[1]) // _BEDSIDE_RANGE * _BEDSIDE_RANGE}"
    if pair := re.fullmatch(r"(afpdb/[np])(\d\d)", record):  # each odd record and the next
        return f"{pair[1]}{int(pair[2]) - 1 | 1:02}"
    return SAME_PATIENT.get(record, record)


def folds(records: Iterable[str]) -> list[frozenset[str]]:
    """Deal records out in order of name, which spreads each database evenly and needs no seed."""
    ordered = sorted(records)
    return [frozenset(ordered[first::FOLD_COUNT]) for first in range(FOLD_COUNT)]
