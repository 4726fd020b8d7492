"""Which code page some bytes are likely to be in."""

import re

from graphl0._core.frames import optional

# Windows' code pages, commonest first. The order settles ties.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp1258", "cp874", "mac_roman"),
)
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[a-z][¡-±¹³¼-¿][a-z]|\ufffd")
# The letters beyond ASCII of each language. Under a wrong page, they come from several.
_ALPHABETS = {
    "cp1252": ("àâçéèêëîïôùûüœ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé"),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâî",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_SIGNS = "°µ²³±€£§×‰–—“”„«»¿¡ºª\u2018\u2019\xa0"
_FINAL_LETTERS, _OTHER_FORMS = "ךםןףץ", "כמנצ"


def likely_code_pages(sample: bytes) -> list[str]:
    """Return the code pages, likeliest first."""
    detector = optional("charset_normalizer", "a file that is not UTF-8")
    matches = detector.from_bytes(sample, cp_isolation=list(_CODE_PAGES))
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    # A header is too little for the detector to overrule the commonest page, where that reads well.
    chaos["cp1252"] = 2.0 if _GARBLED.search(sample.decode("cp1252", "replace")) else -1.0
    return sorted(_CODE_PAGES, key=lambda page: (not _spells(sample, page), chaos.get(page, 1.0)))


def _spells(sample: bytes, page: str) -> bool:
    """Whether the text keeps the rules of spelling of one language."""
    text = sample.decode(page, "replace")
    letters = {letter for letter in text if not letter.isascii() and letter not in _SIGNS}
    if page in _ALPHABETS:
        is_latin = not re.search(r"[^\x00-\x7f]{4}|[a-z][¹³][a-z]|[a-z][³](?!\W|$)", text)
        return is_latin and any(letters <= set(one + one.upper()) for one in _ALPHABETS[page])
    if page == "cp1255":
        misplaced = re.search(rf"[{_FINAL_LETTERS}]\w|\w[{_OTHER_FORMS}]\b", text)
        is_hebrew = all("\u05d0" <= letter <= "\u05ea" for letter in letters)
        return is_hebrew and not misplaced and len(re.findall(r"[\u05d0-\u05ea]{2,}", text)) > 2
    if page == "cp950" and "\ufffd" not in text:
        # Big5 has its common characters in one block. Some end in a byte that GB2312 never uses.
        codes = [letter.encode(page) for letter in letters]
        are_common = all(b"\xa1\x40" <= code <= b"\xc6\x7e" for code in codes)
        return are_common and any(code[-1] < 0x80 for code in codes) and len(codes) > 2
    return False
