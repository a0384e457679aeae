"""The encoding of text: marked, named, or guessed from which reading makes real words."""

import codecs
import re
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import BinaryIO

from calib.errors import listing
from calib.findings import Finding

_BLOCK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = {"utf-8-sig": "UTF-8", "cp950": "Big5", "cp932": "Shift-JIS", "cp949": "EUC-KR"}

# A language is the pattern of its words, in lower case, and what a word that fits is worth.
_LATIN = [
    (f"(?=.$|.*[a-z])(?:[a-z]|{letters})+", worth)
    for letters, worth in (
        ("[àâæçéèêëîïôœûü]|(?<=o)ù", 1),  # French
        ("[äöüßé]", 1),  # German
        ("[áéíñóúü]|[ºª]$", 1),  # Spanish
        ("[áâàãçéêíóôú]|õe|[ºª]$", 1),  # Portuguese
        ("[àèéìòù]$", 1),  # Italian
        ("[åäæöøé]", 1),  # Nordic
        ("[ąćęłńóśźż]", 1),  # Polish
        ("[áčďéěíňóřšťúůýž]", 1),  # Czech
        ("[áäčďéíľňóôšťúýž]", 1),  # Slovak
        ("[áéíóöőúüű]", 1),  # Hungarian
        ("[ăâîşţ]", 1),  # Romanian
        ("[čćđšž]", 1),  # Croatian
        ("[âçğıîöşü]", 1),  # Turkish
        ("[āčēģīķļņšūž]", 1),  # Latvian
        ("[ąčęėįšųūž]", 1),  # Lithuanian
        # These are more often another language misread.
        ("[àçéèíïòóúü]", 0.9),  # Catalan
        ("[äöõüšž]", 0.9),  # Estonian
        ("[áæðéíóöúýþ]", 0.9),  # Icelandic
    )
]
# Any bytes spell something in these scripts, so their commonest letters count for more.
_OTHER_SCRIPTS = [
    ("(?=.$|.*[аеёиоуыэюяіїєъ])(?![ъыь])[а-яёіїєґўјљњћђџ]+", 0.7),
    ("(?!.*ς.)[α-ωάέήίόύώϊϋΐ]+", 0.7),
    ("(?!.*[ךםןףץ].)[א-ת]+", 0.7),
    ("[ء-ي]+", 0.7),
]
_COMMON = frozenset(
    "оеаинтсрвлкмдпяі" "αοειτνσςηρπκμάέίόή" "יוהאלמרתבשנ" "اليمونرتبةع"
    "年月日期季度份率比数數值価价價格指住宅房屋楼樓按揭贷貸款金额額余餘逾拖欠不良延滞滯全国國"
    "地区區域市省県都京東东南西北中大小上下新港香台九龍龙海山川の合計计總总平均号號名称稱類类"
    "년월일기분연체율률주택가격지수대출금액잔전국서울부산경인천구시도역날짜매아파트담보의이"
)  # fmt: skip
# The first bytes of the everyday characters in each East Asian encoding.
_EVERYDAY = {
    "cp950": range(0xA1, 0xC7),
    "big5hkscs": range(0xA1, 0xC7),
    "gb18030": (0xA1, 0xA3, *range(0xB0, 0xD8)),
    "cp932": (0x81, 0x82, 0x83, *range(0x88, 0x99)),
    "cp949": (0xA1, 0xA3, *range(0xB0, 0xC9)),
    "euc_jp": (0xA1, 0xA3, 0xA4, 0xA5, *range(0xB0, 0xD0)),
}
# Of those that read equally well, the first wins.
_CANDIDATES = (
    *("cp1252", "cp1250", "cp1254", "cp1257", "cp1251", "cp1253", *_EVERYDAY),
    *("cp1255", "cp1256", "iso8859-2", "cp850", "mac_roman", "cp866", "koi8-r", "latin-1"),
)
_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\xa0–—‘’´“”„…•·«»¿¡])+")
_SIGN = re.compile(r"[€£¥¢°µ][A-Za-z]{0,2}|[A-Za-z]*[€£°²³¹§©®™±×÷½¼¾‰†‡№]|[€£¥]\w+\b(?<=ion)")


@dataclass(frozen=True)
class Encoding:
    """``codec`` is Python's name for it."""

    codec: str
    examples: tuple[str, ...] = ()
    """Words as they were read, if the encoding is a guess."""
    doubtful: bool = False

    def __str__(self) -> str:
        return _NAMES.get(self.codec) or self.codec.upper().replace("CP125", "Windows-125")

    @property
    def guess(self) -> str:
        """A sentence that shows the guess, or nothing if there was none."""
        if not self.examples:
            return ""
        return (
            f"The encoding was guessed as {self}, which gives "
            f"{listing(map(repr, self.examples[:3]))}. If that is garbled, set encoding "
            "(--encoding), as cp1250, cp1251 or shift_jis, or save the file as UTF-8."
        )

    def findings(self, name: str) -> tuple[Finding, ...]:
        """The guess as a note, or as a warning if the text looks wrong."""
        if self.doubtful:
            message = f"The text of {name} looks wrong. {self.guess}"
            return (Finding("encoding-doubtful", "warning", message),)
        message = f"{name} is not in UTF-8. {self.guess}"
        return (Finding("encoding-guessed", "info", message),) if self.examples else ()


