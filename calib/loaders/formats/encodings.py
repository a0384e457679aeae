"""The encoding of text: marked, named, or guessed from which reading makes real words."""

import codecs
import re
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import BinaryIO

from calib.errors import listing
from calib.findings import Finding
from calib.remedies import Remedy

_BLOCK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = {"utf-8-sig": "UTF-8", "cp950": "Big5", "cp932": "Shift-JIS", "cp949": "EUC-KR"}

# Each language has a pattern for its words, in lower case, and the score of a word that fits it.
_LATIN = [
    (f"(?=.$|.*[a-z])(?:[a-z]|{letters})+", score)
    for letters, score in (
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
    """The encoding of a text file.

    Attributes:
        codec: Python's name for it.
        examples: A few words as it reads them, if it was guessed.
        doubtful: Whether those words look wrong, or another encoding reads them as well.
        flawed: Whether it is marked or named as UTF-8, but has bytes that are not. Each is read as
            U+FFFD.
    """

    codec: str
    examples: tuple[str, ...] = ()
    doubtful: bool = False
    flawed: bool = False

    def __str__(self) -> str:
        return _NAMES.get(self.codec) or self.codec.upper().replace("CP125", "Windows-125")

    @property
    def guess(self) -> str:
        """A sentence that shows what the guess gives, or "" if the encoding is known."""
        if not self.examples:
            return ""
        return (
            f"The encoding was guessed as {self}, which gives {listing(map(repr, self.examples))}."
        )

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """The way to overrule a guess."""
        purpose = "If that is garbled and the file is in another, such as cp1250 or shift_jis"
        return (Remedy(purpose, {"encoding": None}),) if self.examples else ()

    def findings(self, name: str) -> tuple[Finding, ...]:
        """Report a guess: as a warning if it is doubtful, and otherwise as a note."""
        if self.flawed:
            headline = f"{name} has bytes that are not UTF-8, and each was read as \ufffd."
            remedy = Remedy("If it is in another encoding", {"encoding": None})
            return (Finding.of("encoding-doubtful", "warning", headline, remedies=[remedy]),)
        if not self.examples:
            return ()
        if self.doubtful:
            headline = f"The text of {name} looks wrong."
            return (
                Finding.of("encoding-doubtful", "warning", headline, self.guess, self.remedies),
            )
        headline = f"{name} is not in UTF-8."
        return (Finding.of("encoding-guessed", "info", headline, self.guess, self.remedies),)


def known_codec(declared: str | None) -> str | None:
    """Give Python's name for the encoding that a file declares, if it has one."""
    try:
        return codecs.lookup(declared).name if declared else None
    except LookupError:
        return None


def encoding_of(file: BinaryIO, named: str | None = None) -> Encoding:
    """Take the encoding from a byte-order mark, or else as it is named, or else guess it."""
    head = file.read(4096)
    stated = next((codec for mark, codec in _BYTE_ORDER_MARKS if head.startswith(mark)), named)
    if stated:
        is_utf8 = known_codec(stated) in ("utf-8", "utf-8-sig")
        return Encoding(stated, flawed=is_utf8 and bool(_block_not_in_utf8(file)))
    if 4 * head.count(0) > len(head):
        return Encoding("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    block = _block_not_in_utf8(file)
    return _guessed(block) if block else Encoding("utf-8")


def _block_not_in_utf8(file: BinaryIO) -> bytes | None:
    file.seek(0)
    while block := file.read(_BLOCK) + file.readline(_BLOCK):
        try:
            codecs.getincrementaldecoder("utf-8")().decode(block, final=block.endswith(b"\n"))
        except UnicodeDecodeError:
            return block
    return None


def _guessed(block: bytes) -> Encoding:
    """Choose the encoding under which the words that are not ASCII look most like real ones.

    The guess is doubtful if a tenth of the words look wrong, or if another encoding gives other
    words that score as well. Windows-1252 is by far the commonest, so it wins a tie, and another
    counts against it only if clearly more of that one's words belong to a single language.
    """
    readings = _scored_words(block)
    scores = {codec: _mean_score(words) for codec, words in readings.items()}
    tied = [codec for codec, score in scores.items() if score == max(scores.values())]
    shares = {codec: _share_in_one_language(readings[codec]) for codec in tied}
    if "cp1252" in tied:
        best, share_to_reach = "cp1252", 1.3 * shares["cp1252"]
    else:
        best = max(tied, key=lambda codec: shares[codec])
        share_to_reach = shares[best]
    words = readings[best]
    wrong = {word: score for word, score in words.items() if score < 0.5}
    contested = any(shares[codec] >= share_to_reach and readings[codec] != words for codec in tied)
    examples = tuple(word[:30] for word in islice(wrong | words, 3))
    return Encoding(best, examples, doubtful=contested or 10 * len(wrong) > len(words))


def _scored_words(block: bytes) -> dict[str, dict[str, float]]:
    """Decode a sample under each encoding that can, and score its words that are not ASCII."""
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
        words = [word for word in _WORD.findall(text) if not word.isascii()]
        readings[codec] = {word: _score(word, codec) for word in words} or {text: 1.0}
    return readings


def _mean_score(words: dict[str, float]) -> float:
    """Weight each word's score by the number of its letters that are not ASCII."""
    weights = [sum(not letter.isascii() for letter in word) for word in words]
    total = sum(weight * score for weight, score in zip(weights, words.values(), strict=True))
    return round(total / max(sum(weights), 1), 6)


def _share_in_one_language(words: dict[str, float]) -> float:
    """Give the largest share of the words that any one language in Latin script could write."""
    counts = [
        sum(bool(re.fullmatch(pattern, _lower(word))) for word in words) for pattern, _ in _LATIN
    ]
    return max(counts) / len(words)


@cache
def _languages(codec: str) -> list[tuple[str, float]]:
    """List the languages for which an encoding has all the letters, or nearly all."""
    languages = []
    for pattern, score in _LATIN:
        letters = re.sub(r"[ -~]", "", pattern)
        if len(letters.encode(codec, "ignore")) > 0.8 * len(letters):
            languages.append((pattern, score))
    return languages + _OTHER_SCRIPTS


def _lower(word: str) -> str:
    return word.replace("İ", "i").lower()


def _score(word: str, codec: str) -> float:
    """Score a word from 0, which no language would write, to about 1."""
    accented = [letter for letter in word if not letter.isascii()]
    bonus = 0.29 * sum(letter in _COMMON for letter in _lower(word)) / len(accented)
    if codec in _EVERYDAY:
        # One East Asian character among Latin letters is an accented letter that was misread.
        if re.search(r"[a-z][^\x00-\x7f][a-z]|^[^\x00-\x7f][a-z]|[a-z][^\x00-\x7f]$", word):
            return 0.0
        codes = [letter.encode(codec, "replace") for letter in accented]
        everyday = sum(len(code) == 2 and code[0] in _EVERYDAY[codec] for code in codes)
        return 0.75 * everyday / len(accented) + 0.8 * bonus
    if _SIGN.fullmatch(word):
        return 1.0
    if _has_stray_capital(word):
        return 0.0
    scores = [score for pattern, score in _languages(codec) if re.fullmatch(pattern, _lower(word))]
    return max(scores) + bonus if scores else 0.0


def _has_stray_capital(word: str) -> bool:
    """A capital follows a small letter only where words are run together, as in TauxDéfaut."""
    for before, letter, after in zip(word, word[1:], word[2:] + " ", strict=False):
        if before.islower() and letter.isupper() and not (letter.isascii() and after.islower()):
            return True
    return len(word) > 2 and word[:2].isupper() and word[2:].islower() and not word[1].isascii()
