"""Which code page some bytes are in, when they are not Unicode.

Nearly every page reads the bytes as something. Each reading is given a cost, minus the logarithm of
its rough chance as words of a language that the page was made for, and the cheapest wins. Detectors
made for prose do badly here, since a table may hold only a few accents among its numbers.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise

from lifestats.data.files import languages
from lifestats.data.files.languages import Language, Script
from lifestats.errors import warn

_USUAL_PAGE = "cp1252"
# Each page's languages, and the share of their files that are in this page.
_ALPHABETIC: dict[str, tuple[Sequence[Language], float]] = {
    _USUAL_PAGE: (languages.WESTERN, 1),
    "cp1250": (languages.CENTRAL, 1),
    "cp1251": (languages.CYRILLIC, 1),
    "cp1253": (languages.GREEK, 1),
    "cp1254": (languages.TURKISH, 1),
    "cp1255": (languages.HEBREW, 1),
    "cp1256": (languages.ARABIC, 1),
    "cp1257": (languages.BALTIC, 1),
    "cp1258": (languages.VIETNAMESE, 1),
    "cp874": (languages.THAI, 1),
    "mac_roman": (languages.WESTERN, 0.01),
    "cp850": (languages.WESTERN, 0.003),
    "iso8859_2": (languages.CENTRAL, 0.05),
}
_EAST_ASIAN = {
    "gb18030": languages.CHINESE,
    "cp950": languages.TRADITIONAL_CHINESE,
    "cp932": languages.JAPANESE,
    "cp949": languages.KOREAN,
}

_ACCENT = 2.0  # In a Latin alphabet, most letters are plain.
_COMMON_SIGN, _SIGN = 2.0, 4.0
_UNUSUAL = 6.0
_FOREIGN = 12.0  # A letter from elsewhere, or a change of script within a word.
_BORROWED = 4.0  # A list of names mixes the languages of one page.
_COMMONEST, _EVERYDAY, _RARE = 5.5, 8.5, 15.0  # An East Asian character.
_PLAUSIBLE = 3.5  # A rival that costs no more than this beyond the best must be mentioned.

_MOST_WORDS = 100
# The second byte of a Chinese character may be any of these.
_WORD = re.compile(rb"[0-9@-\xff]+")
_COMMON_SIGNS = "\u00a0°±µ€£²"
_SIGNS = "–—‘’“”„…«»³×·•§®©™´½¼¾ºª¿¡‰¥¢÷№،؟，。、（）："
_VOWELS = "aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýœąęěůőűăıāēīūėįųơư"
_LETTER = r"[^\W\d_²³¹¼½¾ºªµ]"
_MISPLACED_SIGN = re.compile(
    # After a letter, though m³ and nº are usual.
    rf"{_LETTER}[£¥¢¿¡§¼½¾„÷№µ]|(?![mM]){_LETTER}³|{_LETTER}{{2}}[ºª±°]"
    # Before a letter, though °C and µg are usual.
    rf"|[£¥¢§®©™¼½¾ºª²³‰]{_LETTER}|[±°][a-z]{{2}}|¿[a-z]|µ(?![glLmMsVAU]|IU|\b)"
    # Between letters.
    rf"|{_LETTER}[°±€«»“”…•‘×]{_LETTER}"
    # Before another sign.
    r"|[‘“„][]^_`{|}~@‘“–—]|[¡-¿](?=[¡-ª¬-´¶-º¼-¿])"
)
_MIXED_SCRIPTS = re.compile(r"[A-Za-z](?=[\u0370-\u1fff])|(?<=[\u0370-\u1fff])[A-Za-z]")
_UNUSUAL_IN_LATIN = (
    rf"(?<!{_LETTER})(?![a-zàáåéèíóøšž]){_LETTER}(?!{_LETTER})",  # A letter that is no word.
    r"(?<![a-z])[^\x00-\x7f](?=[^\x00-\x7f]+(?![^\W\d_]))",  # A word with no plain letter.
)


def guess_code_page(data: bytes, name: str) -> str:
    """The likeliest page. It is announced, unless it is Western European and has no rival."""
    words, readings = _telling_words(data), {}
    if words == ["à".encode(_USUAL_PAGE)]:
        return _USUAL_PAGE  # As in "60 à 64". Text in another script has more than one letter.
    for page in [*_ALPHABETIC, *_EAST_ASIAN]:
        with suppress(UnicodeDecodeError):
            readings[page] = [word.decode(page) for word in words]
    costs = {page: _cost(reading, page) for page, reading in readings.items()}
    best, *others = sorted(costs, key=costs.__getitem__)
    rivals = [page for page in others if readings[page] != readings[best]]
    if readings[best] == readings.get(_USUAL_PAGE) and costs[rivals[0]] > costs[best] + _PLAUSIBLE:
        return best
    # A reading with control codes in it is not one that anybody need weigh.
    rival = next((page for page in rivals if "".join(readings[page]).isprintable()), rivals[0])
    pairs = zip(readings[best], readings[rival], strict=True)
    ours, theirs = next((one[:30], other[:30]) for one, other in pairs if one != other)
    warn(
        f"{name} is not UTF-8, and was read as {best}, which gives {ours!r} where {rival} gives "
        f'{theirs!r}. Say which page is right, as in encoding="{best}" or --encoding {best}.'
    )
    return best


def _telling_words(data: bytes) -> list[bytes]:
    """The first words that are not ASCII, and one for each byte that only turns up later."""
    places = sorted(place for byte in range(0x80, 0x100) if (place := data.find(byte)) >= 0)
    opening = _WORD.findall(data, max(0, places[0] - 100), places[0] + 200_000)[:-1]
    words = list(dict.fromkeys(word for word in opening if not word.isascii()))[:_MOST_WORDS]
    for place in places:
        if data[place] not in b"".join(words):
            near = _WORD.finditer(data, max(0, place - 1000), place + 1000)
            words.append(next(word[0] for word in near if word.end() > place))
    return words


def _cost(words: list[str], page: str) -> float:
    words = [word[:50] for word in words]
    if script := _EAST_ASIAN.get(page):
        return sum(_east_asian_cost(word, script, page) for word in words) - math.log(script.share)
    spoken, share = _ALPHABETIC[page]
    table = [[_spelling_cost(word, language) for word in words] for language in spoken]
    borrowed = [min(column) + _BORROWED for column in zip(*table, strict=True)]
    in_best_language = min(
        sum(map(min, own, borrowed)) - math.log(share * language.share)
        for language, own in zip(spoken, table, strict=True)
    )
    return in_best_language + sum(map(_shape_cost, words))


def _shape_cost(word: str) -> float:
    """For what is odd in any language: a sign or a capital within a word, or two scripts."""
    capitals = sum(
        first.islower() and second.isupper() and first != "µ" and not (first + second).isascii()
        for first, second in pairwise(word)
    )
    slips = capitals + len(_MISPLACED_SIGN.findall(word))
    return _UNUSUAL * slips + _FOREIGN * len(_MIXED_SCRIPTS.findall(word))


def _spelling_cost(word: str, language: Language) -> float:
    letters = _letter_costs(language)
    slips = _unusual(language).findall(word.replace("İ", "i").replace("_", " ").lower())
    beyond_ascii = (letters.get(each, _FOREIGN) for each in word if not each.isascii())
    return _UNUSUAL * len(slips) + sum(beyond_ascii)


@cache
def _letter_costs(language: Language) -> dict[str, float]:
    """Each tier's letters are a third as common as those of the tier before."""
    tiers = enumerate(language.letters.split())
    weights = {letter: 3.0**-tier for tier, letters in tiers for letter in letters}
    least = math.log(sum(weights.values())) + _ACCENT * language.is_latin
    costs = {letter: least - math.log(weight) for letter, weight in weights.items()}
    capitals = {letter.upper(): cost + 0.3 for letter, cost in costs.items()}
    signs = dict.fromkeys(_SIGNS, _SIGN) | dict.fromkeys(_COMMON_SIGNS, _COMMON_SIGN)
    return signs | capitals | costs


@cache
def _unusual(language: Language) -> re.Pattern[str]:
    own = language.unusual.replace("V", f"[{_VOWELS}]").replace("C", rf"[^\W\d_{_VOWELS}]")
    return re.compile("|".join([*own.split(), *_UNUSUAL_IN_LATIN * language.is_latin]))


def _east_asian_cost(word: str, script: Script, page: str) -> float:
    # A capital may well stand beside a character, as in the name of group A.
    cost = _UNUSUAL * len(re.findall(r"[A-Za-z]{2}[^\x00-\x7f]|[^\x00-\x7f][A-Za-z]", word))
    for each in word:
        if each in script.commonest or each in _SIGNS:
            cost += _COMMONEST
        elif not each.isascii():
            cost += _EVERYDAY if int.from_bytes(each.encode(page)) in script.everyday else _RARE
    return cost