def encoding_of(file: BinaryIO, named: str | None = None) -> Encoding:
    """By the byte-order mark, or else as named, or else from the bytes."""
    head = file.read(4096)
    for mark, codec in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return Encoding(codec)
    if named:
        return Encoding(named)
    if 4 * head.count(0) > len(head):
        return Encoding("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    file.seek(0)
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        try:
            codecs.getincrementaldecoder("utf-8")().decode(block, final=block.endswith(b"\n"))
        except UnicodeDecodeError:
            return _guessed(block)
    return Encoding("utf-8")


def _guessed(block: bytes) -> Encoding:
    """The encoding whose words look most real.

    It is doubted if some do not, or if other words are as good. Western text is the usual
    case, so its rival must also put more of them in one language.
    """
    # No encoding here uses a byte below 0x40 within an everyday character.
    runs = dict.fromkeys(run[:200] for run in re.findall(rb"[@-\xff]+", block) if not run.isascii())
    sample = b" ".join(islice(runs, 150))
    readings = {}
    for codec in _CANDIDATES:
        try:
            block.decode(codec)
        except UnicodeDecodeError:
            continue
        text = sample.decode(codec, "replace")
        found = [word for word in _WORD.findall(text) if not word.isascii()]
        readings[codec] = {word: _worth(word, codec) for word in found} or {text: 1.0}
    scores = {codec: _mean(words) for codec, words in readings.items()}
    equals = {c: _one_language(readings[c]) for c in scores if scores[c] == max(scores.values())}
    best = "cp1252" if "cp1252" in equals else max(equals, key=lambda codec: equals[codec])
    words = readings[best]
    wrong = {word: worth for word, worth in words.items() if worth < 0.5}
    bar = 1.3 * equals[best] if best == "cp1252" else equals[best]
    rivalled = any(equals[codec] >= bar and readings[codec] != words for codec in equals)
    doubtful = rivalled or 10 * len(wrong) > len(words)
    return Encoding(best, tuple(word[:30] for word in islice(wrong | words, 3)), doubtful)


def _mean(words: dict[str, float]) -> float:
    weights = [sum(not letter.isascii() for letter in word) for word in words]
    total = sum(weight * worth for weight, worth in zip(weights, words.values(), strict=True))
    return round(total / max(sum(weights), 1), 6)


def _one_language(words: dict[str, float]) -> float:
    """The largest share of the words that one language accounts for."""
    fits = (sum(bool(re.fullmatch(p, _lower(word))) for word in words) for p, _ in _LATIN)
    return max(fits) / len(words)


@cache
def _languages(codec: str) -> list[tuple[str, float]]:
    """Those whose letters the encoding has, or nearly."""
    letters = {pattern: re.sub(r"[ -~]", "", pattern) for pattern, _ in _LATIN}
    held = {p for p, own in letters.items() if len(own.encode(codec, "ignore")) > 0.8 * len(own)}
    return [*(language for language in _LATIN if language[0] in held), *_OTHER_SCRIPTS]


def _lower(word: str) -> str:
    return word.replace("İ", "i").lower()


def _worth(word: str, codec: str) -> float:
    """From 0 for what no language writes, to 1."""
    foreign = [letter for letter in word if not letter.isascii()]
    common = 0.29 * sum(letter in _COMMON for letter in _lower(word)) / len(foreign)
    if codec in _EVERYDAY:
        if re.search(r"[a-z][^\x00-\x7f][a-z]|^[^\x00-\x7f][a-z]|[a-z][^\x00-\x7f]$", word):
            return 0.0
        codes = [letter.encode(codec, "replace") for letter in foreign]
        everyday = sum(len(code) == 2 and code[0] in _EVERYDAY[codec] for code in codes)
        return 0.75 * everyday / len(foreign) + 0.8 * common
    if _SIGN.fullmatch(word):
        return 1.0
    # A capital follows a small letter only where words are run together, as in TauxDéfaut.
    for before, letter, after in zip(word, word[1:], word[2:] + " ", strict=False):
        if before.islower() and letter.isupper() and not (letter.isascii() and after.islower()):
            return 0.0
    if len(word) > 2 and word[:2].isupper() and word[2:].islower() and not word[1].isascii():
        return 0.0
    fits = (w for pattern, w in _languages(codec) if re.fullmatch(pattern, _lower(word)))
    return (worth := max(fits, default=0.0)) and worth + common
