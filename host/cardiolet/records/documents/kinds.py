"""What kind of text a file holds. Text with a structure of its own is never read as a table."""

import json
import re
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.records.documents.cell_lists import cell_list_delimiter, open_cell_lists
from cardiolet.records.documents.json_files import open_json
from cardiolet.records.signals.recording import Signal
from cardiolet.records.tables.lines import BLOCK_CHARACTERS, open_as_text, text_bytes
from cardiolet.records.tables.text_files import open_table

LARGEST_DOCUMENT_BYTES = 250 * 10**6  # it is parsed whole, into several times its size
_YAML, _CODE = "YAML", "YAML, TOML or source code, or JSON with other text around it"
_ROOT = re.compile(
    r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([a-z_][\w.-]*)", re.I | re.S
)
_MARKUP = re.compile(r"^\s*<[?!]|</|/>|xmlns")
_FOREIGN_ROOTS = {
    "restingecg": "GE MUSE XML",
    "cardiologyxml": "GE CardioSoft XML",
    "restingecgdata": "Philips Sierra XML",
    "html": "HTML",
    "table": "HTML",
    "svg": "a picture",
    "workbook": "a workbook in Excel's XML of 2003",
}
_JSON_START = re.compile(r'\s*(?:\[\s*)*(?:\{\s*["\'}]|\[\s*(?:["\]]|(?:[-+\d.eE]+|null|NaN)\s*,))')
_JSON_LINE = re.compile(r'^\s*\{\s*".*\},?\s*$', re.M)
_YAML_ITEM = re.compile(r"^ *- \S", re.M)
_YAML_KEY = re.compile(r"^---|^[ -]*[\w\"' -]+:(?: *| .*)\n *-? +\S|^[ -]*[\w\"' -]+: *\n- ", re.M)
_NAMED_LIST = re.compile(r"[:=]\s*(?:[\w.]*[\[{(]\s*){1,3}(?:[-+\d.eE]+\s*[,;]\s*){20}")
_JSON_MEMBER = re.compile(r'"\w+": ?[-\d]')
_SECTION = re.compile(r"\s*\[[a-z][\w ]*\]\n", re.I)
_SECTION_OF_SAMPLES = re.compile(r"^(\[[a-z][\w ]*\])\n(?=(?:[-\d].*\n){20})", re.I | re.M)
_FEWEST_ITEMS = 20
_NUMBER = r"[ \t]*[-+]?\.?\d[-+\d.eE]*[ \t]*"
_ITEMS = re.compile(
    rf"^(?:{_NUMBER},){{100,}}+(?:{_NUMBER})?[ \t]*$|(?:^(?: *- )?{_NUMBER},?[ \t]*(?:\n|\Z))++", re.M
)
_TRAILING_COMMA = re.compile(r",\s*\]|\A\s*\[[^\[{]*,\s*\Z")  # which JSON does not allow


def _is_json(head: str) -> bool:
    if len(_JSON_LINE.findall(head)) > max(head.count("\n") / 2, 1):
        return True  # one to a line, perhaps after boot text
    if not _JSON_START.match(head):
        return False
    try:
        rest = head.lstrip()[json.JSONDecoder().raw_decode(head.lstrip())[1] :].strip()
    except (ValueError, RecursionError):
        return True
    # Or else the JSON is only the header of a table.
    return rest.count("\n") < _FEWEST_ITEMS or rest[0] in "[{,"


def _is_one_list(text: str) -> bool:
    """Numbers down the page or along one line, and few elsewhere: one column, in whatever language."""
    around = _ITEMS.split(text, 2)
    return len(around) == 2 and len(re.findall(r"\d+", " ".join(around))) < 2 * _FEWEST_ITEMS


def _other_structure(head: str) -> str | None:
    if head.startswith("{\\rtf"):
        return "RTF"
    lines = max(head.count("\n"), 2 * _FEWEST_ITEMS)
    items = len(_YAML_ITEM.findall(head))
    if items > lines / 2 or (items > lines / 20 and _YAML_KEY.search(head)):
        return _YAML
    if len(re.findall(r"</\w+>", head)) > 2:
        return "XML or HTML with other text before it"
    if _SECTION.match(head) and len(set(_SECTION_OF_SAMPLES.findall(head))) > 1:
        return "in sections, as an INI file is"
    if len(_JSON_MEMBER.findall(head)) > lines / 4 or _NAMED_LIST.search(re.sub(r"(?m)^[#%].*", "", head)):
        return _CODE
    return None


def open_text(path: Path, lead: str | None, fs: float | None) -> Signal:
    size = text_bytes(path)
    with open_as_text(path) as file:
        head = file.read(BLOCK_CHARACTERS)

        def whole(kind: str) -> str:
            if size > LARGEST_DOCUMENT_BYTES:
                limit = f"{LARGEST_DOCUMENT_BYTES // 10**6} MB"
                raise CardioletError(f"{kind} is limited to {limit}; export the samples as EDF or CSV")
            return head + file.read()

        if (root := _ROOT.match(head)) and _MARKUP.search(head):
            if root[1] == "AnnotatedECG":
                from cardiolet.records.documents.aecg_files import open_aecg

                return open_aecg(whole("XML"), lead, fs)
            foreign: str | None = _FOREIGN_ROOTS.get(root[1].lower(), "XML, and not HL7 aECG")
        elif _is_json(head):
            if not (_TRAILING_COMMA.search(text := whole("JSON")) and _is_one_list(text)):
                return open_json(text, lead, fs)
            foreign = None
        elif delimiter := cell_list_delimiter(head):
            return open_cell_lists(whole("a table with its samples in one cell"), delimiter, lead, fs)
        else:
            foreign = _other_structure(head)
            if foreign in (_YAML, _CODE) and _is_one_list(head) and _is_one_list(whole("a list")):
                foreign = None
        if foreign:
            raise CardioletError(f"the file is {foreign}; export the samples as CSV")
        file.seek(0)
        return open_table(file, size, path.name, lead, fs)
